//! How much of a column a key takes.

use crate::model::schema::{Column, ColumnType, IndexKind, POINT_BYTES};
use crate::sql::apply::mariadb::MAX_KEY_BYTES;
use crate::sql::apply::{Editor, Verdict, refuse};

impl Editor<'_, '_> {
    /// MariaDB takes a whole BLOB in a key: it hashes a UNIQUE one, and cuts any other short.
    pub(super) fn prefix_bytes(
        &self,
        column: &Column,
        characters: Option<u32>,
        kind: IndexKind,
    ) -> Verdict<Option<u32>> {
        let is_whole_blob = characters.is_none() && matches!(column.kind, ColumnType::Blob { .. });
        match kind {
            IndexKind::Unique if is_whole_blob && self.dialect.is_mariadb() => Ok(None),
            IndexKind::Plain if is_whole_blob && self.dialect.is_mariadb() => {
                Ok(Some(column.max_size().min(MAX_KEY_BYTES) as u32))
            }
            _ => prefix_bytes(column, characters, kind),
        }
    }
}

fn prefix_bytes(column: &Column, characters: Option<u32>, kind: IndexKind) -> Verdict<Option<u32>> {
    let is_blob = matches!(column.kind, ColumnType::Blob { .. } | ColumnType::Geometry);
    let name = &column.name;
    match characters {
        Some(0) => refuse!("the prefix of {name} has no length"),
        _ if matches!(kind, IndexKind::Fulltext | IndexKind::Spatial) => Ok(None),
        None if column.type_text == "point" => Ok(Some(POINT_BYTES)),
        None if is_blob => refuse!(error 1170, "an index on {name} needs a prefix length"),
        None => Ok(None),
        Some(characters) => {
            let width = if column.kind.is_string() { column.collation.charset.max_width } else { 1 };
            let (bytes, whole) = (characters.saturating_mul(width.into()), column.max_size() as u32);
            if !is_blob && (bytes > whole || (bytes < whole && !column.kind.is_string())) {
                refuse!(error 1089, "{name} cannot have a prefix of {characters}");
            }
            Ok((is_blob || bytes < whole).then_some(bytes))
        }
    }
}
