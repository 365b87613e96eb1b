//! The two ends of formatting: a stored value that can be read in whole words, and a reused output buffer.

use super::Append;
use super::short::SHORT_ROOM;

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

/// A growing byte string that lends its spare room, so that a writer can store a fixed-size block
/// and keep only the start of it.
#[derive(Debug, Default)]
pub(crate) struct Buffer {
    bytes: Vec<u8>,
    len: usize,
}

impl Buffer {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    pub fn into_bytes(mut self) -> Vec<u8> {
        self.bytes.truncate(self.len);
        self.bytes
    }

    pub fn text(&self) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(self.bytes())
    }

    #[inline(always)]
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Room after the end.
    #[inline(always)]
    pub(super) fn spare(&mut self, size: usize) -> &mut [u8] {
        let wanted = self.len..self.len + size;
        if self.bytes.get(wanted.clone()).is_some() {
            return &mut self.bytes[wanted];
        }
        &mut self.grow(wanted.end)[wanted]
    }

    #[cold]
    #[inline(never)]
    fn grow(&mut self, needed: usize) -> &mut [u8] {
        // Growing by a quarter, not doubling, keeps the heap near the size of the largest value.
        let size = needed + needed / 4 + 64;
        self.bytes.reserve_exact(size - self.bytes.len());
        self.bytes.resize(size, 0);
        &mut self.bytes
    }

    /// Appends the first `len` bytes of a block.
    #[inline(always)]
    pub fn block<const N: usize>(&mut self, block: &[u8; N], len: usize) {
        self.spare(N).copy_from_slice(block);
        self.len += len.min(N);
    }

    #[inline(always)]
    pub fn push(&mut self, byte: u8) {
        self.block(&[byte], 1);
    }

    #[inline(always)]
    pub fn extend(&mut self, bytes: impl AsRef<[u8]>) {
        let bytes = bytes.as_ref();
        self.spare(bytes.len()).copy_from_slice(bytes);
        self.len += bytes.len();
    }

    pub fn unsigned(&mut self, number: u64) {
        self.short(|out| out.unsigned(number));
    }

    pub fn signed(&mut self, number: i64) {
        self.short(|out| out.signed(number));
    }

    /// Puts `count` copies of a byte before what was written from `start` on.
    pub fn insert(&mut self, start: usize, byte: u8, count: usize) {
        self.spare(count);
        self.bytes.copy_within(start..self.len, start + count);
        self.bytes[start..start + count].fill(byte);
        self.len += count;
    }
}

impl Append for Buffer {
    #[inline(always)]
    fn room(&mut self) -> &mut [u8; SHORT_ROOM] {
        self.spare(SHORT_ROOM).try_into().expect("the room has the size asked for")
    }

    #[inline(always)]
    fn keep(&mut self, size: usize) {
        self.len += size;
    }

    #[inline(always)]
    fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn has_room(&self, _: usize) -> bool {
        true
    }

    #[inline(always)]
    fn rewind(&mut self, len: usize) {
        self.truncate(len);
    }

    fn insert_byte(&mut self, start: usize, byte: u8) {
        self.insert(start, byte, 1);
    }
}

impl std::fmt::Write for Buffer {
    fn write_str(&mut self, text: &str) -> std::fmt::Result {
        self.extend(text);
        Ok(())
    }
}
