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
    is_large: bool,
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

    /// The entries from this one on.
    #[inline(always)]
    pub fn entries(&self, first: usize) -> Result<Entries<'a>, Invalid> {
        let (key_size, value_size) = (if self.is_object { self.width() + 2 } else { 0 }, self.width() + 1);
        let (keys, values) = (2 * self.width(), 2 * self.width() + self.count * key_size);
        let end = values + self.count * value_size;
        let table = |range| self.bytes.bytes().get(range).ok_or(Invalid::Json);
        Ok(Entries {
            list: *self,
            keys: table(keys + first * key_size..values)?,
            values: table(values + first * value_size..end)?,
            end,
            is_begun: false,
        })
    }

    /// An entry's key, in an object, and its value.
    pub fn entry(&self, index: usize) -> Result<(Option<Stored<'a>>, Json<'a>), Invalid> {
        let mut entries = self.entries(index)?;
        Ok((self.is_object.then(|| entries.key()).transpose()?, entries.value()?.read()?))
    }
}

/// What is left of a container's two tables.
#[derive(Clone, Copy)]
pub(super) struct Entries<'a> {
    list: Container<'a>,
    keys: &'a [u8],
    values: &'a [u8],
    /// Where the tables end, and what they point to starts.
    end: usize,
    /// Whether a value has been taken.
    pub is_begun: bool,
}

/// A value's kind, and where it is in its container.
#[derive(Clone, Copy)]
pub(super) struct Unread<'a> {
    bytes: Stored<'a>,
    kind: u8,
    at: usize,
}

/// A count, an offset or a length.
#[inline(always)]
fn number(bytes: &[u8]) -> usize {
    match *bytes {
        [low, high] => u16::from_le_bytes([low, high]).into(),
        [first, second, third, fourth] => u32::from_le_bytes([first, second, third, fourth]) as usize,
        _ => 0,
    }
}

impl<'a> Entries<'a> {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// Whether the container is large, and whether it is an object.
    #[inline(always)]
    pub fn kind(&self) -> (bool, bool) {
        (self.list.is_large, self.list.is_object)
    }

    /// Itself, for a caller that knows its kind as constants.
    #[inline(always)]
    pub fn known_as(self, (is_large, is_object): (bool, bool)) -> Self {
        Self { list: Container { is_large, is_object, ..self.list }, ..self }
    }

    /// The next key. Its entry is its offset and its length.
    #[inline(always)]
    pub fn key(&mut self) -> Result<Stored<'a>, Invalid> {
        let entry;
        (entry, self.keys) = self.keys.split_at_checked(self.list.width() + 2).ok_or(Invalid::Json)?;
        let (offset, len) = entry.split_at(self.list.width());
        self.list.bytes.get(number(offset), number(len)).ok_or(Invalid::Json)
    }

    /// The next value. Its entry is its kind and its offset, or the value itself where that fits.
    #[inline(always)]
    pub fn value(&mut self) -> Result<Unread<'a>, Invalid> {
        let place = self.end - self.values.len();
        let entry;
        (entry, self.values) = self.values.split_at_checked(self.list.width() + 1).ok_or(Invalid::Json)?;
        self.is_begun = true;
        let (kind, offset) = (entry[0], number(&entry[1..]));
        let is_inline = kind != STRING && (matches!(kind, 4..=6) || (self.list.is_large && matches!(kind, 7 | 8)));
        match is_inline {
            true => Ok(Unread { bytes: self.list.bytes, kind, at: place + 1 }),
            false if offset > place => Ok(Unread { bytes: self.list.bytes, kind, at: offset }),
            false => Err(Invalid::Json),
        }
    }
}

impl<'a> Unread<'a> {
    /// `None` for a value of any other kind.
    #[inline(always)]
    pub fn string(self) -> Option<Result<Stored<'a>, Invalid>> {
        if self.kind == STRING { Some(counted(self.bytes, self.at)) } else { None }
    }

    #[inline(always)]
    pub fn read(self) -> Result<Json<'a>, Invalid> {
        Json::parse(self.kind, self.bytes, self.at)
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
