//! Whether the largest possible record of an index fits in a page (`dict_index_too_big_for_tree`).

use super::change::{self, Change, has_document_id, has_index};
use crate::model::schema::{Column, ColumnType, Index, IndexKind, KeyPart, RowFormat, Table};
use crate::sql::is_declared;

/// What is left in the record of a value that may go off the page: twice a reference, or before DYNAMIC, a prefix
/// of 768 bytes and a reference.
const LOCAL_BYTES: usize = 40;
const OLD_LOCAL_BYTES: usize = 788;
const MAX_FIXED_BYTES: usize = 768;
const CHILD_POINTER_BYTES: usize = 4;
const ROW_ID: Field = Field::fixed(6);
const TRX_ID: Field = Field::fixed(6);
const ROLL_PTR: Field = Field::fixed(7);
const DOCUMENT_ID: Field = Field::fixed(8);

#[derive(Clone, Copy)]
struct Field {
    /// With its length bytes.
    bytes: usize,
    nullable: bool,
}

impl Field {
    const fn fixed(bytes: usize) -> Self {
        Self { bytes, nullable: false }
    }
}

pub(super) struct Sizer<'t> {
    table: &'t Table,
    format: RowFormat,
    page_size: usize,
    /// From 8.0.29 the server counts the prefix that the old formats keep of a long value.
    counts_prefixes: bool,
    /// Whether a column of up to 255 bytes, which never goes off the page, counts in full.
    counts_short_columns: bool,
}

impl<'t> Sizer<'t> {
    pub fn new(change: &Change, table: &'t Table, format: RowFormat) -> Self {
        Self {
            table,
            format,
            page_size: change.facts.page_size,
            counts_prefixes: change.version() >= 80029,
            counts_short_columns: false,
        }
    }

    fn is_compact(&self) -> bool {
        self.format != RowFormat::Redundant
    }

    /// The size of a compressed page, where that is less than a whole one.
    fn zip_size(&self) -> Option<usize> {
        let size = match self.table.options.key_block_size as usize {
            0 => self.page_size / 2,
            kibibytes => kibibytes.saturating_mul(1024),
        };
        (self.format == RowFormat::Compressed && size < self.page_size).then_some(size)
    }

    /// The most bytes that a record of so many fields may take.
    pub fn limit(&self, fields: usize) -> usize {
        match self.zip_size() {
            // The page header, the record's slot and system columns, and what zlib may need for the fields' list.
            Some(size) => {
                size.saturating_sub(94 + 15 + 1 + 1 - 5 + 2 * (fields + 1) + 13 + ((2 * (fields + 1)) >> 12) + 1)
            }
            None if self.page_size == 65536 => 16383,
            None => self.page_size.saturating_sub(if self.is_compact() { 132 } else { 137 }) / 2,
        }
    }

    fn field(&self, column: &Column, prefix: Option<u32>, may_go_off_page: bool) -> Field {
        match column.fixed_size(self.is_compact()).map(|whole| prefix.map_or(whole, |bytes| bytes as usize)) {
            Some(bytes) if bytes <= MAX_FIXED_BYTES => Field { bytes, nullable: column.nullable },
            _ => self.variable_field(column, prefix, may_go_off_page),
        }
    }

    fn variable_field(&self, column: &Column, prefix: Option<u32>, may_go_off_page: bool) -> Field {
        let whole = if column.kind.is_blob_like() { u16::MAX.into() } else { column.max_size() };
        let most = prefix.map_or(whole, |bytes| whole.min(bytes as usize));
        let is_long = whole > 255;
        let (bytes, length_bytes) = match self.format {
            _ if prefix.is_some() || !may_go_off_page || (!is_long && self.counts_short_columns) => {
                (most, 1 + usize::from(is_long))
            }
            RowFormat::Redundant | RowFormat::Compact if self.counts_prefixes => {
                (most.min(OLD_LOCAL_BYTES), 1 + usize::from(is_long))
            }
            _ => (most.min(LOCAL_BYTES), 1),
        };
        Field { bytes: bytes + if self.is_compact() { length_bytes } else { 0 }, nullable: column.nullable }
    }

