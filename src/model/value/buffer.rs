//! A reused output buffer.

use super::Append;
use super::short::SHORT_ROOM;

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
        simdutf8::basic::from_utf8(self.bytes()).map_or_else(|_| String::from_utf8_lossy(self.bytes()), Into::into)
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
    type Lent<'a> = Self;

    #[inline(always)]
    fn apart<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        write(self)
    }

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
