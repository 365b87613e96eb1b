//! A secondary index's entries: the indexed columns, then those of the clustered key that are not among them
//! (`dict_index_build_internal_non_clust`). They are read as the rows of a made-up table.

use std::sync::Arc;

use super::layout::field;
use super::order::is_text;
use super::{Field, Layout};
use crate::model::schema::{Column, ColumnType, Hidden, Index, KeyPart, Table};
use crate::support::error::{Result, bail};

/// MariaDB keeps a long UNIQUE key as an index on a hash of its columns.
fn hash_column(table: &Table, index: &Index) -> Column {
    let nullable = index.parts.iter().any(|part| table.columns.get(part.column).is_some_and(|column| column.nullable));
    let plain = Column::new("DB_ROW_HASH", ColumnType::Integer { bytes: 8 });
    Column { unsigned: true, nullable, type_text: "bigint unsigned".into(), ..plain }
}

/// How many characters a prefix of so many bytes stands for.
fn characters(column: &Column, bytes: usize) -> usize {
    if is_text(column) { bytes / usize::from(column.collation.charset.max_width) } else { bytes }
}

/// A prefix and an expression are named as the index's definition spells them, so that neither passes for a column.
fn entry_column(column: &Column, part: &KeyPart) -> Column {
    let name = match (&column.generated, part.prefix_bytes) {
        (Some(generated), _) if column.hidden == Hidden::Sql => format!("({})", generated.expression),
        (_, Some(bytes)) => format!("{}({})", column.name, characters(column, bytes as usize)),
        _ => column.name.clone(),
    };
    let hidden = if column.is_system() { Hidden::Engine } else { Hidden::Visible };
    let (instant, declared) = Default::default();
    let mut entry = Column { name, hidden, generated: None, system_time: None, instant, declared, ..column.clone() };
    if column.hidden != Hidden::Visible && column.hidden != Hidden::User {
        entry.type_text = entry.storage_type();
    }
    entry
}

impl Layout {
    /// The layout of one of this clustered index's secondary indexes. With it comes, for each field, the position of
    /// its column in the table, if rows store that column.
    pub fn of_index(&self, index: &Index) -> Result<(Self, Vec<Option<usize>>)> {
        let mut parts = if index.is_hashed { Vec::new() } else { index.parts.clone() };
        let is_whole =
            |position: usize| parts.iter().any(|part| part.column == position && part.prefix_bytes.is_none());
        let of_key = self.fields[..self.key_len].iter().filter(|field| !is_whole(field.column.into()));
        let appended: Vec<KeyPart> = of_key
            .map(|field| KeyPart {
                column: field.column.into(),
                prefix_bytes: field.prefix.then_some(field.max.into()),
                descending: field.descending,
            })
            .collect();
        parts.extend(appended);

        let mut table =
            Table::new(format!("{}_{}", self.table.name, index.name), self.table.origin, self.table.collation);
        (table.schema, table.mysql_version) = (self.table.schema.clone(), self.table.mysql_version);
        let (mut fields, mut stored_as) = (Vec::new(), Vec::new());
        if index.is_hashed {
            table.columns.push(hash_column(&self.table, index));
            fields.push(field(0, &table.columns[0], None, self.compact));
            stored_as.push(None);
        }
        for part in &parts {
            let Some(column) = self.table.columns.get(part.column).filter(|column| !column.is_dropped()) else {
                bail!("index `{}` names a column that the table lacks", index.name);
            };
            let mut entry = entry_column(column, part);
            // One prefix of a column can be in both keys, and is then stored twice.
            if table.columns.iter().any(|other| other.name == entry.name) {
                entry.hidden = Hidden::Engine;
            }
            let made = field(fields.len(), &entry, part.prefix_bytes, self.compact);
            fields.push(Field { descending: part.descending, ..made });
            stored_as.push(Some(part.column).filter(|_| !column.is_virtual()));
            table.columns.push(entry);
        }
        let key_len = fields.len();
        Ok((Self::of_fields(Arc::new(table), self.compact, fields, key_len), stored_as))
    }

    /// As much of a column's value as a key's field takes: all of it, or a prefix of so many characters.
    fn prefix_of<'v>(&self, field: &Field, value: &'v [u8]) -> (&'v [u8], bool) {
        let column = self.column(field);
        if !field.prefix {
            return (value, true);
        }
        let (mut end, mut left) = (0, characters(column, field.max.into()));
        while left > 0 && end < value.len() {
            end += if is_text(column) { column.collation.charset.boundary(&value[end..], 1) } else { 1 };
            left -= 1;
        }
        (value.get(..end).unwrap_or(value), left > 0)
    }

    /// What a key's field holds of a value, less a CHAR's padding, which depends on how the record was written.
    pub fn keyed<'v>(&self, field: &Field, value: &'v [u8]) -> &'v [u8] {
        let (column, (prefix, _)) = (self.column(field), self.prefix_of(field, value));
        if matches!(column.kind, ColumnType::Char { .. }) {
            column.collation.charset.trim_padding(prefix)
        } else {
            prefix
        }
    }

    /// Whether a key's field holds its column's whole value. A prefix does only where the value ends before it.
    pub fn holds_whole(&self, field: &Field, stored: &[u8]) -> bool {
        self.prefix_of(field, stored).1
    }
}
