//! Bounds-checked reads of a `.frm`, whose numbers are little-endian.

use crate::model::charset::Charset;
use crate::support::error::{Error, Result};

/// A place in one section of the file.
#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    rest: &'a [u8],
    /// Of `rest`, in the file.
    offset: usize,
    section: &'static str,
}

impl<'a> Reader<'a> {
    /// From `offset` to the end of the file.
    pub fn at(file: &'a [u8], offset: usize, section: &'static str) -> Self {
        Self { rest: file.get(offset..).unwrap_or_default(), offset, section }
    }

    pub fn remaining(&self) -> usize {
        self.rest.len()
    }

    pub fn damaged(&self) -> Error {
        Error::new(format!("the .frm is damaged or cut short in its {}", self.section)).at_offset(self.offset)
    }

    pub fn bytes(&mut self, count: usize) -> Result<&'a [u8]> {
        let (bytes, rest) = self.rest.split_at_checked(count).ok_or_else(|| self.damaged())?;
        (self.rest, self.offset) = (rest, self.offset + count);
        Ok(bytes)
    }

    /// The next `length` bytes, as a section of their own.
    pub fn section(&mut self, length: usize, section: &'static str) -> Result<Self> {
        self.section = section;
        let offset = self.offset;
        Ok(Self { rest: self.bytes(length)?, offset, section })
    }

    pub fn byte(&mut self) -> Result<u8> {
        Ok(self.number(1)? as u8)
    }

    /// An unsigned number of one to four bytes.
    pub fn number(&mut self, size: usize) -> Result<usize> {
        Ok(self.bytes(size)?.iter().rfold(0, |number, byte| number << 8 | usize::from(*byte)))
    }

    /// The number at a fixed place further on, without moving.
    pub fn field(mut self, (offset, size): (usize, usize)) -> Result<usize> {
        self.bytes(offset)?;
        self.number(size)
    }

    /// Bytes that follow their length, which takes `size` bytes.
    pub fn counted(&mut self, size: usize) -> Result<&'a [u8]> {
        let length = self.number(size)?;
        self.bytes(length)
    }

    /// The bytes before the next NUL, which is passed too.
    pub fn terminated(&mut self) -> Result<&'a [u8]> {
        let length = self.rest.iter().position(|byte| *byte == 0).ok_or_else(|| self.damaged())?;
        Ok(&self.bytes(length + 1)?[..length])
    }

    /// A list of names. It starts with a byte that none of them holds, which then ends each.
    pub fn names(&mut self) -> Result<Vec<&'a [u8]>> {
        match self.terminated()? {
            [] | [_] => Ok(Vec::new()),
            [separator, names @ .., last] if last == separator => Ok(names.split(|byte| byte == separator).collect()),
            _ => Err(self.damaged()),
        }
    }
}

/// A name or comment. Bytes that are not UTF-8, which old servers let in, become `?` as on the server.
pub(super) fn text(bytes: &[u8]) -> String {
    Charset::named("utf8mb4").map(|charset| charset.to_utf8(bytes)).unwrap_or_default()
}
