//! MariaDB's instant ALTER (btr/btr0cur.cc, include/dict0mem.h). The definition says nothing of it: the tree's root
//! counts the fields that the table first had, and its first record, the metadata, holds the later fields' defaults.
//! After a DROP COLUMN or a change of order, that record also points to a map of the stored fields.

use std::sync::Arc;

use super::layout::{DICT_MAX_FIXED_COL_LEN, physical_fields};
use super::{BTR_EXTERN_FIELD_REF_SIZE, Core, Field, Fields, Layout, Records};
use crate::format::page::Page;
use crate::format::page::index::{PAGE_DIRECTION, REC_INFO_DELETED_FLAG, REC_INFO_MIN_REC_FLAG, REC_STATUS_INSTANT};
use crate::model::schema::{Column, ColumnType, Hidden, InstantDefault, Table};
use crate::support::error::{Result, bail};
use crate::support::text::counted;

// An entry of the field map.
const MAP_DROPPED: u16 = 0x8000;
const MAP_NOT_NULL: u16 = 0x4000;
/// A column's number, or for a dropped field its kind of length.
const MAP_NUMBER: u16 = 0x3FF;
/// A count, and an entry for each of the fields that a record can have.
pub(crate) const MAX_MAP_BYTES: usize = 4 + 2 * 1023;

impl Core {
    /// From an instant root. One with a map has lost the words "infimum" and "supremum".
    pub fn of_root(root: Page<'_>) -> Self {
        let has_map = root.u8(root.style().infimum) == 0;
        let null_bytes = (has_map && root.style().compact).then(|| root.u8(root.style().supremum + 7));
        Self { fields: usize::from(root.u16(PAGE_DIRECTION) >> 3), null_bytes, has_map }
    }
}

/// How many fields a COMPACT record with the instant status has beyond the core, and how many bytes say so.
pub(super) fn fields_beyond_core(heap: &[u8], header_start: usize) -> Option<(usize, usize)> {
    let before = |back: usize| heap.get(header_start.checked_sub(back)?).map(|byte| usize::from(*byte));
    match before(1)? {
        low @ ..0x80 => Some((low + 1, 1)),
        low => Some(((before(2)? << 7 | low & 0x7F) + 1, 2)),
    }
}

/// The metadata record, as far as it can be read before the fields are known.
#[derive(Clone, Copy)]
pub(crate) struct Metadata<'a> {
    page: Page<'a>,
    origin: usize,
    pub has_map: bool,
}

impl<'a> Metadata<'a> {
    /// On a tree's first leaf. Its mark is that of the least node pointer, which no row has.
    pub fn find(page: Page<'a>) -> Option<Self> {
        let (origin, header) = page.chain().next().filter(|(_, header)| header.info & REC_INFO_MIN_REC_FLAG != 0)?;
        let is_counted = !page.style().compact || header.detail == REC_STATUS_INSTANT;
        is_counted.then_some(Self { page, origin, has_map: header.info & REC_INFO_DELETED_FLAG != 0 })
    }

    /// The reference to the field map. It follows the key, whose variable-length fields are empty, and the two
    /// transaction fields.
    pub fn map_reference(self, layout: &Layout) -> Option<&'a [u8]> {
        let size = |field: &Field| match layout.column(field).fixed_size(layout.compact) {
            Some(_) if !layout.compact && usize::from(field.max) <= DICT_MAX_FIXED_COL_LEN => usize::from(field.max),
            _ => usize::from(field.fixed),
        };
        let before: usize = layout.fields.get(..layout.key_len + 2)?.iter().map(size).sum();
        self.page.slice(self.origin + before, BTR_EXTERN_FIELD_REF_SIZE)
    }

    /// The core, for a tree whose root is lost. The table has `total` fields, and this record stores them all.
    pub fn core(self, total: usize, key_len: usize) -> Option<Core> {
        let style = self.page.style();
        let fields = if style.compact {
            let (beyond, _) = fields_beyond_core(self.page.0, self.origin - style.header_size)?;
            (total + usize::from(self.has_map)).checked_sub(beyond)?
        } else {
            // Each REDUNDANT record counts its own fields.
            key_len + 2
        };
        Some(Core { fields, null_bytes: None, has_map: self.has_map })
    }
}

/// A dropped field keeps neither name nor type, so it is named by its place and read as bytes.
fn dropped_column(entry: u16, position: usize) -> Column {
    let kind = match entry & MAP_NUMBER {
        0 => ColumnType::Varchar { bytes: 255 },
        1 => ColumnType::Blob { length_bytes: 4 },
        size => ColumnType::Char { bytes: u32::from(size) - 1 },
    };
    let mut column = Column::new(format!("!hidden!_dropped_v1_p{position}_field_{position}"), kind);
    column.type_text = match kind {
        ColumnType::Char { bytes } => format!("unknown, {}", counted(bytes.into(), "byte")),
        _ => "unknown, of varying length".into(),
    };
    (column.hidden, column.nullable) = (Hidden::Engine, entry & MAP_NOT_NULL == 0);
    (column.instant.physical_pos, column.instant.version_dropped) = (Some(position as u32), 1);
    column
}

