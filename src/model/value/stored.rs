//! A stored value that can be read in whole words.

/// A stored value, with whatever follows it in its page. Reading a whole word or vector past the end
/// and masking the excess is much faster than a loop over the exact bytes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stored<'a> {
    onward: &'a [u8],
    len: usize,
}

impl<'a> Stored<'a> {
    #[inline(always)]
    pub fn within(page: &'a [u8], start: usize, len: usize) -> Self {
        Self { onward: page.get(start..).unwrap_or_default(), len }
    }

    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        self.onward.get(..self.len).unwrap_or(self.onward)
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn part(self, range: std::ops::Range<usize>) -> Self {
        Self::within(self.onward, range.start, range.end.wrapping_sub(range.start))
    }

    /// `len` bytes from `start`, where they are within the value.
    #[inline(always)]
    pub fn get(self, start: usize, len: usize) -> Option<Self> {
        let onward = self.onward.get(start..).filter(|_| start <= self.len && len <= self.len - start)?;
        Some(Self { onward, len })
    }

    /// For a character set whose space is the byte 0x20.
    #[inline(always)]
    pub fn without_trailing_spaces(mut self) -> Self {
        while let Some(word) = self.bytes().last_chunk() {
            let spaces = (u64::from_le_bytes(*word) ^ u64::from_le_bytes([b' '; 8])).leading_zeros() as usize / 8;
            self.len = self.bytes().len() - spaces;
            if spaces < 8 {
                return self;
            }
        }
        Self { len: self.bytes().iter().rposition(|byte| *byte != b' ').map_or(0, |last| last + 1), ..self }
    }

    /// `N` bytes from `start`, with zeros where the page ends.
    #[inline(always)]
    pub fn block<const N: usize>(self, start: usize) -> [u8; N] {
        self.whole_block(start).copied().unwrap_or_else(|| self.padded_block(start))
    }

    #[inline(always)]
    pub fn whole_block<const N: usize>(self, start: usize) -> Option<&'a [u8; N]> {
        self.onward.get(start..start + N)?.first_chunk()
    }

    #[inline(always)]
    pub fn padded_block<const N: usize>(self, start: usize) -> [u8; N] {
        #[cold]
        #[inline(never)]
        fn padded<const N: usize>(tail: &[u8]) -> [u8; N] {
            std::array::from_fn(|at| tail.get(at).copied().unwrap_or(0))
        }
        padded(self.onward.get(start..).unwrap_or_default())
    }

    /// A value of one to eight bytes as a big-endian number.
    #[inline(always)]
    pub fn unsigned(self) -> u64 {
        u64::from_be_bytes(self.block(0)).wrapping_shr(self.spare_bits())
    }

    /// InnoDB inverts the sign bit, so that the bytes sort as the numbers do.
    #[inline(always)]
    pub fn signed(self) -> i64 {
        (i64::from_be_bytes(self.block(0)) ^ i64::MIN).wrapping_shr(self.spare_bits())
    }

    #[inline(always)]
    fn spare_bits(self) -> u32 {
        (self.len as u32).wrapping_mul(8).wrapping_neg()
    }
}

impl<'a> From<&'a [u8]> for Stored<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self { onward: bytes, len: bytes.len() }
    }
}
