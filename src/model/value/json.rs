//! MySQL's binary JSON (sql-common/json_binary.h), read one value at a time.

use byteorder::{ByteOrder, LittleEndian};

use super::Invalid;

#[derive(Clone, Copy)]
pub(super) enum Json<'a> {
    Object(Container<'a>),
    Array(Container<'a>),
    Literal(&'static str),
    Signed(i64),
    Unsigned(u64),
    Double(f64),
    String(&'a [u8]),
    /// A value of another SQL type, with that type's number.
    Opaque(u8, &'a [u8]),
}

/// A count, a size, a table of keys for an object, a table of values, and then what they point to.
#[derive(Clone, Copy)]
pub(super) struct Container<'a> {
    bytes: &'a [u8],
    /// Of counts and offsets: 2 in the small form, 4 in the large.
    width: usize,
    keyed: bool,
    pub count: usize,
}

fn number(bytes: &[u8], at: usize, size: usize) -> Result<u64, Invalid> {
    let field = bytes.get(at..).and_then(|rest| rest.get(..size)).ok_or(Invalid::Json)?;
    Ok(LittleEndian::read_uint(field, size))
}

/// Bytes after a length of seven bits to a byte.
fn counted(bytes: &[u8]) -> Result<&[u8], Invalid> {
    let last = bytes.iter().take(5).position(|byte| *byte < 0x80).ok_or(Invalid::Json)?;
    let len = bytes[..=last].iter().rfold(0u64, |len, byte| len << 7 | u64::from(byte & 0x7F));
    usize::try_from(len).ok().and_then(|len| bytes[last + 1..].get(..len)).ok_or(Invalid::Json)
}

impl<'a> Json<'a> {
    /// An empty value is what a NOT NULL column holds where nothing was given.
    pub fn document(bytes: &'a [u8]) -> Result<Self, Invalid> {
        bytes.split_first().map_or(Ok(Self::Literal("null")), |(kind, rest)| Self::parse(*kind, rest))
    }

    fn parse(kind: u8, bytes: &'a [u8]) -> Result<Self, Invalid> {
        Ok(match kind {
            0 | 1 => Self::Object(Container::parse(bytes, 2 << kind, true)?),
            2 | 3 => Self::Array(Container::parse(bytes, 2 << (kind - 2), false)?),
            4 => Self::Literal(["null", "true", "false"].get(number(bytes, 0, 1)? as usize).ok_or(Invalid::Json)?),
            5 => Self::Signed((number(bytes, 0, 2)? as i16).into()),
            6 => Self::Unsigned(number(bytes, 0, 2)?),
            7 => Self::Signed((number(bytes, 0, 4)? as i32).into()),
            8 => Self::Unsigned(number(bytes, 0, 4)?),
            9 => Self::Signed(number(bytes, 0, 8)? as i64),
            10 => Self::Unsigned(number(bytes, 0, 8)?),
            11 => Self::Double(f64::from_bits(number(bytes, 0, 8)?)),
            12 => Self::String(counted(bytes)?),
            15 => Self::Opaque(number(bytes, 0, 1)? as u8, counted(&bytes[1..])?),
            _ => return Err(Invalid::Json),
        })
    }
}

impl<'a> Container<'a> {
    fn parse(bytes: &'a [u8], width: usize, keyed: bool) -> Result<Self, Invalid> {
        let (count, size) = (number(bytes, 0, width)?, number(bytes, width, width)?);
        let bytes = bytes.get(..size as usize).filter(|_| count <= size / 3).ok_or(Invalid::Json)?;
        Ok(Self { bytes, width, keyed, count: count as usize })
    }

    /// `None` in an array.
    pub fn key(&self, index: usize) -> Result<Option<&'a [u8]>, Invalid> {
        if !self.keyed {
            return Ok(None);
        }
        let entry = 2 * self.width + index * (self.width + 2);
        let (start, len) = (number(self.bytes, entry, self.width)?, number(self.bytes, entry + self.width, 2)?);
        self.bytes.get(start as usize..).and_then(|rest| rest.get(..len as usize)).map(Some).ok_or(Invalid::Json)
    }

    pub fn value(&self, index: usize) -> Result<Json<'a>, Invalid> {
        let keys = if self.keyed { self.count * (self.width + 2) } else { 0 };
        let entry = 2 * self.width + keys + index * (self.width + 1);
        let kind = number(self.bytes, entry, 1)? as u8;
        let inline = matches!(kind, 4..=6) || (self.width == 4 && matches!(kind, 7 | 8));
        let start = if inline { entry + 1 } else { number(self.bytes, entry + 1, self.width)? as usize };
        Json::parse(kind, self.bytes.get(start..).filter(|_| start > entry).ok_or(Invalid::Json)?)
    }
}
