//! Which fields each state of a record stores: no flag, a field count, or a row version.

use std::sync::{Arc, OnceLock};

use super::shape::{Field, Shape};
use super::{BTR_EXTERN_FIELD_REF_SIZE, Core, Source};
use crate::model::schema::{Column, ColumnType, InstantDefault, Table};
use crate::model::value::Check;
use crate::support::error::{Error, Result, bail};

/// A longer fixed-size field is stored like a variable one, so that it can go off-page.
pub(super) const DICT_MAX_FIXED_COL_LEN: usize = 768;

// Shapes are numbered. There is one for each row version, and one for each field count.
pub(super) const NODE_POINTER: u16 = 0;
pub(super) const PLAIN: u16 = 1;
pub(super) const FIRST_VERSION: u16 = 2;
/// MariaDB's first record, which holds the defaults of instantly added columns.
pub(super) const METADATA: u16 = FIRST_VERSION + 256;
/// A row that was put together from secondary indexes.
pub(super) const REBUILT: u16 = METADATA + 1;
pub(super) const FIRST_COUNT: u16 = REBUILT + 1;

/// An index's records, for one table or partition. Each shape is worked out once, when first met.
pub(crate) struct Layout {
    pub table: Arc<Table>,
    pub compact: bool,
    /// Every field that any record has had, in physical order.
    pub fields: Vec<Field>,
    /// How many fields the key has. DB_TRX_ID and DB_ROLL_PTR follow them, and in a secondary index nothing does.
    pub key_len: usize,
    /// How many fields a record with no flag stores.
    pub plain_len: usize,
    /// How many fields there were before the first row version.
    pub unversioned_len: usize,
    /// Set where MariaDB has altered the table instantly.
    pub core: Option<Core>,
    pub newest_version: u8,
    shapes: Vec<OnceLock<Box<Shape>>>,
}

pub(super) fn field(position: usize, column: &Column, prefix_bytes: Option<u32>, compact: bool) -> Field {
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
pub(super) fn physical_fields(table: &Table, compact: bool) -> Result<(Vec<Field>, usize)> {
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

impl Clone for Layout {
    fn clone(&self) -> Self {
        let fresh = Self::of_fields(self.table.clone(), self.compact, self.fields.clone(), self.key_len);
        let Self { plain_len, unversioned_len, core, newest_version, .. } = *self;
        Self { plain_len, unversioned_len, core, newest_version, ..fresh }
    }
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
        let newest_version = table.row_versions();
        Ok(Self { plain_len, unversioned_len, newest_version, ..Self::of_fields(table, compact, fields, key_len) })
    }

    /// A layout in which every record stores every field.
    pub(super) fn of_fields(table: Arc<Table>, compact: bool, fields: Vec<Field>, key_len: usize) -> Self {
        let (plain_len, unversioned_len) = (fields.len(), fields.len());
        let shapes = (0..=usize::from(FIRST_COUNT) + fields.len()).map(|_| OnceLock::new()).collect();
        Self { table, compact, fields, key_len, plain_len, unversioned_len, core: None, newest_version: 0, shapes }
    }

    /// Whether its records are a secondary index's entries, which are all key and name no transaction.
    pub fn is_secondary(&self) -> bool {
        self.key_len == self.fields.len()
    }

    /// The shape that stores every column that the table has now.
    pub fn full_shape(&self) -> u16 {
        match self.newest_version {
            0 if self.plain_len == self.unversioned_len => PLAIN,
            0 => FIRST_COUNT + self.unversioned_len as u16,
            version => FIRST_VERSION + u16::from(version),
        }
    }

    pub fn column(&self, field: &Field) -> &Column {
        &self.table.columns[usize::from(field.column)]
    }

    pub fn shape_count(&self) -> usize {
        self.shapes.len()
    }

    /// Whether records of this shape belong to the first generation of instant ADD COLUMN, or to MariaDB's.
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
            METADATA => return self.metadata_shape(),
            REBUILT => (self.newest_version, usize::MAX),
            FIRST_VERSION..METADATA => ((number - FIRST_VERSION) as u8, usize::MAX),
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
        for (index, field) in fields.iter().enumerate().filter(|(_, field)| !field.prefix || self.is_secondary()) {
            checks.extend(Check::of(self.column(field)).filter(|_| !field.prefix).map(|check| (index, check)));
            sources[usize::from(field.column)] = Source::Field(index as u16);
        }
        let shape = Shape { version, sources, checks, ..Shape::new(fields) };
        let stated = self.core.and_then(|core| core.null_bytes).filter(|_| number == PLAIN);
        Shape { null_bytes: stated.map_or(shape.null_bytes, usize::from), ..shape }
    }

    /// Every field, and after DB_ROLL_PTR the reference to the field map where there is one.
    fn metadata_shape(&self) -> Shape {
        let mut fields = self.fields.clone();
        if self.core.is_some_and(|core| core.has_map) {
            let size = BTR_EXTERN_FIELD_REF_SIZE as u16;
            let map = Field { column: fields[0].column, fixed: size, max: size, big: true, ..Field::default() };
            fields.insert(self.key_len + 2, map);
        }
        Shape::new(fields)
    }
}
