//! Stored bytes to values and their text, a file for each family of types.
//!
//! [`Decoded`] is the one way from a column and its bytes to a value. The row loop chooses its writers once for a whole
//! column, and calls the same functions.

mod address;
mod append;
mod buffer;
mod check;
mod compressed;
mod decimal;
mod decoded;
mod escapes;
mod json;
mod json_sql;
mod json_text;
mod number;
mod scalar;
mod short;
mod stored;
mod temporal;
mod vectors;
mod window;

pub(crate) use append::Append;
pub(crate) use buffer::Buffer;
pub(crate) use check::Check;
pub(crate) use compressed::{GREATEST_RATIO, unpacked_size};
pub(crate) use decimal::SmallDecimal;
pub(crate) use decoded::{Decoded, Typed, text_of, typed, write_converted, write_text};
pub(crate) use escapes::{Encoded, Escapes, GROWTH};
pub(crate) use json_sql::write_json_sql;
pub(crate) use json_text::{JsonEscapes, is_json_list, write_json};
pub(crate) use number::{float_survives_double, write_real};
pub(crate) use scalar::Scalar;
use short::Short;
pub(crate) use stored::Stored;
pub(crate) use vectors::{Prefetch, with_vectors};
pub(crate) use window::Window;

use crate::model::charset::Charset;
use crate::model::schema::{Column, ColumnType};
use crate::support::error::Error;

/// Why some bytes are no value of their type. It is one word because every value's writer returns it: anything
/// smaller makes the compiler split the value that shares its place in a `Result` into bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(usize)]
pub(crate) enum Invalid {
    Size,
    Range,
    Text,
    Json,
    JsonDepth,
    Compression,
}

impl Invalid {
    #[cold]
    pub fn in_column(self, column: &Column) -> Error {
        let fault = match self {
            Self::Size => "a value of the wrong length".into(),
            Self::Range => "a value outside its type's range".into(),
            Self::Text => format!("bytes that are not {} text", column.collation.charset.name),
            Self::Json => "no valid JSON document".into(),
            Self::JsonDepth => format!("JSON nested more than {} deep", json::MAX_JSON_DEPTH),
            Self::Compression => "a COMPRESSED value that does not decompress".into(),
        };
        Error::new(format!("column `{}` holds {fault}", column.original_name()))
    }
}

/// How a column's bytes become text, once a COMPRESSED value is inflated.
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
            Type::HiresTime { fsp } => Scalar::HiresTime { fsp },
            Type::HiresDateTime { fsp } => Scalar::HiresDateTime { fsp },
            Type::HiresTimestamp { fsp } => Scalar::HiresTimestamp { fsp },
            Type::Uuid { always_swapped } => Scalar::Uuid { always_swapped },
            Type::Inet4 => Scalar::Inet4,
            Type::Inet6 => Scalar::Inet6,
            Type::Char { .. } | Type::Varchar { .. } | Type::Blob { .. } if !charset.is_binary() => {
                return Self::Text { charset, padded: matches!(column.kind, Type::Char { .. }) };
            }
            Type::Char { .. } | Type::Varchar { .. } | Type::Blob { .. } => return Self::Bytes,
            Type::Geometry | Type::Vector { .. } | Type::RollPtr => return Self::Bytes,
            Type::Enum => return Self::Enum,
            Type::Set => return Self::Set,
            Type::Json => return Self::Json,
        })
    }
}

/// Whether SELECT pads the column's numbers, with ZEROFILL's zeros or to a fixed count of decimals.
pub(crate) fn is_padded(column: &Column) -> bool {
    use ColumnType::{Double, Float, Year};
    column.zerofill.is_some()
        || matches!(column.kind, Year | Float { decimals: Some(_) } | Double { decimals: Some(_) })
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
