//! Which fields each state of a record stores: no flag, a field count, or a row version.

use std::sync::{Arc, OnceLock};

use super::shape::{Field, Shape, Span};
use super::{Misfit, Place, Record};
use crate::format::page::index::*;
use crate::model::schema::{Column, ColumnType, InstantDefault, Origin, Table};
use crate::model::value::Check;
use crate::support::error::{Error, Result, bail};

/// A longer fixed-size field is stored like a variable one, so that it can go off-page.
const DICT_MAX_FIXED_COL_LEN: usize = 768;

// Shapes are numbered: these two, then one for each version, then one for each field count.
const NODE_POINTER: u16 = 0;
const PLAIN: u16 = 1;
const FIRST_VERSION: u16 = 2;
const FIRST_COUNT: u16 = FIRST_VERSION + 256;

/// Where a column's value comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    /// The record's field with this index.
    Field(u16),
    /// The dictionary, since the column is newer than the record.
    Default,
    /// Nowhere: the column is virtual or dropped.
    Absent,
}

/// The clustered index's records, for one table or partition. Each shape is worked out once, when first met.
pub(crate) struct Layout {
    pub table: Arc<Table>,
    pub compact: bool,
    /// Every field that any record has had, in physical order.
    pub fields: Vec<Field>,
    /// How many fields the key has. DB_TRX_ID and DB_ROLL_PTR follow them.
    pub key_len: usize,
    /// How many fields a record with no flag stores.
    pub plain_len: usize,
    /// How many fields there were before the first row version.
    pub unversioned_len: usize,
    newest_version: u8,
    shapes: Vec<OnceLock<Box<Shape>>>,
}

fn field(position: usize, column: &Column, prefix_bytes: Option<u32>, compact: bool) -> Field {
    let max = prefix_bytes.map_or(column.max_size(), |bytes| column.max_size().min(bytes as usize));
    // REDUNDANT gives every field's length, so there `fixed` is only a check, and must hold for all values.
    let fixed = column.fixed_size(true).map(|_| max).filter(|size| *size <= DICT_MAX_FIXED_COL_LEN);
    Field {
        column: position as u16,
        fixed: fixed.filter(|_| compact || prefix_bytes.is_none()).unwrap_or(0) as u16,
        max: max.min(u16::MAX.into()) as u16,
        nullable: column.nullable,
        big: column.max_size() > 255 || column.kind.is_blob_like(),
        prefix: prefix_bytes.is_some(),
        descending: false,
    }
}

/// The key, the two transaction fields, and then the other columns (`dict_index_build_internal_clust`).
fn physical_fields(table: &Table, compact: bool) -> Result<(Vec<Field>, usize)> {
    let whole = |position: usize| field(position, &table.columns[position], None, compact);
    let system = |kind: ColumnType| {
        let position = table.columns.iter().position(|column| column.kind == kind);
        position.map(whole).ok_or_else(|| Error::new("the definition has neither a key nor InnoDB's system columns"))
    };
    let mut fields = Vec::new();
    for part in table.clustered_index().map_or(&[][..], |index| &index.parts) {
        let usable = |column: &&Column| !column.is_virtual() && !column.is_dropped() && !column.is_system();
        let Some(column) = table.columns.get(part.column).filter(usable) else {
            bail!("the definition's key names a column that is not stored");
        };
        fields.push(Field { descending: part.descending, ..field(part.column, column, part.prefix_bytes, compact) });
    }
    if fields.is_empty() {
        fields.push(system(ColumnType::RowId)?);
    }
    let key_len = fields.len();
    let in_key = |position: usize| fields.iter().any(|field| !field.prefix && usize::from(field.column) == position);
    let mut rest: Vec<usize> = (0..table.columns.len()).collect();
    rest.retain(|at| !table.columns[*at].is_system() && !table.columns[*at].is_virtual() && !in_key(*at));
    // The high bits of a prefix-key column's position are its place in the key.
    rest.sort_by_key(|at| table.columns[*at].instant.physical_pos.map_or(u32::MAX, |position| position & 0x7FFF));
    fields.extend([system(ColumnType::TrxId)?, system(ColumnType::RollPtr)?]);
    fields.extend(rest.into_iter().map(whole));
    Ok((fields, key_len))
}

