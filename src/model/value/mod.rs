//! Stored bytes to values and their text, a file for each family of types.

mod buffer;
mod check;
mod decimal;
mod json;
mod json_text;
mod number;
mod short;
mod temporal;
mod window;

use jiff::tz::TimeZone;

pub(crate) use buffer::{Buffer, Stored};
pub(crate) use check::Check;
pub(crate) use decimal::SmallDecimal;
pub(crate) use json_text::{escape_for_json, escape_for_sql, write_json, write_json_sql};
pub(crate) use number::write_real;
pub(crate) use short::Short;
pub(crate) use window::{Append, Window};

use crate::model::charset::{Charset, Fidelity};
use crate::model::schema::{Column, ColumnType};
use crate::support::error::{Error, Result};

/// Why some bytes are no value of their type. It is small because every value's writer returns it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Invalid {
    Size,
    Range,
    Text,
    Json,
    JsonDepth,
}

impl Invalid {
    #[cold]
    pub fn in_column(self, column: &Column) -> Error {
        let fault = match self {
            Self::Size => "a value of the wrong length".into(),
            Self::Range => "a value outside its type's range".into(),
            Self::Text => format!("bytes that are not {} text", column.collation.charset.name),
            Self::Json => "no valid JSON document".into(),
            Self::JsonDepth => format!("JSON nested more than {} deep", json_text::MAX_JSON_DEPTH),
        };
        Error::new(format!("column `{}` holds {fault}", column.original_name()))
    }
}

/// A type whose text is plain ASCII, which no output format needs to escape.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scalar {
    Signed,
    Unsigned,
    Year,
    Float,
    Double,
    Decimal { precision: u8, scale: u8 },
    Date,
    Time { fsp: u8 },
    DateTime { fsp: u8 },
    Timestamp { fsp: u8 },
    OldTime,
    OldDateTime,
}

impl Scalar {
    /// TIMESTAMP is in UTC where there is no zone.
    pub fn write(self, stored: Stored<'_>, zone: Option<&TimeZone>, out: &mut Buffer) -> Result<(), Invalid> {
        out.short(|out| self.write_any(stored, zone, out))
    }

    #[inline(never)]
    pub fn write_any(self, stored: Stored<'_>, zone: Option<&TimeZone>, out: &mut Short<'_>) -> Result<(), Invalid> {
        self.write_short(stored, zone, out)
    }

    /// For a caller that knows the type, so that only its arm is left.
    #[inline(always)]
    pub fn write_short(self, stored: Stored<'_>, zone: Option<&TimeZone>, out: &mut Short<'_>) -> Result<(), Invalid> {
        match self {
            Self::Signed => out.signed(stored.signed()),
            Self::Unsigned => out.unsigned(stored.unsigned()),
            Self::Year => out.unsigned(Some(stored.unsigned()).filter(|year| *year > 0).map_or(0, |year| year + 1900)),
            Self::Float => number::real(f32::from_le_bytes(stored.block(0)), out)?,
            Self::Double => number::real(f64::from_le_bytes(stored.block(0)), out)?,
            Self::Decimal { precision, scale } => out.lend(|out| decimal::write(stored, precision, scale, out))?,
            Self::Date => temporal::date(stored, out)?,
            Self::Time { fsp } => out.lend(|out| temporal::time(stored.signed(), fsp, out))?,
            Self::DateTime { fsp } => temporal::datetime(stored.signed(), fsp, out)?,
            Self::Timestamp { fsp } => out.lend(|out| temporal::timestamp(stored, fsp, zone, out))?,
            Self::OldTime => out.lend(|out| temporal::old_time(stored.signed(), out))?,
            Self::OldDateTime => out.lend(|out| temporal::old_datetime(stored.signed(), out))?,
        }
        Ok(())
    }

    /// The number in a FLOAT or DOUBLE.
    #[inline(always)]
    pub fn real(self, stored: Stored<'_>) -> f64 {
        if self == Self::Float {
            f32::from_le_bytes(stored.block(0)).into()
        } else {
            f64::from_le_bytes(stored.block(0))
        }
    }
}

/// How a column's bytes become text.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Family {
    Scalar(Scalar),
    Text { charset: &'static Charset, padded: bool },
    Bytes,
    Enum,
    Set,
    Json,
}

