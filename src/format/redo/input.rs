//! The numbers of a redo or undo record (include/mach0data.ic).

/// Why a record could not be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unread {
    /// The bytes end before the record does.
    Incomplete,
    UnknownType(u8),
    Malformed,
}

pub(crate) type Parsed<T> = Result<T, Unread>;

/// The bytes that are still to be read.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    #[inline]
    pub fn bytes(&mut self, len: usize) -> Parsed<&'a [u8]> {
        self.0.split_off(..len).ok_or(Unread::Incomplete)
    }

    /// A big-endian number of up to eight bytes.
    #[inline]
    pub fn fixed(&mut self, len: usize) -> Parsed<u64> {
        Ok(self.bytes(len)?.iter().fold(0, |number, byte| number << 8 | u64::from(*byte)))
    }

    #[inline]
    pub fn u8(&mut self) -> Parsed<u8> {
        self.0.split_off_first().copied().ok_or(Unread::Incomplete)
    }

    /// Two bytes: an offset in a page, a length or a count.
    #[inline]
    pub fn u16(&mut self) -> Parsed<usize> {
        Ok(usize::from(self.u8()?) << 8 | usize::from(self.u8()?))
    }

    /// Bytes that follow their two-byte length.
    pub fn counted(&mut self) -> Parsed<&'a [u8]> {
        let len = self.u16()?;
        self.bytes(len)
    }

    /// A number whose leading one bits give its size. The last three forms are for numbers near 2³².
    #[inline]
    pub fn compressed(&mut self) -> Parsed<u32> {
        let first = self.u8()?;
        let (high, more, ones) = match first {
            ..0x80 => return Ok(first.into()),
            0x80..0xC0 => (first & 0x3F, 1, 0),
            0xC0..0xE0 => (first & 0x1F, 2, 0),
            0xE0..0xF0 => (first & 0x0F, 3, 0),
            0xF0..0xF8 => (0, 4, 0),
            0xF8..0xFC => (first & 0x03, 1, 0xFFFF_FC00),
            0xFC..0xFE => (first & 0x01, 2, 0xFFFE_0000),
            0xFE.. => (0, 3, 0xFF00_0000),
        };
        Ok((u64::from(high) << (8 * more) | self.fixed(more)?) as u32 | ones)
    }

    /// Eight bytes, of which the high four are compressed.
    pub fn compressed_u64(&mut self) -> Parsed<u64> {
        Ok(u64::from(self.compressed()?) << 32 | self.fixed(4)?)
    }

    /// Eight bytes as one compressed number, or as two after a byte 0xFF.
    pub fn much_compressed(&mut self) -> Parsed<u64> {
        let mut high = 0;
        if let Some(rest) = self.0.strip_prefix(&[0xFF]) {
            self.0 = rest;
            high = self.compressed()?;
        }
        Ok(u64::from(high) << 32 | u64::from(self.compressed()?))
    }

    /// What was read since `earlier`, a copy of this input.
    pub fn since(self, earlier: Self) -> &'a [u8] {
        &earlier.0[..earlier.0.len() - self.0.len()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_compressed_form() {
        let forms: [(&[u8], u32); 8] = [
            (&[0x7F], 0x7F),
            (&[0xBF, 0xFF], 0x3FFF),
            (&[0xC0, 0x40, 0x00], 0x4000),
            (&[0xE0, 0x20, 0, 0], 0x20_0000),
            (&[0xF0, 0xFF, 0xFF, 0xFF, 0xEF], 0xFFFF_FFEF),
            (&[0xFB, 0xFF], u32::MAX),
            (&[0xFC, 0, 1], 0xFFFE_0001),
            (&[0xFE, 0, 0, 1], 0xFF00_0001),
        ];
        for (bytes, number) in forms {
            assert_eq!(Input(bytes).compressed(), Ok(number));
            assert_eq!(Input(&bytes[..bytes.len() - 1]).compressed(), Err(Unread::Incomplete));
        }
    }
}
