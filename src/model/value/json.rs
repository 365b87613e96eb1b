//! MySQL's binary JSON (sql-common/json_binary.h), read one value at a time.

use super::{Invalid, Short, Stored, decimal, temporal};
use crate::model::schema::ColumnType;

/// The server stops at 100.
pub(super) const MAX_JSON_DEPTH: usize = 200;

/// The commonest kind of value.
const STRING: u8 = 12;

// The numbers of `enum_field_types` that an opaque value can carry.
const TIMESTAMP: u8 = 7;
const DATE: u8 = 10;
const TIME: u8 = 11;
const DATETIME: u8 = 12;
const NEWDECIMAL: u8 = 246;

#[derive(Clone, Copy)]
pub(super) enum Json<'a> {
    Container(Container<'a>),
    Literal(&'static str),
    Signed(i64),
    Unsigned(u64),
    Double(f64),
    /// The server does not always check that it is UTF-8.
    String(Stored<'a>),
    /// A value of another SQL type, with that type's number.
    Opaque(u8, &'a [u8]),
}

/// An object or an array: a count, a size, a table of keys for an object, a table of values, and then what they
/// point to.
#[derive(Clone, Copy)]
pub(super) struct Container<'a> {
    bytes: Stored<'a>,
    pub count: usize,
    /// Whether counts and offsets take four bytes, not two.
    pub is_large: bool,
    pub is_object: bool,
}

#[inline(always)]
fn field<const N: usize>(bytes: Stored<'_>, at: usize) -> Result<[u8; N], Invalid> {
    bytes.bytes().get(at..at + N).and_then(|field| field.first_chunk()).copied().ok_or(Invalid::Json)
}

/// The bytes after a length of seven bits to a byte, which starts at `at`.
#[inline(always)]
fn counted(bytes: Stored<'_>, at: usize) -> Result<Stored<'_>, Invalid> {
    if let Ok([len @ ..0x80]) = field(bytes, at) {
        return bytes.get(at + 1, len.into()).ok_or(Invalid::Json);
    }
    let (mut len, mut size) = (0u64, 0);
    loop {
        let [byte] = field(bytes, at + size)?;
        len |= u64::from(byte & 0x7F) << (7 * size);
        size += 1;
        match byte {
            ..0x80 => return usize::try_from(len).ok().and_then(|len| bytes.get(at + size, len)).ok_or(Invalid::Json),
            _ if size == 5 => return Err(Invalid::Json),
            _ => {}
        }
    }
}

impl<'a> Json<'a> {
    /// An empty value is what a NOT NULL column holds where nothing was given.
    #[inline(always)]
    pub fn document(bytes: Stored<'a>) -> Result<Self, Invalid> {
        let Ok([kind]) = field(bytes, 0) else { return Ok(Self::Literal("null")) };
        Self::parse(kind, bytes, 1)
    }

    #[inline(always)]
    fn parse(kind: u8, bytes: Stored<'a>, at: usize) -> Result<Self, Invalid> {
        Ok(match kind {
            STRING => Self::String(counted(bytes, at)?),
            0..=3 => Self::Container(Container::parse(bytes, at, kind & 1 != 0, kind < 2)?),
            4 => Self::Literal(
                ["null", "true", "false"].get(usize::from(field::<1>(bytes, at)?[0])).ok_or(Invalid::Json)?,
            ),
            5 => Self::Signed(i16::from_le_bytes(field(bytes, at)?).into()),
            6 => Self::Unsigned(u16::from_le_bytes(field(bytes, at)?).into()),
            7 => Self::Signed(i32::from_le_bytes(field(bytes, at)?).into()),
            8 => Self::Unsigned(u32::from_le_bytes(field(bytes, at)?).into()),
            9 => Self::Signed(i64::from_le_bytes(field(bytes, at)?)),
            10 => Self::Unsigned(u64::from_le_bytes(field(bytes, at)?)),
            11 => Self::Double(f64::from_le_bytes(field(bytes, at)?)),
            15 => Self::Opaque(field::<1>(bytes, at)?[0], counted(bytes, at + 1)?.bytes()),
            _ => return Err(Invalid::Json),
        })
    }
}

impl<'a> Container<'a> {
    #[inline(always)]
    fn parse(bytes: Stored<'a>, at: usize, is_large: bool, is_object: bool) -> Result<Self, Invalid> {
        let around = Self { bytes, count: 0, is_large, is_object };
        let (count, size) = (around.offset(at)?, around.offset(at + around.width())?);
        Ok(Self { bytes: bytes.get(at, size).filter(|_| count <= size / 3).ok_or(Invalid::Json)?, count, ..around })
    }

    /// Of counts and offsets.
    #[inline(always)]
    fn width(&self) -> usize {
        if self.is_large { 4 } else { 2 }
    }

    #[inline(always)]
    fn offset(&self, at: usize) -> Result<usize, Invalid> {
        Ok(match self.is_large {
            true => u32::from_le_bytes(field(self.bytes, at)?) as usize,
            false => u16::from_le_bytes(field(self.bytes, at)?).into(),
        })
    }

    /// Itself, for a caller that knows its kind as constants.
    #[inline(always)]
    pub fn known_as(self, is_large: bool, is_object: bool) -> Self {
        Self { is_large, is_object, ..self }
    }

    /// An entry's key, in an object, and its value.
    pub fn entry(&self, index: usize) -> Result<(Option<Stored<'a>>, Json<'a>), Invalid> {
        Ok((self.is_object.then(|| self.key(index)).transpose()?, self.value(index)?))
    }

    /// A key's entry is its offset and its length.
    #[inline(always)]
    fn key_entry(&self, index: usize) -> usize {
        2 * self.width() + index * (self.width() + 2)
    }

    #[inline(always)]
    pub fn key(&self, index: usize) -> Result<Stored<'a>, Invalid> {
        let entry = self.key_entry(index);
        let len = u16::from_le_bytes(field(self.bytes, entry + self.width())?);
        self.bytes.get(self.offset(entry)?, len.into()).ok_or(Invalid::Json)
    }

    /// A value's entry is its kind and its offset, or the value itself where that fits.
    #[inline(always)]
    pub fn value(&self, index: usize) -> Result<Json<'a>, Invalid> {
        let entry = self.key_entry(if self.is_object { self.count } else { 0 }) + index * (self.width() + 1);
        let (offset, [kind]) = (self.offset(entry + 1)?, field(self.bytes, entry)?);
        if kind == STRING && offset > entry {
            return counted(self.bytes, offset).map(Json::String);
        }
        let is_inline = matches!(kind, 4..=6) || (self.is_large && matches!(kind, 7 | 8));
        let start = if is_inline { entry + 1 } else { offset };
        if start > entry && start <= self.bytes.len() {
            Json::parse(kind, self.bytes, start)
        } else {
            Err(Invalid::Json)
        }
    }
}

/// The types inside JSON that have a text of their own.
#[derive(Clone, Copy)]
pub(super) enum Opaque<'a> {
    Decimal { precision: u8, scale: u8, digits: &'a [u8] },
    Date(i64),
    Time(i64),
    DateTime(i64),
}

impl<'a> Opaque<'a> {
    /// `None` for any other type.
    pub fn parse(kind: u8, bytes: &'a [u8]) -> Result<Option<Self>, Invalid> {
        let packed = || field(bytes.into(), 0).map(i64::from_le_bytes);
        Ok(Some(match (kind, bytes) {
            (NEWDECIMAL, &[precision, scale, ref digits @ ..]) => {
                let whole = precision.checked_sub(scale).ok_or(Invalid::Json)?;
                if digits.len() < ColumnType::decimal_bytes(whole) + ColumnType::decimal_bytes(scale) {
                    return Err(Invalid::Json);
                }
                Self::Decimal { precision, scale, digits }
            }
            (DATE, _) => Self::Date(packed()?),
            (TIME, _) => Self::Time(packed()?),
            (DATETIME | TIMESTAMP, _) => Self::DateTime(packed()?),
            _ => return Ok(None),
        }))
    }

    pub fn write(self, out: &mut Short<'_>) -> Result<(), Invalid> {
        match self {
            Self::Decimal { precision, scale, digits } => decimal::write(digits.into(), precision, scale, out),
            Self::Date(packed) => temporal::packed_date(packed as u64 >> 24, out),
            Self::Time(packed) => temporal::time(packed, 6, out),
            Self::DateTime(packed) => temporal::datetime(packed, 6, out),
        }
    }
}

/// The lines of the string that the server prints for a type with no text of its own.
pub(super) fn base64_lines(kind: u8, bytes: &[u8]) -> Vec<String> {
    use base64::Engine;
    let mut lines: Vec<String> = bytes.chunks(57).map(|line| base64::prelude::BASE64_STANDARD.encode(line)).collect();
    lines.resize(lines.len().max(1), String::new());
    lines[0].insert_str(0, &format!("base64:type{kind}:"));
    lines
}
