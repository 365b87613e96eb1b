//! A binary JSON document as MySQL's own text, or as SQL that builds the same document.

use std::fmt::Write;

use base64::Engine;

use super::json::{Container, Json};
use super::{Append, Buffer, Invalid, Short, decimal, number, temporal};
use crate::model::schema::ColumnType;

/// The server stops at 100.
pub(crate) const MAX_JSON_DEPTH: usize = 200;

// The numbers of `enum_field_types` that an opaque value can carry.
const TIMESTAMP: u8 = 7;
const DATE: u8 = 10;
const TIME: u8 = 11;
const DATETIME: u8 = 12;
const VARCHAR: u8 = 15;
const NEWDECIMAL: u8 = 246;
const VAR_STRING: u8 = 253;

struct Writer<'o> {
    out: &'o mut Buffer,
    /// Entries can point at the same bytes, so a small hostile document could otherwise print for ever.
    limit: usize,
    as_sql: bool,
    /// See `Column::has_old_json_text`.
    is_old: bool,
    needs_sql: bool,
}

/// Writes the document's text. Returns whether parsing that text would give other types or values:
/// it has no way to say DECIMAL or DATE, and the server reads long doubles inexactly.
pub(crate) fn write_json(document: &[u8], is_old: bool, out: &mut Buffer) -> Result<bool, Invalid> {
    let mut writer =
        Writer { limit: out.len() + 8 * document.len() + 256, out, as_sql: false, is_old, needs_sql: false };
    writer.value(Json::document(document)?, 0)?;
    Ok(writer.needs_sql)
}

/// Writes an SQL expression whose value is the document, with each scalar in its own type.
pub(crate) fn write_json_sql(document: &[u8], is_old: bool, out: &mut Buffer) -> Result<(), Invalid> {
    let mut writer =
        Writer { limit: out.len() + 32 * document.len() + 256, out, as_sql: true, is_old, needs_sql: true };
    writer.out.extend("CAST(");
    writer.value(Json::document(document)?, 0)?;
    writer.out.extend(" AS JSON)");
    Ok(())
}

