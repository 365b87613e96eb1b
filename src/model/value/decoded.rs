//! From a column and its stored bytes to a value, and to the text that SELECT prints for it.

use std::borrow::Cow;

use jiff::tz::TimeZone;

use super::{
    Append, Buffer, Encoded, Escapes, Family, Invalid, Scalar, Stored, compressed, number, with_vectors, write_json,
};
use crate::model::charset::{Charset, Fidelity};
use crate::model::schema::{Column, ColumnType};
use crate::support::error::Result;

/// A stored value with its size checked, its compression undone and its padding removed. Every output starts from it.
pub(crate) enum Decoded<'a> {
    Scalar(Scalar, Stored<'a>),
    Text(&'static Charset, Cow<'a, [u8]>),
    Bytes(Cow<'a, [u8]>),
    /// The member's number, from 1. Number 0 is the empty value that a rejected insert leaves.
    Enum(u64),
    /// A bit for each member.
    Set(u64),
    /// A document in MySQL's binary form.
    Json(Stored<'a>),
}

impl<'a> Decoded<'a> {
    pub fn new(column: &Column, stored: Stored<'a>) -> Result<Self, Invalid> {
        let plain = |bytes: &'a [u8]| match column.is_compressed {
            true => compressed::unpack(bytes, column.max_size()),
            false => Ok(bytes.into()),
        };
        Ok(match Family::of(column) {
            Family::Scalar(_) | Family::Enum | Family::Set if stored.len() != column.max_size() => {
                return Err(Invalid::Size);
            }
            Family::Scalar(scalar) => Self::Scalar(scalar, stored),
            Family::Text { charset, padded: true } => Self::Text(charset, charset.trim_padding(stored.bytes()).into()),
            Family::Text { charset, padded: false } => Self::Text(charset, plain(stored.bytes())?),
            Family::Bytes => Self::Bytes(plain(stored.bytes())?),
            Family::Enum => Self::Enum(stored.unsigned()),
            Family::Set => Self::Set(stored.unsigned()),
            Family::Json => Self::Json(stored),
        })
    }

    /// Writes it as UTF-8, as SELECT prints it; binary strings as `0x` and hex.
    pub fn write_text(&self, column: &Column, zone: Option<&TimeZone>, out: &mut Buffer) -> Result<Fidelity, Invalid> {
        let member = |index: u64| column.members.get(index as usize).ok_or(Invalid::Range);
        match *self {
            Self::Scalar(scalar, stored) => write_padded(column, scalar, stored, zone, out)?,
            Self::Text(charset, ref bytes) => return Ok(write_converted(charset, bytes, out)),
            Self::Bytes(ref bytes) => {
                out.extend("0x");
                out.hex(&**bytes);
            }
            Self::Enum(0) => return Ok(Fidelity::Lossy),
            Self::Enum(number) => out.extend(member(number - 1)?),
            Self::Set(mut bits) => {
                let start = out.len();
                while bits != 0 {
                    out.block(b",", usize::from(out.len() > start));
                    out.extend(member(bits.trailing_zeros().into())?);
                    bits &= bits - 1;
                }
            }
            Self::Json(document) => {
                if write_json(document.bytes(), column.has_old_json_text, out)?.is_lossy {
                    return Ok(Fidelity::Lossy);
                }
            }
        }
        Ok(Fidelity::Exact)
    }
}

/// With ZEROFILL's zeros, and a fixed count of decimals where the column has one.
fn write_padded(
    column: &Column,
    scalar: Scalar,
    stored: Stored<'_>,
    zone: Option<&TimeZone>,
    out: &mut Buffer,
) -> Result<(), Invalid> {
    let start = out.len();
    match column.kind {
        ColumnType::Float { decimals: Some(decimals) } | ColumnType::Double { decimals: Some(decimals) } => {
            number::write_fixed(scalar.real(stored), decimals, out)?;
        }
        _ => scalar.write(stored, zone, out)?,
    }
    let width: usize = if scalar == Scalar::Year { 4 } else { column.zerofill.unwrap_or(0).into() };
    if let Some(zeros @ 1..) = width.checked_sub(out.len() - start) {
        out.insert(start, b'0', zeros);
    }
    Ok(())
}

/// As [`Charset::convert`], and for the usual text much faster.
pub(crate) fn write_converted(charset: &'static Charset, bytes: &[u8], out: &mut Buffer) -> Fidelity {
    let start = out.len();
    let copy = |encoded| with_vectors!(simd => Escapes::NONE.copy_text(simd, encoded, bytes.into(), out));
    if Encoded::of(charset).and_then(copy).is_some() {
        return Fidelity::Exact;
    }
    out.truncate(start);
    charset.convert(bytes, out)
}

/// [`Decoded::write_text`] for a stored value.
pub(crate) fn write_text(
    column: &Column,
    stored: Stored<'_>,
    zone: Option<&TimeZone>,
    out: &mut Buffer,
) -> Result<Fidelity, Invalid> {
    Decoded::new(column, stored)?.write_text(column, zone, out)
}

/// [`write_text`] as a string, with TIMESTAMP in UTC.
pub(crate) fn text_of(column: &Column, bytes: &[u8]) -> Result<String> {
    let mut out = Buffer::default();
    write_text(column, bytes.into(), None, &mut out).map_err(|invalid| invalid.in_column(column))?;
    Ok(out.text().into_owned())
}

/// A value for a program to compute with.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Typed {
    Signed(i64),
    /// Also a BIT.
    Unsigned(u64),
    Real(f64),
    /// Any other type but the binary ones, as SELECT prints it. TIMESTAMP is in UTC.
    Text(String),
    Bytes(Vec<u8>),
}

pub(crate) fn typed(column: &Column, bytes: &[u8]) -> Result<Typed, Invalid> {
    Ok(match Decoded::new(column, bytes.into())? {
        Decoded::Scalar(Scalar::Signed, stored) => Typed::Signed(stored.signed()),
        Decoded::Scalar(Scalar::Unsigned, stored) => Typed::Unsigned(stored.unsigned()),
        Decoded::Scalar(real @ (Scalar::Float | Scalar::Double), stored) => {
            Typed::Real(Some(real.real(stored)).filter(|number| number.is_finite()).ok_or(Invalid::Range)?)
        }
        Decoded::Bytes(bytes) => Typed::Bytes(bytes.into_owned()),
        other => {
            let mut text = Buffer::default();
            other.write_text(column, None, &mut text)?;
            Typed::Text(text.text().into_owned())
        }
    })
}
