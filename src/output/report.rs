//! The rows of a report, such as `tables` or `check`, in every format.

use anstyle::Style;
use comfy_table::{ContentArrangement, Table, presets};
use serde_json::Value;

use super::dialect::{Dialect, Text};
use super::grid::{Cell, Grid};
use super::style::BOLD;
use super::{Console, Format, Output};
use crate::support::error::{Error, Result};
use crate::support::printable::printable;

/// A longer table is printed in parts, so that memory stays bounded.
const ROWS_PER_TABLE: usize = 5000;
/// Wrapping a longer cell is slow, and would pad every other row to its width.
const LONGEST_WRAPPED: usize = 4096;

enum Screen {
    /// Long cells wrap.
    Wrapped(Vec<Vec<String>>),
    Streamed(Grid),
}

fn grid(keys: &[&str]) -> Grid {
    Grid::new(keys.iter().map(|key| key.to_string()), None)
}

pub(crate) struct Report<'a> {
    keys: &'a [&'a str],
    dialect: Dialect<'static>,
    output: &'a mut Output,
    screen: Screen,
    text: Text,
    pub rows: u64,
}

impl<'a> Report<'a> {
    /// `verbatim` leaves CSV cells that a spreadsheet would run.
    pub fn new(keys: &'a [&'a str], format: Format, verbatim: bool, output: &'a mut Output) -> Result<Self> {
        let dialect = Dialect { guards_formulas: format == Format::Csv && !verbatim, ..Dialect::plain(format) };
        let mut report =
            Self { keys, dialect, output, screen: Screen::Wrapped(Vec::new()), text: Text::default(), rows: 0 };
        match format {
            Format::Sql => {
                return Err(Error::new("--format sql is for a table's rows").hint("Use table, jsonl, json, csv or tsv"));
            }
            Format::Json => report.output.data("[")?,
            Format::Csv => report.flat_row(keys.iter().map(|key| Value::from(*key)))?,
            _ => {}
        }
        Ok(report)
    }

    /// For a report of many short rows, whose first screen should come at once.
    pub fn streamed(self) -> Self {
        Self { screen: Screen::Streamed(grid(self.keys)), ..self }
    }

    fn flat_row(&mut self, values: impl Iterator<Item = Value>) -> Result<()> {
        self.text.bytes.clear();
        for (index, value) in values.enumerate() {
            self.dialect.lead(index == 0, "", &mut self.text);
            match flat(&value) {
                Some(number) if value.is_number() => self.text.bytes.extend(number),
                Some(text) => self.dialect.string(text.as_bytes(), &mut self.text),
                None => self.text.bytes.extend(self.dialect.null()),
            }
        }
        self.text.bytes.extend(if self.dialect.format == Format::Csv { "\r\n" } else { "\n" });
        self.output.data(self.text.bytes.bytes())
    }

    /// The values are in the order of the keys.
    pub fn row(&mut self, values: impl IntoIterator<Item = Value>) -> Result<()> {
        self.rows += 1;
        let values = values.into_iter();
        let shown = |value: Value| printable(&flat(&value).unwrap_or_default()).into_owned();
        match (self.dialect.format, &mut self.screen) {
            (Format::Table, Screen::Streamed(grid)) => {
                grid.push(values.map(|value| Cell::new(&shown(value), Style::new())), self.output)
            }
            (Format::Table, Screen::Wrapped(rows)) => {
                rows.push(values.map(shown).collect());
                if rows.last().into_iter().flatten().any(|cell| cell.len() > LONGEST_WRAPPED) {
                    let mut grid = grid(self.keys);
                    rows.iter().for_each(|row| grid.hold(row.iter().map(|text| Cell::borrowed(text, Style::new()))));
                    self.screen = Screen::Streamed(grid);
                    return Ok(());
                }
                if rows.len() < ROWS_PER_TABLE { Ok(()) } else { self.flush() }
            }
            (format @ (Format::Json | Format::Jsonl), _) => {
                let object = Value::Object(self.keys.iter().map(|key| key.to_string()).zip(values).collect());
                self.output.data(match format {
                    Format::Jsonl => format!("{object}\n"),
                    _ => format!("{}\n{object}", if self.rows > 1 { "," } else { "" }),
                })
            }
            _ => self.flat_row(values),
        }
    }

    fn flush(&mut self) -> Result<()> {
        let rows = match &mut self.screen {
            Screen::Streamed(grid) => return grid.flush(self.output),
            Screen::Wrapped(rows) if rows.is_empty() => return Ok(()),
            Screen::Wrapped(rows) => std::mem::take(rows),
        };
        let mut table = Table::new();
        table.load_style(presets::NOTHING).set_header(self.keys);
        if let Some(width) = self.output.width.and_then(|width| u16::try_from(width).ok()) {
            table.set_content_arrangement(ContentArrangement::Dynamic).set_width(width.saturating_add(2));
        }
        table.column_iter_mut().for_each(|column| _ = column.set_padding((0, 2)));
        let header_lines = table.lines().count();
        for (index, line) in table.add_rows(rows).lines().enumerate() {
            self.output.line(if index < header_lines { BOLD } else { Style::new() }, line.trim_end())?;
        }
        Ok(())
    }

    pub fn finish(mut self, console: &Console) -> Result<()> {
        console.end_progress();
        match self.dialect.format {
            Format::Json => self.output.data("\n]\n")?,
            Format::Table => self.flush()?,
            _ => {}
        }
        self.output.flush()?;
        self.text.tell(self.dialect.format, console);
        Ok(())
    }
}

/// A JSON value as one cell of a flat format. `None` is NULL.
fn flat(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        Value::Array(items) => Some(items.iter().filter_map(flat).collect::<Vec<_>>().join(", ")),
        other => Some(other.to_string()),
    }
}
