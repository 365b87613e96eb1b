//! Any one value in each of the formats for programs. The row loop has short cuts for the common types.

use jiff::tz::TimeZone;

use super::{Format, Selection};
use crate::model::charset::{Charset, Fidelity};
use crate::model::schema::{Column, ColumnType};
use crate::model::value::{self, Buffer, Family, Invalid, Scalar, Stored};

/// Output, with counts of what the user should be told about it.
#[derive(Default)]
pub(super) struct Text {
    pub bytes: Buffer,
    pub rows: u64,
    /// CSV cells that were given a leading `'`.
    pub formulas: u64,
    /// Values with a `?` for bytes that have no Unicode form.
    pub lossy: u64,
    /// The size of the largest value that was written in pieces.
    pub largest: usize,
    /// A value's plain text, before it is escaped.
    plain: Buffer,
}

#[derive(Clone, Copy)]
pub(super) struct Dialect<'a> {
    pub format: Format,
    pub zone: Option<&'a TimeZone>,
    pub guards_formulas: bool,
}

/// Whether a spreadsheet would run text that starts so.
#[inline(always)]
pub(super) fn starts_formula(first: u8) -> bool {
    matches!(first, b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r' | b'\n')
}

impl<'a> Dialect<'a> {
    pub fn new(format: Format, selection: &'a Selection) -> Self {
        // SQL is always in UTC, where no hour happens twice.
        let zone = selection.zone.as_ref().filter(|_| format != Format::Sql);
        Self { format, zone, guards_formulas: format == Format::Csv && !selection.verbatim }
    }

    #[inline(always)]
    pub fn null(self) -> &'static str {
        match self.format {
            Format::Json | Format::Jsonl => "null",
            Format::Csv => "",
            Format::Tsv => "\\N",
            Format::Sql | Format::Table => "NULL",
        }
    }

    /// What a string always stands between.
    #[inline(always)]
    pub fn quote(self) -> &'static str {
        match self.format {
            Format::Json | Format::Jsonl => "\"",
            Format::Sql => "'",
            _ => "",
        }
    }

    /// What a scalar stands between, where its plain text is right for the format.
    pub fn scalar_quote(self, column: &Column, scalar: Scalar) -> Option<&'static str> {
        match (scalar, self.format) {
            (_, Format::Tsv) if value::is_padded(column) || matches!(column.kind, ColumnType::Bit { .. }) => None,
            (Scalar::Float, Format::Sql) => None,
            (Scalar::Signed | Scalar::Unsigned | Scalar::Year | Scalar::Float | Scalar::Double, _) => Some(""),
            (Scalar::Decimal { .. }, Format::Sql) => Some(""),
            _ => Some(self.quote()),
        }
    }

    /// A minus zero written as an integer would be read back as zero.
    #[inline(always)]
    pub fn keep_minus_zero(self, start: usize, out: &mut Buffer) {
        if out.len() == start + 2 && out.bytes()[start..] == *b"-0" && !self.quote().is_empty() {
            out.extend("e0");
        }
    }

    /// What comes before a row's first value. JSON arrays and SQL put their separators before that.
    pub fn row_start(self) -> &'static str {
        match self.format {
            Format::Jsonl => "{",
            Format::Json => ",\n{",
            Format::Sql => "(",
            _ => "",
        }
    }

    pub fn row_end(self) -> &'static str {
        match self.format {
            Format::Jsonl => "}\n",
            Format::Json => "}",
            Format::Sql => ")",
            Format::Csv => "\r\n",
            _ => "\n",
        }
    }

    /// The separator and key before a value.
    pub fn lead(self, is_first: bool, name: &str, out: &mut Text) {
        out.bytes.block(&[if self.format == Format::Tsv { b'\t' } else { b',' }], usize::from(!is_first));
        if self.format.is_json() {
            self.string(name.as_bytes(), out);
            out.bytes.push(b':');
        }
    }

    /// Writes UTF-8 text as a string.
    pub fn string(self, text: &[u8], out: &mut Text) {
        let start = out.bytes.len();
        out.bytes.extend(self.quote());
        if self.guards_formulas && text.first().copied().is_some_and(starts_formula) {
            out.bytes.push(b'\'');
            out.formulas += 1;
        }
        let has_special = self.format.write_escaped(text, &mut out.bytes);
        out.bytes.extend(self.quote());
        if self.format == Format::Csv && (has_special || text.is_empty()) {
            quote_from(start, &mut out.bytes);
        }
    }

    pub fn binary(self, bytes: &[u8], out: &mut Buffer) {
        let (open, close) = match self.format {
            Format::Tsv => {
                self.format.write_escaped(bytes, out);
                return;
            }
            Format::Sql => ("x'", "'"),
            Format::Json | Format::Jsonl => ("\"0x", "\""),
            Format::Csv | Format::Table => ("0x", ""),
        };
        out.extend(open);
        out.hex(bytes);
        out.extend(close);
    }

    pub fn value(self, column: &Column, stored: Stored<'_>, out: &mut Text) -> Result<(), Invalid> {
        let mut plain = std::mem::take(&mut out.plain);
        plain.clear();
        let written = self.value_through(&mut plain, column, stored, out);
        out.plain = plain;
        written
    }

    fn value_through(
        self,
        plain: &mut Buffer,
        column: &Column,
        stored: Stored<'_>,
        out: &mut Text,
    ) -> Result<(), Invalid> {
        let is_sql = self.format == Format::Sql;
        match Family::of(column) {
            Family::Scalar(scalar) => self.scalar(column, scalar, stored, &mut out.bytes)?,
            Family::Bytes => self.binary(stored.bytes(), &mut out.bytes),
            Family::Json => match value::write_json(stored.bytes(), column.has_old_json_text, plain)? {
                true if is_sql => value::write_json_sql(stored.bytes(), column.has_old_json_text, &mut out.bytes)?,
                _ => self.string(plain.bytes(), out),
            },
            Family::Text { charset, padded } => match value::write_text(column, stored, None, plain)? {
                Fidelity::Exact => self.string(plain.bytes(), out),
                // The column takes a binary string's bytes as they are.
                _ if is_sql => self
                    .binary(if padded { charset.trim_padding(stored.bytes()) } else { stored.bytes() }, &mut out.bytes),
                _ => {
                    out.lossy += u64::from(has_substitutes(charset, stored.bytes(), plain.bytes()));
                    self.string(plain.bytes(), out);
                }
            },
            Family::Enum | Family::Set => match value::write_text(column, stored, None, plain)? {
                Fidelity::Exact if !is_sql || has_plain_members(column) => self.string(plain.bytes(), out),
                _ if is_sql => out.bytes.unsigned(stored.unsigned()),
                _ => self.string(plain.bytes(), out),
            },
        }
        Ok(())
    }

    fn scalar(self, column: &Column, scalar: Scalar, stored: Stored<'_>, out: &mut Buffer) -> Result<(), Invalid> {
        let start = out.len();
        match self.scalar_quote(column, scalar) {
            Some(quote) => {
                out.extend(quote);
                scalar.write(stored, self.zone, out)?;
                out.extend(quote);
            }
            // The server reads a FLOAT's digits as a DOUBLE first. Where that would round another way, or past
            // the greatest FLOAT, it gets all the digits.
            None if self.format == Format::Sql => {
                let exact = scalar.real(stored);
                scalar.write(stored, None, out)?;
                let read = String::from_utf8_lossy(&out.bytes()[start..]).parse::<f64>().unwrap_or(f64::NAN);
                if f64::from(read as f32) != exact || read.abs() > f32::MAX.into() || value::is_padded(column) {
                    out.truncate(start);
                    value::write_real(exact, out)?;
                }
            }
            None if matches!(column.kind, ColumnType::Bit { .. }) => self.binary(stored.bytes(), out),
            None => drop(value::write_text(column, stored, self.zone, out)?),
        }
        if matches!(scalar, Scalar::Float | Scalar::Double) {
            self.keep_minus_zero(start, out);
        }
        Ok(())
    }
}