impl Layout {
    /// `instant_cols` is the partition's own, where the table has partitions.
    pub fn new(table: Arc<Table>, compact: bool, instant_cols: Option<u16>) -> Result<Self> {
        if table.is_fulltext_part() {
            bail!("it holds a part of a FULLTEXT index, whose records cannot be read");
        }
        let (fields, key_len) = physical_fields(&table, compact)?;
        let is_original = |column: &&Column| column.instant.version_added == 0;
        let unversioned_len =
            fields.iter().map(|field| &table.columns[usize::from(field.column)]).filter(is_original).count();
        let user_columns =
            table.columns.iter().filter(is_original).filter(|c| !c.is_system() && !c.is_virtual()).count();
        let added = instant_cols.map_or(0, |before| user_columns.saturating_sub(before.into()));
        let plain_len = unversioned_len.saturating_sub(added);
        let keeps_key = fields[..key_len + 2].iter().all(|field| {
            let instant = &table.columns[usize::from(field.column)].instant;
            instant.version_added == 0 && instant.version_dropped == 0
        });
        if plain_len < key_len + 2 || !keeps_key {
            bail!("the definition's instant history adds or drops a key column");
        }
        for column in &table.columns {
            if let Some(InstantDefault::Bytes(bytes)) = &column.instant.default
                && !column.kind.is_string()
                && column.fixed_size(true).is_some_and(|size| size != bytes.len())
            {
                bail!("the dictionary's default for column `{}` has the wrong length", column.name);
            }
        }
        let shapes = (0..=usize::from(FIRST_COUNT) + unversioned_len).map(|_| OnceLock::new()).collect();
        let newest_version = table.row_versions();
        Ok(Self { table, compact, fields, key_len, plain_len, unversioned_len, newest_version, shapes })
    }

    pub fn column(&self, field: &Field) -> &Column {
        &self.table.columns[usize::from(field.column)]
    }

    pub fn shape_count(&self) -> usize {
        self.shapes.len()
    }

    /// Whether records of this shape belong to the first generation of instant ADD COLUMN.
    pub fn is_counted(&self, shape: u16) -> bool {
        shape >= FIRST_COUNT
    }

    #[inline(always)]
    pub fn shape(&self, number: u16) -> &Shape {
        self.shapes[usize::from(number)].get_or_init(|| Box::new(self.make_shape(number)))
    }

    #[cold]
    fn make_shape(&self, number: u16) -> Shape {
        let (version, len) = match number {
            NODE_POINTER => {
                let child = Field { column: self.fields[0].column, fixed: 4, max: 4, ..Field::default() };
                let fields = self.fields[..self.key_len].iter().copied().chain([child]).collect();
                // A node pointer keeps room for the bitmap of the table as it was first made.
                return Shape { null_bytes: self.shape(PLAIN).null_bytes, ..Shape::new(fields) };
            }
            PLAIN => (0, self.plain_len),
            FIRST_VERSION..FIRST_COUNT => ((number - FIRST_VERSION) as u8, usize::MAX),
            _ => (0, usize::from(number - FIRST_COUNT)),
        };
        let in_force = self.fields.iter().filter(|field| self.column(field).exists_in(version));
        let fields: Vec<Field> = in_force.take(len).copied().collect();
        let fallback = |column: &Column| match column.instant.default {
            Some(_) if !column.is_dropped() && !column.is_virtual() => Source::Default,
            _ => Source::Absent,
        };
        let mut sources: Vec<Source> = self.table.columns.iter().map(fallback).collect();
        let mut checks = Vec::new();
        for (index, field) in fields.iter().enumerate().filter(|(_, field)| !field.prefix) {
            checks.extend(Check::of(self.column(field)).map(|check| (index, check)));
            sources[usize::from(field.column)] = Source::Field(index as u16);
        }
        Shape { version, sources, checks, ..Shape::new(fields) }
    }

