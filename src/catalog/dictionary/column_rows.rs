//! Rows of `mysql.columns` as JSON, which may hold only NAME, HIDDEN and SE_PRIVATE_DATA.

use serde_json::{Map, Value};

use super::json;
use crate::model::charset::Collation;
use crate::model::schema::{Column, ColumnType, Hidden};
use crate::support::error::{Error, Result};

pub(crate) struct ColumnRow {
    /// Its type is a stand-in, fit only to hold bytes.
    pub column: Column,
    pub table_id: Option<u64>,
}

fn cell<'a>(row: &'a Map<String, Value>, name: &str) -> &'a Value {
    row.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map_or(&Value::Null, |(_, value)| value)
}

fn column(row: &Map<String, Value>) -> Result<ColumnRow> {
    let text = |name: &str| cell(row, name).as_str().unwrap_or_default().to_owned();
    let mut column = Column::new(text("name"), ColumnType::Blob { length_bytes: 4 });
    let unknown = || Error::new(format!("column `{}` has an unknown HIDDEN", text("name")));
    column.hidden = match cell(row, "hidden") {
        Value::Null => Hidden::Visible,
        given => json::hidden(given).ok_or_else(unknown)?,
    };
    column.se_private_data = text("se_private_data");
    column.instant = json::instant(&column.se_private_data)?;
    column.type_text = text("column_type_utf8");
    column.collation = cell(row, "collation_id").as_u64().and_then(Collation::with_id).unwrap_or(column.collation);
    Ok(ColumnRow { column, table_id: cell(row, "table_id").as_u64() })
}

/// `None` where the documents are something else. They may be an array of rows, or a row each.
pub(crate) fn read(documents: &[Value]) -> Option<Result<Vec<ColumnRow>>> {
    let items =
        documents.iter().flat_map(|document| document.as_array().map_or(std::slice::from_ref(document), Vec::as_slice));
    let is_row = |row: &&Map<String, Value>| {
        let has = |name: &str| row.keys().any(|key| key.eq_ignore_ascii_case(name));
        cell(row, "name").is_string() && has("se_private_data") && !has("columns")
    };
    let rows: Vec<_> = items.map(|item| item.as_object().filter(is_row)).collect::<Option<_>>()?;
    (!rows.is_empty()).then(|| rows.into_iter().map(column).collect())
}