impl Writer<'_> {
    fn either(&mut self, text: &str, sql: &str) {
        self.out.extend(if self.as_sql { sql } else { text });
    }

    fn value(&mut self, value: Json<'_>, depth: usize) -> Result<(), Invalid> {
        if depth > MAX_JSON_DEPTH {
            return Err(Invalid::JsonDepth);
        }
        if self.out.len() > self.limit {
            return Err(Invalid::Json);
        }
        match value {
            Json::Object(members) => self.container(members, depth, ("{", "JSON_OBJECT(", "}"))?,
            Json::Array(items) => self.container(items, depth, ("[", "JSON_ARRAY(", "]"))?,
            Json::Literal(word) => self.out.extend(word),
            Json::Signed(number) => self.out.signed(number),
            Json::Unsigned(number) => self.out.unsigned(number),
            Json::Double(number) => self.double(number)?,
            Json::String(text) => self.string(text)?,
            Json::Opaque(kind, bytes) => {
                self.needs_sql = true;
                self.opaque(kind, bytes, depth)?;
            }
        }
        Ok(())
    }

    fn container(&mut self, container: Container<'_>, depth: usize, marks: (&str, &str, &str)) -> Result<(), Invalid> {
        self.either(marks.0, marks.1);
        for index in 0..container.count {
            self.out.extend(if index > 0 { ", " } else { "" });
            if let Some(key) = container.key(index)? {
                self.string(key)?;
                self.either(": ", ", ");
            }
            self.value(container.value(index)?, depth + 1)?;
        }
        self.either(marks.2, ")");
        Ok(())
    }

    fn double(&mut self, number: f64) -> Result<(), Invalid> {
        let start = self.out.len();
        number::write_real(number, self.out)?;
        let text = &self.out.bytes()[start..];
        let (has_exponent, has_point) = (text.contains(&b'e'), text.contains(&b'.'));
        self.needs_sql |= has_exponent || text.len() > 15 || (self.is_old && !has_point);
        if !has_exponent {
            self.either(if has_point || self.is_old { "" } else { ".0" }, "e0");
        }
        Ok(())
    }

    fn string(&mut self, text: &[u8]) -> Result<(), Invalid> {
        simdutf8::basic::from_utf8(text).map_err(|_| Invalid::Json)?;
        let (quote, escape): (u8, fn(u8, &mut Short<'_>)) =
            if self.as_sql { (b'\'', escape_for_sql) } else { (b'"', escape_for_json) };
        self.out.push(quote);
        for run in text.split_inclusive(|byte| *byte < 0x20 || *byte == b'\\' || *byte == quote) {
            if let Some((last, plain)) = run.split_last() {
                self.out.extend(plain);
                self.out.short(|out| escape(*last, out));
            }
        }
        self.out.push(quote);
        Ok(())
    }

    fn opaque(&mut self, kind: u8, bytes: &[u8], depth: usize) -> Result<(), Invalid> {
        match (kind, bytes) {
            (NEWDECIMAL, &[precision, scale, ref digits @ ..]) => {
                let whole = precision.checked_sub(scale).ok_or(Invalid::Json)?;
                if digits.len() < ColumnType::decimal_bytes(whole) + ColumnType::decimal_bytes(scale) {
                    return Err(Invalid::Json);
                }
                // A literal with a point is a DECIMAL already.
                self.either("", if scale == 0 { "CAST(" } else { "" });
                self.out.short(|out| decimal::write(digits.into(), precision, scale, out))?;
                self.either("", if scale == 0 { " AS DECIMAL(65))" } else { "" });
            }
            (DATE | TIME | DATETIME | TIMESTAMP, _) => {
                let packed = i64::from_le_bytes(*bytes.first_chunk().ok_or(Invalid::Json)?);
                self.either("\"", "CAST('");
                let cast = self.out.short(|out| match kind {
                    DATE => temporal::packed_date(packed as u64 >> 24, out).map(|()| "' AS DATE)"),
                    TIME => temporal::time(packed, 6, out).map(|()| "' AS TIME(6))"),
                    _ => temporal::datetime(packed, 6, out).map(|()| "' AS DATETIME(6))"),
                })?;
                self.either("\"", cast);
            }
            // The type that the server gives a hex literal.
            (VARCHAR | VAR_STRING, _) if self.as_sql && self.is_old == (kind == VAR_STRING) => {
                self.out.extend("x'");
                self.out.hex(bytes);
                self.out.push(b'\'');
            }
            _ => {
                // No SQL literal has these types, so SQL gets the string that the server prints for them.
                self.either("\"", if depth == 0 { "JSON_QUOTE('" } else { "'" });
                let _ = write!(self.out, "base64:type{kind}:");
                for (index, line) in bytes.chunks(57).enumerate() {
                    if index > 0 {
                        self.either(if self.is_old { "\n" } else { "\\n" }, "\\n");
                    }
                    self.out.extend(base64::engine::general_purpose::STANDARD.encode(line));
                }
                self.either("\"", if depth == 0 { "')" } else { "'" });
            }
        }
        Ok(())
    }
}

/// One byte of a JSON string.
#[inline(always)]
pub(crate) fn escape_for_json(byte: u8, out: &mut Short<'_>) {
    let letter = match byte {
        b'"' | b'\\' => byte,
        8 => b'b',
        b'\t' => b't',
        b'\n' => b'n',
        12 => b'f',
        b'\r' => b'r',
        0..0x20 => {
            return out
                .block(&[b'\\', b'u', b'0', b'0', b'0' + byte / 16, b"0123456789abcdef"[usize::from(byte % 16)]], 6);
        }
        _ => return out.push(byte),
    };
    out.block(&[b'\\', letter], 2);
}

/// One byte of an SQL string in single quotes.
#[inline(always)]
pub(crate) fn escape_for_sql(byte: u8, out: &mut Short<'_>) {
    let pair = match byte {
        // A doubled quote cannot end the string in any SQL mode, as a backslashed one can.
        b'\'' | b'\\' => [byte, byte],
        0 => *b"\\0",
        b'\n' => *b"\\n",
        b'\r' => *b"\\r",
        0x1A => *b"\\Z",
        _ => return out.push(byte),
    };
    out.block(&pair, 2);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Arrays `depth` deep, each with `width` entries that point at the same inner array.
    fn nested(depth: usize, width: u8) -> Vec<u8> {
        let mut inner = vec![0, 0, 4, 0];
        for _ in 0..depth {
            let start = 4 + 3 * width;
            let size = (u16::from(start) + inner.len() as u16).to_le_bytes();
            inner = [&[width, 0], &size[..], &[2, start, 0].repeat(width.into()), &inner].concat();
        }
        [vec![2], inner].concat()
    }

    #[test]
    fn refuses_documents_too_deep_or_that_repeat_themselves() {
        let mut out = Buffer::default();
        assert_eq!(write_json(&nested(2, 1), false, &mut out), Ok(false));
        assert_eq!(out.text(), "[[[]]]");
        assert_eq!(write_json(&nested(MAX_JSON_DEPTH + 1, 1), false, &mut out), Err(Invalid::JsonDepth));
        assert_eq!(write_json(&nested(90, 2), false, &mut out), Err(Invalid::Json));
    }
}