impl Family {
    pub fn of(column: &Column) -> Self {
        use ColumnType as Type;
        let charset = column.collation.charset;
        Self::Scalar(match column.kind {
            Type::Integer { .. } if !column.unsigned => Scalar::Signed,
            Type::Integer { .. } | Type::Bit { .. } | Type::RowId | Type::TrxId => Scalar::Unsigned,
            Type::Year => Scalar::Year,
            Type::Float { .. } => Scalar::Float,
            Type::Double { .. } => Scalar::Double,
            Type::Decimal { precision, scale } => Scalar::Decimal { precision, scale },
            Type::Date => Scalar::Date,
            Type::Time { fsp } => Scalar::Time { fsp },
            Type::DateTime { fsp } => Scalar::DateTime { fsp },
            Type::Timestamp { fsp } => Scalar::Timestamp { fsp },
            Type::OldTime => Scalar::OldTime,
            Type::OldDateTime => Scalar::OldDateTime,
            Type::OldTimestamp => Scalar::Timestamp { fsp: 0 },
            Type::Char { .. } | Type::Varchar { .. } | Type::Blob { .. } if !charset.is_binary() => {
                return Self::Text { charset, padded: matches!(column.kind, Type::Char { .. }) };
            }
            Type::Char { .. } | Type::Varchar { .. } | Type::Blob { .. } => return Self::Bytes,
            Type::Geometry | Type::Vector { .. } | Type::RollPtr => return Self::Bytes,
            Type::Enum => return Self::Enum,
            Type::Set => return Self::Set,
            Type::Json => return Self::Json,
            #[allow(unreachable_patterns)]
            _ => return Self::Bytes,
        })
    }
}

/// Whether SELECT pads the column's numbers, with ZEROFILL's zeros or to a fixed count of decimals.
pub(crate) fn is_padded(column: &Column) -> bool {
    use ColumnType::{Double, Float, Year};
    column.zerofill.is_some()
        || matches!(column.kind, Year | Float { decimals: Some(_) } | Double { decimals: Some(_) })
}

/// Writes a value as UTF-8, as SELECT prints it; binary strings as `0x` and hex.
pub(crate) fn write_text(
    column: &Column,
    stored: Stored<'_>,
    zone: Option<&TimeZone>,
    out: &mut Buffer,
) -> Result<Fidelity, Invalid> {
    let start = out.len();
    match Family::of(column) {
        Family::Scalar(_) | Family::Enum | Family::Set if stored.len() != column.max_size() => {
            return Err(Invalid::Size);
        }
        Family::Scalar(scalar) => {
            match column.kind {
                ColumnType::Float { decimals: Some(decimals) } | ColumnType::Double { decimals: Some(decimals) } => {
                    number::write_fixed(scalar.real(stored), decimals, out)?;
                }
                _ => scalar.write(stored, zone, out)?,
            }
            let width = if scalar == Scalar::Year { 4 } else { column.zerofill.unwrap_or(0).into() };
            out.insert(start, b'0', usize::saturating_sub(width, out.len() - start));
        }
        Family::Text { charset, padded } => {
            return Ok(charset.convert(if padded { charset.trim_padding(stored.bytes()) } else { stored.bytes() }, out));
        }
        Family::Bytes => {
            out.extend("0x");
            out.hex(stored.bytes());
        }
        // Number 0 is the empty value that a rejected insert leaves.
        Family::Enum => match (stored.unsigned() as usize).checked_sub(1) {
            Some(index) => out.extend(column.members.get(index).ok_or(Invalid::Range)?),
            None => return Ok(Fidelity::Lossy),
        },
        Family::Set => {
            let mut bits = stored.unsigned();
            while bits != 0 {
                out.block(b",", usize::from(out.len() > start));
                out.extend(column.members.get(bits.trailing_zeros() as usize).ok_or(Invalid::Range)?);
                bits &= bits - 1;
            }
        }
        Family::Json => drop(write_json(stored.bytes(), column.has_old_json_text, out)?),
    }
    Ok(Fidelity::Exact)
}

/// [`write_text`] as a string, with TIMESTAMP in UTC.
pub(crate) fn text_of(column: &Column, bytes: &[u8]) -> Result<String> {
    let mut out = Buffer::default();
    write_text(column, bytes.into(), None, &mut out).map_err(|invalid| invalid.in_column(column))?;
    Ok(out.text().into_owned())
}

#[cfg(test)]
pub(crate) mod tests {
    use proptest::test_runner::{Config, RngSeed};

    use super::Buffer;

    pub fn written(write: impl FnOnce(&mut Buffer)) -> String {
        let mut out = Buffer::default();
        write(&mut out);
        out.text().into_owned()
    }

    pub fn seeded() -> Config {
        Config { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
    }
}