/// The table with each column's stored place set, and a hidden column for each dropped field.
pub(crate) fn with_map(table: &Table, map: &[u8]) -> Result<Table> {
    let (count, entries) = map.split_at_checked(4).unwrap_or_default();
    if map.len() < 4 || entries.len() as u64 != 2 * u64::from(Page(count).u32(0)) {
        bail!("the map of the table's fields is damaged");
    }
    let (fields, key_len) = physical_fields(table, true)?;
    let mut unplaced: Vec<usize> = fields[key_len + 2..].iter().map(|field| field.column.into()).collect();
    let is_numbered = |at: &usize| !table.columns[*at].is_virtual() && !table.columns[*at].is_system();
    let numbered: Vec<usize> = (0..table.columns.len()).filter(is_numbered).collect();
    let entries: Vec<u16> = entries.as_chunks().0.iter().map(|entry| u16::from_be_bytes(*entry)).collect();
    let kept = entries.iter().filter(|entry| **entry & MAP_DROPPED == 0).count();
    if kept != unplaced.len() {
        bail!("the table stores {kept} columns beside its key, and the definition gives {}", unplaced.len());
    }
    let mut mapped = table.clone();
    for (position, entry) in (key_len + 2..).zip(entries) {
        if entry & MAP_DROPPED != 0 {
            mapped.columns.push(dropped_column(entry, position));
            continue;
        }
        let column = numbered.get(usize::from(entry & MAP_NUMBER));
        let Some(waiting) = unplaced.iter().position(|at| Some(at) == column) else {
            bail!("the map of the table's fields names other columns than the definition does");
        };
        mapped.columns[unplaced.swap_remove(waiting)].instant.physical_pos = Some(position as u32);
    }
    Ok(mapped)
}

impl Records {
    /// Every record of the page's list: the metadata too, which is no row.
    pub fn stored<'a>(&'a self, page: Page<'a>, layout: &'a Layout) -> impl Iterator<Item = Fields<'a>> {
        self.metadata.iter().chain(&self.list).map(move |record| self.fields(page, layout, record))
    }
}

impl Layout {
    /// The layout of a table that MariaDB has altered instantly. Where there is a map, `table` comes from [`with_map`].
    pub fn with_core(table: Arc<Table>, compact: bool, core: Core) -> Result<Self> {
        let (mut fields, key_len) = physical_fields(&table, compact)?;
        if !(key_len + 2..=fields.len()).contains(&core.fields) {
            bail!(
                "the table had {} fields before its instant ALTER, and the definition gives {}",
                core.fields,
                fields.len()
            );
        }
        // REDUNDANT records give each field's length, and can gain NULLs and longer values with no rebuild.
        for field in fields.iter_mut().filter(|field| !compact && table.columns[usize::from(field.column)].is_dropped())
        {
            (field.fixed, field.max, field.nullable, field.big) = (0, u16::MAX, true, true);
        }
        Ok(Self::of_fields(table, compact, fields, key_len).keeping(Some(core)))
    }

    fn keeping(mut self, core: Option<Core>) -> Self {
        (self.core, self.plain_len) = (core, core.map_or(self.plain_len, |core| core.fields));
        self
    }

    /// The same with the defaults that the metadata holds, each with its column's position.
    pub fn with_defaults(self, defaults: Vec<(usize, InstantDefault)>) -> Self {
        let mut table = Table::clone(&self.table);
        defaults.into_iter().for_each(|(position, default)| table.columns[position].instant.default = Some(default));
        Self::of_fields(Arc::new(table), self.compact, self.fields, self.key_len).keeping(self.core)
    }

    /// The same with these dropped columns in this order, so that a position means one thing in every partition.
    /// Those that are not its own are in no record.
    pub fn with_dropped(&self, all: &[Column]) -> Self {
        let mut table = Table::clone(&self.table);
        table.columns.retain(|column| !column.is_dropped());
        let own = |wanted: &Column| self.table.columns.iter().find(|column| column.name == wanted.name);
        table.columns.extend(all.iter().map(|column| own(column).unwrap_or(column).clone()));
        let mut fields = self.fields.clone();
        for field in fields.iter_mut().filter(|field| self.column(field).is_dropped()) {
            let position = table.columns.iter().position(|column| column.name == self.column(field).name);
            field.column = position.unwrap_or_default() as u16;
        }
        Self::of_fields(Arc::new(table), self.compact, fields, self.key_len).keeping(self.core)
    }
}