/// A stored value as `dump --format jsonl` gives it.
pub(crate) fn json_value(column: &Column, bytes: &[u8]) -> Option<serde_json::Value> {
    let mut text = Text::default();
    Dialect { format: Format::Jsonl, zone: None, guards_formulas: false }
        .value(column, bytes.into(), &mut text)
        .ok()?;
    serde_json::from_slice(text.bytes.bytes()).ok()
}

/// Puts a CSV cell that is already written between quotes.
fn quote_from(start: usize, out: &mut Buffer) {
    out.insert(start, b'"', 1);
    out.push(b'"');
}

/// Whether converting text put a `?` for something that was not one.
pub(super) fn has_substitutes(charset: &Charset, stored: &[u8], converted: &[u8]) -> bool {
    let marks = |text: &[u8]| text.iter().filter(|byte| **byte == b'?').count();
    charset.min_width > 1 || marks(converted) > marks(stored)
}

/// Whether the server is sure to find each ENUM or SET member by its name. Otherwise SQL gives the number.
fn has_plain_members(column: &Column) -> bool {
    let is_plain = |member: &String| !member.is_empty() && !member.contains(['?', '\u{fffd}']);
    let differ = |names: &[String]| {
        (1..names.len()).all(|at| !names[..at].iter().any(|other| other.eq_ignore_ascii_case(&names[at])))
    };
    column.members.len() <= 64 && column.members.iter().all(is_plain) && differ(&column.members)
}
