//! Any one value in each of the formats for programs, whatever is odd about it.

use super::Format;
use super::dialect::{Dialect, Text};
use super::members::loads_by_name;
use crate::model::charset::{Charset, Fidelity};
use crate::model::schema::{Column, ColumnType};
use crate::model::value::{self, Buffer, Decoded, Encoded, Invalid, Scalar, Stored, with_vectors};

impl Dialect<'_> {
    pub(super) fn value(self, column: &Column, stored: Stored<'_>, out: &mut Text) -> Result<(), Invalid> {
        let decoded = Decoded::new(column, stored)?;
        let is_written = match decoded {
            Decoded::Scalar(scalar, stored) => return self.scalar(column, scalar, stored, &mut out.bytes),
            Decoded::Bytes(ref bytes) => {
                self.binary(bytes, &mut out.bytes);
                true
            }
            Decoded::Text(charset, ref text) => Encoded::of(charset).is_some_and(
                |encoded| with_vectors!(simd => self.stored_string(simd, encoded, (**text).into(), &mut out.bytes)),
            ),
            Decoded::Json(document) => self.document(document, column.has_old_json_text, &mut out.bytes),
            Decoded::Enum(_) | Decoded::Set(_) => false,
        };
        if is_written {
            return Ok(());
        }
        let mut plain = std::mem::take(&mut out.plain);
        plain.clear();
        let written = self.through_plain_text(&mut plain, column, &decoded, out);
        out.plain = plain;
        written
    }

    /// Makes the value's text first, and in SQL writes another form where that text would not load as the value.
    fn through_plain_text(
        self,
        plain: &mut Buffer,
        column: &Column,
        decoded: &Decoded<'_>,
        out: &mut Text,
    ) -> Result<(), Invalid> {
        let is_sql = self.format == Format::Sql;
        if let (Decoded::Json(document), true) = (decoded, is_sql) {
            return value::write_json_sql(document.bytes(), column.has_old_json_text, &mut out.bytes);
        }
        let is_exact = decoded.write_text(column, self.zone, plain)? == Fidelity::Exact;
        match decoded {
            // The column takes a binary string's bytes as they are.
            Decoded::Text(_, bytes) if is_sql && !is_exact => self.binary(bytes, &mut out.bytes),
            Decoded::Enum(number) | Decoded::Set(number) if is_sql && !(is_exact && loads_by_name(column)) => {
                out.bytes.unsigned(*number);
            }
            _ => {
                out.lossy += u64::from(match decoded {
                    Decoded::Text(charset, bytes) => !is_exact && has_substitutes(charset, bytes, plain.bytes()),
                    Decoded::Json(_) => !is_exact,
                    _ => false,
                });
                self.string(plain.bytes(), out);
            }
        }
        Ok(())
    }

    /// Whether a FLOAT or DOUBLE needs another form than its shortest digits.
    #[inline(always)]
    pub(super) fn is_odd_real(self, real: Scalar, stored: Stored<'_>) -> bool {
        is_minus_zero(real.real(stored)) || self.needs_all_digits(real, stored)
    }

    /// The server reads a FLOAT's digits as a DOUBLE first. That can round another way, or past the greatest FLOAT.
    #[inline(always)]
    fn needs_all_digits(self, scalar: Scalar, stored: Stored<'_>) -> bool {
        self.format == Format::Sql
            && scalar == Scalar::Float
            && !value::float_survives_double(scalar.real(stored) as f32)
    }

    fn scalar(self, column: &Column, scalar: Scalar, stored: Stored<'_>, out: &mut Buffer) -> Result<(), Invalid> {
        let start = out.len();
        match self.scalar_quote(column, scalar).filter(|_| !self.needs_all_digits(scalar, stored)) {
            Some(quote) => {
                out.extend(quote);
                scalar.write(stored, self.zone, out)?;
                out.extend(quote);
            }
            None if self.format == Format::Sql => value::write_real(scalar.real(stored), out)?,
            None if matches!(column.kind, ColumnType::Bit { .. }) => self.binary(stored.bytes(), out),
            None => drop(value::write_text(column, stored, self.zone, out)?),
        }
        // SQL and JSON would read it as an integer, and so as zero.
        if matches!(scalar, Scalar::Float | Scalar::Double)
            && out.bytes()[start..] == *b"-0"
            && !self.quote().is_empty()
        {
            out.extend("e0");
        }
        Ok(())
    }

    /// ADD COLUMN ... NOT NULL leaves an empty VECTOR or geometry in each row. The server refuses that value in an
    /// INSERT, and stores it again only for a column that the INSERT leaves out.
    pub(super) fn refuses_empty(self, column: &Column) -> bool {
        self.format == Format::Sql && matches!(column.kind, ColumnType::Vector { .. } | ColumnType::Geometry)
    }
}

#[inline(always)]
fn is_minus_zero(number: f64) -> bool {
    number.to_bits() == (-0f64).to_bits()
}

/// A stored value as `dump --format jsonl` gives it.
pub(crate) fn json_value(column: &Column, bytes: &[u8]) -> Option<serde_json::Value> {
    let mut text = Text::default();
    Dialect::plain(Format::Jsonl).value(column, bytes.into(), &mut text).ok()?;
    serde_json::from_slice(text.bytes.bytes()).ok()
}

/// Whether converting text put a `?` for something that was not one.
pub(super) fn has_substitutes(charset: &Charset, stored: &[u8], converted: &[u8]) -> bool {
    let marks = |text: &[u8]| text.iter().filter(|byte| **byte == b'?').count();
    charset.min_width > 1 || marks(converted) > marks(stored)
}
