//! The rows that the row loop leaves: those with off-page values, extra columns or faults. All of a row is
//! read before any of it is written, so a fault costs the row and no more.

use super::dialect::{Dialect, Text, has_substitutes, starts_formula};
use super::encode::Encoder;
use super::{Format, extras};
use crate::format::record::Content;
use crate::jobs::rows::{Cell, Row};
use crate::model::charset::{Charset, Fidelity};
use crate::model::value::{self, Buffer, Family};
use crate::support::error::Result;
use crate::support::finding::{Finding, Kind};

/// A row with more off-page bytes than this is written in pieces, so that only its stored form is ever whole.
const LARGE_ROW: usize = 512 << 10;
const PIECE: usize = 128 << 10;

/// A large value that belongs at some place in a row's text.
pub(super) struct Large {
    at: usize,
    bytes: Vec<u8>,
    /// `None` for a binary string.
    charset: Option<&'static Charset>,
}

/// A row's text, but for its large values.
#[derive(Default)]
pub(super) struct Pieces {
    /// In SQL, a comment line with the extra columns.
    pub comment: Text,
    pub text: Text,
    large: Vec<Large>,
    whole: Vec<u8>,
}

pub(super) fn is_large(row: Row<'_>) -> bool {
    let off_page = row.fields.iter().filter(|(_, span)| span.content == Content::OffPage);
    row.fields.record.has_off_page && off_page.map(|(_, span)| row.size(span) as u64).sum::<u64>() > LARGE_ROW as u64
}

/// The user variable that holds a large value in SQL.
fn variable(index: usize) -> String {
    format!("@large_value_{index}")
}

impl Pieces {
    /// Reads a row. With `--salvage`, a lost off-page value is a finding and not the end of the row.
    pub fn read<'r>(
        &mut self,
        encoder: &Encoder<'_>,
        row: Row<'r>,
        findings: &mut Vec<Finding>,
    ) -> Result<(), Finding> {
        let (selection, dialect, is_large) = (encoder.selection, encoder.dialect, is_large(row));
        let mut lost: Vec<&'r str> = Vec::new();
        self.large.clear();
        self.comment.bytes.clear();
        self.text.bytes.clear();
        self.text.bytes.extend(encoder.dialect.row_start());
        let mut cell = |dialect: Dialect<'_>, position: usize, mut large: Option<&mut Vec<Large>>, out: &mut Text| {
            let column = row.column(position);
            let invalid = |invalid: value::Invalid| row.finding(Kind::Record, invalid.in_column(column));
            match row.cell(position, &mut self.whole)? {
                Cell::Lost(finding) if !selection.salvage => {
                    return Err(finding.map(|error| error.hint("Pass --salvage for the rest of the row")));
                }
                Cell::Lost(finding) => {
                    findings.push(finding);
                    lost.push(column.original_name());
                    out.bytes.extend(dialect.null());
                }
                Cell::Null => out.bytes.extend(dialect.null()),
                Cell::Bytes(bytes) => match large.take_if(|_| is_large && row.is_off_page(position)) {
                    Some(large) => {
                        set_aside(dialect, column, std::mem::take(&mut self.whole), large, out).map_err(invalid)?
                    }
                    None => dialect.value(column, bytes.into(), out).map_err(invalid)?,
                },
            }
            Ok(())
        };
        for (index, &position) in selection.columns.iter().enumerate() {
            dialect.lead(index == 0, &row.column(position).name, &mut self.text);
            cell(dialect, position, Some(&mut self.large), &mut self.text)?;
        }

        // An INSERT has no room for more columns, so SQL gets them as JSON in a comment.
        let is_sql = dialect.format == Format::Sql;
        let (extra, out) = match is_sql {
            true => (Dialect { format: Format::Jsonl, ..dialect }, &mut self.comment),
            false => (dialect, &mut self.text),
        };
        let mut is_first = is_sql || selection.columns.is_empty();
        let mut lead = |name: &str, out: &mut Text| extra.lead(std::mem::take(&mut is_first), name, out);
        let flat = |text: Option<String>, out: &mut Text| match text {
            Some(text) => extra.string(text.as_bytes(), out),
            None => out.bytes.extend(extra.null()),
        };
        if selection.meta && extra.format.is_json() {
            lead("_record", out);
            let object = extras::meta(row, selection).map(|(key, value)| (key.to_owned(), value)).collect();
            out.bytes.extend(serde_json::Value::Object(object).to_string());
        } else if selection.meta {
            for (key, value) in extras::meta(row, selection) {
                lead(key, out);
                flat(extras::flat(&value), out);
            }
        }
        if let Some(dropped) = selection.dropped.as_ref().filter(|_| extra.format.is_json()) {
            lead("_dropped", out);
            out.bytes.push(b'{');
            for (index, (position, name)) in
                dropped.iter().filter(|(position, _)| row.span(*position).is_some()).enumerate()
            {
                extra.lead(index == 0, name, out);
                cell(extra, *position, None, out)?;
            }
            out.bytes.push(b'}');
        } else {
            for (position, name) in selection.dropped.iter().flatten() {
                lead(name, out);
                cell(extra, *position, None, out)?;
            }
        }
        let doubt = extras::doubt(row, &lost);
        if doubt.is_some() || (selection.salvage && !extra.format.is_json()) {
            lead("_unverified", out);
            flat(doubt, out);
        }
        self.text.bytes.extend(encoder.dialect.row_end());
        Ok(())
    }

    pub fn has_large_values(&self) -> bool {
        !self.large.is_empty()
    }

    /// SQL builds each large value in a variable first, since the client sends no statement above 16 MiB.
    pub fn write_variables(&self, dialect: Dialect<'_>, mut emit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut statement = Buffer::default();
        for (index, large) in self.large.iter().enumerate() {
            let name = variable(index);
            emit(format!("SET {name} = x'';\n").as_bytes())?;
            for piece in large.bytes.chunks(8 * PIECE) {
                statement.clear();
                statement.extend(format!("SET {name} = CONCAT({name}, "));
                dialect.binary(piece, &mut statement);
                statement.extend(");\n");
                emit(statement.bytes())?;
            }
            // Past the server's limit CONCAT gives NULL with only a warning. A subquery of two rows is an error.
            emit(format!("SET {name} = IFNULL({name}, (SELECT x'' UNION ALL SELECT x'')); -- fails if max_allowed_packet is too small\n").as_bytes())?;
        }
        Ok(())
    }

    /// Gives the row to `emit`, and frees its large values.
    pub fn write(&mut self, dialect: Dialect<'_>, mut emit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let (mut done, mut plain, mut escaped) = (0, Buffer::default(), Buffer::default());
        for large in self.large.drain(..).filter(|_| dialect.format != Format::Sql) {
            emit(&self.text.bytes.bytes()[done..large.at])?;
            done = large.at;
            let (mut rest, mut is_lossy) = (&large.bytes[..], false);
            while !rest.is_empty() {
                let (piece, after) =
                    rest.split_at(large.charset.map_or(PIECE.min(rest.len()), |set| set.boundary(rest, PIECE)));
                plain.clear();
                escaped.clear();
                match large.charset {
                    Some(set) => {
                        is_lossy |= set.convert(piece, &mut plain) != Fidelity::Exact
                            && has_substitutes(set, piece, plain.bytes());
                        dialect.format.write_escaped(plain.bytes(), &mut escaped);
                    }
                    None if dialect.format == Format::Tsv => dialect.binary(piece, &mut escaped),
                    None => escaped.hex(piece),
                }
                emit(escaped.bytes())?;
                rest = after;
            }
            self.text.lossy += u64::from(is_lossy);
        }
        emit(&self.text.bytes.bytes()[done..])
    }
}

