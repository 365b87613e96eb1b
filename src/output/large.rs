//! Values too large to hold twice. Only their stored form is ever whole, and their text is written in pieces.

use std::borrow::Cow;

use super::Format;
use super::dialect::{Dialect, Text, starts_formula};
use super::literal::has_substitutes;
use crate::format::record::{Content, Field, Span};
use crate::jobs::rows::Row;
use crate::model::charset::{Charset, Fidelity};
use crate::model::schema::Column;
use crate::model::value::{self, Append, Buffer, Decoded, Invalid};
use crate::support::error::Result;

/// A row whose off-page and inflated values take more than this has them written in pieces.
const LARGE_ROW: usize = 512 << 10;
const PIECE: usize = 128 << 10;

/// A large value that belongs at some place in a row's text.
struct Large {
    at: usize,
    bytes: Vec<u8>,
    /// `None` for a binary string.
    charset: Option<&'static Charset>,
}

/// Those of one row.
#[derive(Default)]
pub(super) struct LargeValues(Vec<Large>);

pub(super) fn is_large(row: Row<'_>) -> bool {
    let size = |(field, span): (&Field, Span)| match (span.content, row.fields.layout.column(field).is_compressed) {
        (Content::Inline, true) => value::unpacked_size(row.fields.stored(span).bytes()),
        // The length is off the page too, so a value that may be large counts as large.
        (Content::OffPage, true) => {
            row.fields.layout.column(field).max_size().min(row.size(span).saturating_mul(value::GREATEST_RATIO))
        }
        (Content::OffPage, false) => row.size(span),
        _ => 0,
    };
    row.fields.iter().map(size).fold(0, usize::saturating_add) > LARGE_ROW
}

/// The user variable that holds a large value in SQL.
fn variable(index: usize) -> String {
    format!("@large_value_{index}")
}

impl LargeValues {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Writes what stands round a large value, and keeps the value for later.
    pub fn set_aside(
        &mut self,
        dialect: Dialect<'_>,
        column: &Column,
        mut stored: Vec<u8>,
        out: &mut Text,
    ) -> Result<(), Invalid> {
        let decoded = Decoded::new(column, stored[..].into())?;
        let is_json = matches!(decoded, Decoded::Json(_));
        let (charset, plain) = match decoded {
            Decoded::Text(charset, text) => (Some(charset), text),
            Decoded::Bytes(bytes) => (None, bytes),
            Decoded::Json(document) => {
                let mut text = Buffer::default();
                let written = value::write_json(document.bytes(), column.has_old_json_text, &mut text)?;
                if written.needs_sql && dialect.format == Format::Sql {
                    out.largest = out.largest.max(2 * text.len());
                    return value::write_json_sql(document.bytes(), column.has_old_json_text, &mut out.bytes);
                }
                out.lossy += u64::from(written.is_lossy);
                (Charset::named("utf8mb4"), text.into_bytes().into())
            }
            _ => return dialect.value(column, stored[..].into(), out),
        };
        if column.is_compressed && plain.len() < PIECE {
            return dialect.value(column, stored[..].into(), out);
        }
        let bytes = match plain {
            Cow::Owned(bytes) => bytes,
            // Only a COMPRESSED column has a byte before its value, and only CHAR has any after it.
            Cow::Borrowed(part) => {
                let (header, len) = (usize::from(column.is_compressed), part.len());
                stored.truncate(header + len);
                stored.drain(..header);
                stored
            }
        };
        self.add(dialect, Large { at: 0, bytes, charset }, is_json, out);
        Ok(())
    }

    fn add(&mut self, dialect: Dialect<'_>, large: Large, is_json: bool, out: &mut Text) {
        let (name, bytes) = (variable(self.0.len()), &large.bytes);
        out.largest = out.largest.max(bytes.len());
        let (open, close) = match (dialect.format, large.charset) {
            (Format::Sql, _) if is_json => (format!("CONVERT({name} USING utf8mb4)"), ""),
            (Format::Sql, _) => (name, ""),
            (Format::Tsv, _) => (String::new(), ""),
            (_, None) => ("\"0x".into(), "\""),
            (_, Some(set)) => {
                let first = set.to_utf8(&bytes[..set.boundary(bytes, 1)]).bytes().next();
                let is_formula = dialect.guards_formulas && first.is_some_and(starts_formula);
                out.formulas += u64::from(is_formula);
                (if is_formula { "\"'" } else { "\"" }.into(), "\"")
            }
        };
        out.bytes.extend(open);
        self.0.push(Large { at: out.bytes.len(), ..large });
        out.bytes.extend(close);
    }

    /// SQL builds each large value in a variable first, since the client sends no statement above 16 MiB.
    pub fn write_variables(&self, dialect: Dialect<'_>, mut emit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut statement = Buffer::default();
        for (index, large) in self.0.iter().enumerate() {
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

    /// Gives a row to `emit` with its large values in their places, and frees them.
    pub fn write_row(
        &mut self,
        dialect: Dialect<'_>,
        text: &mut Text,
        mut emit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut done = 0;
        for large in self.0.drain(..).filter(|_| dialect.format != Format::Sql) {
            emit(&text.bytes.bytes()[done..large.at])?;
            done = large.at;
            text.lossy += u64::from(large.write(dialect, &mut emit)?);
        }
        emit(&text.bytes.bytes()[done..])
    }
}

impl Large {
    /// Returns whether the text got a `?` for bytes with no Unicode form.
    fn write(&self, dialect: Dialect<'_>, mut emit: impl FnMut(&[u8]) -> Result<()>) -> Result<bool> {
        let (mut plain, mut escaped) = (Buffer::default(), Buffer::default());
        let (mut rest, mut is_lossy) = (&self.bytes[..], false);
        while !rest.is_empty() {
            let piece;
            (piece, rest) = rest.split_at(self.charset.map_or(PIECE.min(rest.len()), |set| set.boundary(rest, PIECE)));
            plain.clear();
            escaped.clear();
            match self.charset {
                Some(set) => {
                    let is_exact = value::write_converted(set, piece, &mut plain) == Fidelity::Exact;
                    is_lossy |= !is_exact && has_substitutes(set, piece, plain.bytes());
                    dialect.format.write_escaped(plain.bytes(), &mut escaped);
                }
                None if dialect.format == Format::Tsv => dialect.binary(piece, &mut escaped),
                None => escaped.hex(piece),
            }
            emit(escaped.bytes())?;
        }
        Ok(is_lossy)
    }
}
