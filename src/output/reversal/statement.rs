//! The statement that reverses the change of one row, and matches only if the row is as the change left it.

use crate::jobs::flashback::{Action, Cell, Reversal, Since};
use crate::model::schema::{Column, ColumnType, Table};
use crate::model::value::{self, Decoded, Invalid, Scalar};
use crate::output::Format;
use crate::output::dialect::{Dialect, Text};
use crate::support::error::Result;
use crate::support::printable::printable;
use crate::support::text::quoted_name;

struct Writer<'a> {
    table: &'a Table,
    sql: Dialect<'static>,
    out: Text,
}

pub(super) fn reverse(table: &Table, row: &Reversal) -> Result<Vec<u8>> {
    let mut writer = Writer { table, sql: Dialect::plain(Format::Sql), out: Text::default() };
    let name = format!("{}.{}", quoted_name(&table.schema), quoted_name(&table.name));
    let label = printable(&format!("{} {}", table.full_name(), row.key)).into_owned();
    if row.since == Since::Overwritten {
        writer.put(format!("-- Changed since: {label}\n"));
    }
    match row.action {
        Action::Inserted => writer.delete(&name, &row.cells)?,
        Action::Updated => writer.update(&name, &row.cells)?,
        Action::Deleted => writer.insert(&name, &row.cells)?,
    }
    writer.put(";\nSELECT ");
    writer.sql.string(label.as_bytes(), &mut writer.out);
    writer.put(" AS changed_since FROM DUAL WHERE ROW_COUNT() = 0;\n");
    Ok(writer.out.bytes.bytes().to_vec())
}

impl<'a> Writer<'a> {
    fn put(&mut self, text: impl AsRef<str>) {
        self.out.bytes.extend(text.as_ref());
    }

    fn column(&self, cell: &Cell) -> &'a Column {
        &self.table.columns[cell.column]
    }

    /// The server computes a generated column, and refuses a value for it.
    fn settable<'c>(&self, cells: &'c [Cell]) -> Vec<&'c Cell> {
        cells.iter().filter(|cell| self.column(cell).generated.is_none()).collect()
    }

    fn list<'c>(
        &mut self,
        cells: impl IntoIterator<Item = &'c Cell>,
        separator: &str,
        write: impl Fn(&mut Self, &Column, &Cell) -> Result<(), Invalid>,
    ) -> Result<()> {
        for (index, cell) in cells.into_iter().enumerate() {
            self.put(if index == 0 { "" } else { separator });
            let column = self.column(cell);
            write(self, column, cell).map_err(|invalid| invalid.in_column(column))?;
        }
        Ok(())
    }

    fn delete(&mut self, name: &str, cells: &[Cell]) -> Result<()> {
        self.put(format!("DELETE FROM {name}"));
        self.where_as_left(cells)
    }

    fn update(&mut self, name: &str, cells: &[Cell]) -> Result<()> {
        let changed: Vec<&Cell> = self.settable(cells).into_iter().filter(|cell| cell.old != cell.new).collect();
        self.put(format!("UPDATE {name} SET "));
        self.list(changed.iter().copied(), ", ", |writer, column, cell| {
            writer.put(format!("{} = ", quoted_name(&column.name)));
            writer.literal(column, &cell.old)
        })?;
        // A column with ON UPDATE CURRENT_TIMESTAMP keeps its value only where the statement sets it.
        for (position, column) in self.table.columns.iter().enumerate() {
            if column.is_users()
                && column.declared.on_update.is_some()
                && changed.iter().all(|cell| cell.column != position)
            {
                self.put(format!(", {0} = {0}", quoted_name(&column.name)));
            }
        }
        self.where_as_left(cells)
    }

    fn insert(&mut self, name: &str, cells: &[Cell]) -> Result<()> {
        let settable = self.settable(cells);
        let names: Vec<String> = settable.iter().map(|cell| quoted_name(&self.column(cell).name)).collect();
        self.put(format!("INSERT INTO {name} ({}) SELECT ", names.join(", ")));
        self.list(settable, ", ", |writer, column, cell| writer.literal(column, &cell.old))?;
        if self.table.clustered_index().is_some() {
            self.put(format!(" FROM DUAL WHERE NOT EXISTS (SELECT 1 FROM {name} WHERE "));
            let key = cells.iter().filter(|cell| cell.identifies);
            self.list(key, " AND ", |writer, column, cell| writer.equals(column, &cell.old, false))?;
            self.put(")");
        }
        Ok(())
    }

    fn where_as_left(&mut self, cells: &[Cell]) -> Result<()> {
        let has_key = self.table.clustered_index().is_some();
        let is_key = |cell: &Cell| has_key && cell.identifies;
        let table = self.table;
        self.put(" WHERE ");
        let compared = cells.iter().filter(|cell| is_key(cell) || table.columns[cell.column].generated.is_none());
        self.list(compared, " AND ", |writer, column, cell| writer.equals(column, &cell.new, !is_key(cell)))?;
        // Rows that no key tells apart are alike, so any one of them will do.
        self.put(if has_key { "" } else { " LIMIT 1" });
        Ok(())
    }

    fn literal(&mut self, column: &Column, stored: &Option<Vec<u8>>) -> Result<(), Invalid> {
        match stored {
            Some(bytes) => self.sql.value(column, bytes[..].into(), &mut self.out),
            None => {
                self.put("NULL");
                Ok(())
            }
        }
    }

    /// With `is_exact`, text must match byte for byte. A key goes by its collation, so that its index is used.
    fn equals(&mut self, column: &Column, stored: &Option<Vec<u8>>, is_exact: bool) -> Result<(), Invalid> {
        let name = quoted_name(&column.name);
        let Some(bytes) = stored else {
            self.put(format!("{name} IS NULL"));
            return Ok(());
        };
        match Decoded::new(column, bytes[..].into())? {
            Decoded::Text(charset, text) if is_exact => {
                self.put(format!("CAST({name} AS BINARY) = "));
                let is_as_in_script = charset.is_utf8() || (text.is_ascii() && charset.name == "ascii");
                if !is_as_in_script {
                    self.sql.binary(&text, &mut self.out.bytes);
                    return Ok(());
                }
            }
            Decoded::Json(_) => {
                self.put(format!("{name} = CAST("));
                return self.literal(column, stored).map(|()| self.put(" AS JSON)"));
            }
            Decoded::Enum(number) | Decoded::Set(number) if is_exact => {
                self.put(format!("CAST({name} AS UNSIGNED) = {number}"));
                return Ok(());
            }
            // The server widens a FLOAT to compare it, so its shortest digits are another number.
            Decoded::Scalar(float @ Scalar::Float, stored) => {
                self.put(format!("{name} = "));
                return value::write_real(float.real(stored), &mut self.out.bytes);
            }
            Decoded::Bytes(_) if matches!(column.kind, ColumnType::Geometry) => {
                self.put(format!("CAST({name} AS BINARY) = "))
            }
            _ => self.put(format!("{name} = ")),
        }
        self.literal(column, stored)
    }
}