/// Writes what stands round a large value, and keeps the value for later.
fn set_aside(
    dialect: Dialect<'_>,
    column: &crate::model::schema::Column,
    mut bytes: Vec<u8>,
    large: &mut Vec<Large>,
    out: &mut Text,
) -> Result<(), value::Invalid> {
    let (family, is_sql) = (Family::of(column), dialect.format == Format::Sql);
    let charset = match family {
        Family::Text { charset, padded } => {
            bytes.truncate(if padded { charset.trim_padding(&bytes).len() } else { bytes.len() });
            Some(charset)
        }
        Family::Json => {
            let mut text = Buffer::default();
            if value::write_json(&bytes, column.has_old_json_text, &mut text)? && is_sql {
                out.largest = out.largest.max(2 * text.len());
                return value::write_json_sql(&bytes, column.has_old_json_text, &mut out.bytes);
            }
            bytes = text.into_bytes();
            Charset::named("utf8mb4")
        }
        _ => None,
    };
    out.largest = out.largest.max(bytes.len());
    let (open, close) = match (dialect.format, charset) {
        (Format::Sql, _) if matches!(family, Family::Json) => {
            (format!("CONVERT({} USING utf8mb4)", variable(large.len())), "")
        }
        (Format::Sql, _) => (variable(large.len()), ""),
        (Format::Tsv, _) => (String::new(), ""),
        (_, None) => ("\"0x".into(), "\""),
        (_, Some(set)) => {
            let is_formula = dialect.guards_formulas
                && set.to_utf8(&bytes[..set.boundary(&bytes, 1)]).bytes().next().is_some_and(starts_formula);
            out.formulas += u64::from(is_formula);
            (if is_formula { "\"'" } else { "\"" }.into(), "\"")
        }
    };
    out.bytes.extend(open);
    large.push(Large { at: out.bytes.len(), bytes, charset });
    out.bytes.extend(close);
    Ok(())
}