    fn clustered_key(&self) -> Option<&'t [KeyPart]> {
        self.table.first_candidate().map(|at| self.table.indexes[at].parts.as_slice())
    }

    /// The size of the largest record; `None` where it, or a node pointer of its first fields, is too large.
    fn size(&self, fields: &[Field], key_fields: usize, version_bytes: usize) -> Option<usize> {
        let header = match self.zip_size() {
            Some(_) => 2,
            None if self.is_compact() => 5,
            None => 6 + 2 * fields.len(),
        };
        let nullable = fields.iter().filter(|field| field.nullable && self.is_compact()).count();
        let size = |fields: &[Field]| {
            header + nullable.div_ceil(8) + version_bytes + fields.iter().map(|field| field.bytes).sum::<usize>()
        };
        let limit = self.limit(fields.len());
        let pointer_limit = if self.zip_size().is_some() { limit / 2 } else { limit };
        (size(fields) < limit && size(&fields[..key_fields]) + CHILD_POINTER_BYTES < pointer_limit)
            .then(|| size(fields))
    }

    fn key_fields(&self, parts: &[KeyPart], is_clustered: bool) -> Vec<Field> {
        parts.iter().map(|part| self.field(&self.table.columns[part.column], part.prefix_bytes, is_clustered)).collect()
    }

    pub fn clustered_size(&self) -> Option<usize> {
        let key = self.clustered_key();
        let mut fields = key.map_or(vec![ROW_ID], |parts| self.key_fields(parts, true));
        let key_fields = fields.len();
        fields.extend([TRX_ID, ROLL_PTR]);
        for (at, column) in self.table.columns.iter().enumerate() {
            if is_declared(column) && !column.is_virtual() && !holds_whole(key.unwrap_or_default(), at) {
                fields.push(self.field(column, None, true));
            }
        }
        let has_own_id =
            self.table.columns.iter().any(|column| column.is_users() && column.name == change::DOCUMENT_ID);
        if (has_index(self.table, IndexKind::Fulltext) || has_document_id(self.table)) && !has_own_id {
            fields.push(DOCUMENT_ID);
        }
        self.size(&fields, key_fields, usize::from(self.table.row_versions() > 0))
    }

    pub fn fits_secondary(&self, index: &Index) -> bool {
        let key = self.clustered_key();
        let has_geometry = index.parts.iter().any(|part| self.table.columns[part.column].kind == ColumnType::Geometry);
        if index.kind == IndexKind::Fulltext
            || has_geometry
            || key.is_some_and(|key| std::ptr::eq(key, index.parts.as_slice()))
        {
            return true;
        }
        let mut fields = self.key_fields(&index.parts, false);
        let missing = |key: &[KeyPart]| {
            key.iter().filter(|part| !holds_whole(&index.parts, part.column)).cloned().collect::<Vec<_>>()
        };
        fields.extend(key.map_or(vec![ROW_ID], |key| self.key_fields(&missing(key), false)));
        self.size(&fields, fields.len(), 0).is_some()
    }
}

/// Whether a server with `innodb_strict_mode` on would create the table.
pub(crate) fn fits_strict_mode(table: &Table, format: RowFormat, page_size: usize) -> bool {
    let sizer = Sizer { table, format, page_size, counts_prefixes: true, counts_short_columns: table.is_mariadb() };
    let is_btree = |index: &&Index| !index.hidden && !index.is_hashed;
    sizer.clustered_size().is_some() && table.indexes.iter().filter(is_btree).all(|index| sizer.fits_secondary(index))
}

fn holds_whole(parts: &[KeyPart], column: usize) -> bool {
    parts.iter().any(|part| part.column == column && part.prefix_bytes.is_none())
}

/// An instant change takes no credit for the columns that it drops, and counts a length but no null bit for each
/// that it adds.
pub(super) fn leaves_room_for_instant_change(change: &Change) -> bool {
    let sizer = Sizer {
        counts_short_columns: change.version() >= 90700,
        ..Sizer::new(change, change.old, change.old_format())
    };
    let added = change.columns().filter(|(column, lineage)| lineage.from.is_none() && !column.is_virtual());
    let added: usize = added.map(|(column, _)| sizer.variable_field(column, None, true).bytes).sum();
    sizer.clustered_size().is_some_and(|size| size + added <= sizer.limit(0))
}