    /// The record's shape, and how many bytes its version or field count takes before the fixed header.
    #[inline(always)]
    fn state(&self, heap: &[u8], header_start: usize, header: Header) -> Result<(u16, usize), Misfit> {
        let before = |back: usize| heap.get(header_start.wrapping_sub(back)).copied().ok_or(Misfit::OutsideHeap);
        let counted = |count: u16, least: usize| match (least..=self.unversioned_len).contains(&count.into()) {
            true => Ok(FIRST_COUNT + count),
            false => Err(Misfit::FieldCount(count)),
        };
        match (header.info & REC_INFO_VERSION_FLAG != 0, self.compact && header.info & REC_INFO_INSTANT_FLAG != 0) {
            (false, false) if self.compact || usize::from(header.detail >> 1) == self.plain_len => Ok((PLAIN, 0)),
            (false, false) => Ok((counted(header.detail >> 1, self.plain_len)?, 0)),
            (true, false) => match before(1)? {
                version if version <= self.newest_version => Ok((FIRST_VERSION + u16::from(version), 1)),
                version => Err(Misfit::Version(version)),
            },
            (false, true) => match before(1)? {
                count @ ..0x80 => Ok((counted(count.into(), self.plain_len)?, 1)),
                high => Ok((counted(u16::from_be_bytes([high & 0x7F, before(2)?]), self.plain_len)?, 2)),
            },
            (true, true) => Err(Misfit::BothFlags),
        }
    }

    /// Splits the record at `origin`, which must end within `heap`. Returns it with its count of fields.
    #[inline(always)]
    pub(super) fn split(
        &self,
        heap: &[u8],
        (origin, header): (usize, Header),
        is_leaf: bool,
        spans: &mut [Span],
    ) -> Result<(Record, usize), Misfit> {
        let header_start = origin.wrapping_sub(if self.compact { 5 } else { 6 });
        let (number, marker) = if is_leaf { self.state(heap, header_start, header)? } else { (NODE_POINTER, 0) };
        let shape = self.shape(number);
        let lengths_end = header_start.wrapping_sub(marker);
        let (start, end, has_off_page) = if self.compact {
            if header.detail != if is_leaf { 0 } else { REC_STATUS_NODE_PTR.into() } {
                return Err(Misfit::Status);
            }
            shape.split(heap, origin, lengths_end, spans)?
        } else {
            if usize::from(header.detail >> 1) != shape.fields.len() {
                return Err(Misfit::FieldCount(header.detail >> 1));
            }
            shape.split_redundant(heap, origin, (lengths_end, 2 - usize::from(header.detail & 1)), spans)?
        };
        let (origin, start, end, info) = (origin as u16, start as u16, end as u16, header.info);
        let record = Record {
            origin,
            start,
            end,
            shape: number,
            info,
            place: Place::Live,
            unverified: false,
            has_off_page,
            first_span: 0,
        };
        Ok((record, shape.fields.len()))
    }

    /// The misfit in words.
    #[cold]
    pub(super) fn explain(&self, misfit: Misfit, header: Header) -> String {
        let flagged = header.info & (REC_INFO_VERSION_FLAG | REC_INFO_INSTANT_FLAG) != 0;
        match misfit {
            Misfit::Version(_) | Misfit::FieldCount(_) if flagged && self.table.origin != Origin::Sdi => {
                "the record was written after an instant ADD or DROP COLUMN, and only a dictionary JSON can \
                 describe that history, not a CREATE TABLE or .frm"
                    .into()
            }
            Misfit::Status => "the record's header gives a kind that does not belong on this level".into(),
            Misfit::BothFlags => "the record has both the version flag and the instant flag".into(),
            Misfit::Version(version) => {
                format!("the record has row version {version}, and the definition's newest is {}", self.newest_version)
            }
            Misfit::FieldCount(count) => {
                format!("the record has {count} fields, and the definition gives {}", self.unversioned_len)
            }
            Misfit::Length(column) => {
                let name = self.table.columns[usize::from(column)].original_name();
                format!("the record gives column `{name}` a length or NULL that its type cannot have")
            }
            Misfit::OutsideHeap => "the record's fields run outside the page's heap".into(),
        }
    }
}
