//! The reversal of a transaction: as a script for the live server, or as a report of each changed value.

mod script;
mod statement;

pub(crate) use script::Script;

use serde_json::{Map, Value, json};

use super::{Format, Report, json_value};
use crate::jobs::flashback::{Action, Cell, Reversal, Since};
use crate::model::schema::Table;
use crate::support::error::Result;

pub(crate) const KEYS: [&str; 7] = ["table", "key", "change", "column", "old", "new", "changed_since"];

/// Adds a line for each column that the transaction changed in a row.
pub(crate) fn add_lines(report: &mut Report<'_>, format: Format, table: &Table, row: &Reversal) -> Result<()> {
    let value = |cell: &Cell, stored: &Option<Vec<u8>>| {
        let column = &table.columns[cell.column];
        stored
            .as_ref()
            .map(|bytes| json_value(column, bytes).unwrap_or_else(|| json!(format!("0x{}", hex::encode(bytes)))))
    };
    // On a screen, an empty cell is the side on which the row did not exist.
    let shown = |cell: &Cell, stored: &Option<Vec<u8>>, exists: bool| {
        value(cell, stored).unwrap_or(if exists && format == Format::Table { json!("NULL") } else { Value::Null })
    };
    let key = if format.is_json() && table.clustered_index().is_some() {
        let part = |cell: &Cell| {
            (table.columns[cell.column].name.clone(), json!(value(cell, &cell.new).or(value(cell, &cell.old))))
        };
        Value::Object(row.cells.iter().filter(|cell| cell.identifies).map(part).collect::<Map<_, _>>())
    } else {
        json!(row.key)
    };
    let change = match row.action {
        Action::Inserted => "inserted",
        Action::Updated => "updated",
        Action::Deleted => "deleted",
    };
    for cell in row.cells.iter().filter(|cell| row.action != Action::Updated || cell.old != cell.new) {
        report.row([
            json!(table.full_name()),
            key.clone(),
            json!(change),
            json!(table.columns[cell.column].name),
            shown(cell, &cell.old, row.action != Action::Inserted),
            shown(cell, &cell.new, row.action != Action::Deleted),
            json!(row.since == Since::Overwritten),
        ])?;
    }
    Ok(())
}
