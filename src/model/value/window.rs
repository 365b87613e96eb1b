//! Room for many rows at once, so that the row loop keeps its place in a register and rarely checks it.

use super::Buffer;
use super::short::{SHORT_ROOM, Short};

/// A place is taken as 16 bits, so no short write can leave the window.
const PLACES: usize = 1 << 16;

/// Where text is appended.
pub(crate) trait Append {
    /// Room after the end, which [`Self::keep`] adds to the content.
    fn room(&mut self) -> &mut [u8; SHORT_ROOM];

    fn keep(&mut self, size: usize);

    /// Lets `write` append fewer than 256 bytes.
    #[inline(always)]
    fn short<T>(&mut self, write: impl FnOnce(&mut Short<'_>) -> T) -> T {
        let mut short = Short::new(self.room());
        let result = write(&mut short);
        let size = short.len();
        self.keep(size);
        result
    }
}

/// Its user asks [`Self::has_room`] before writing.
pub(crate) struct Window<'a> {
    bytes: &'a mut [u8; PLACES + SHORT_ROOM],
    len: usize,
}

impl<'a> Window<'a> {
    /// On the buffer's spare room. The buffer then keeps the window's length.
    #[inline(always)]
    pub fn after(buffer: &'a mut Buffer) -> Self {
        Self { bytes: buffer.spare(PLACES + SHORT_ROOM).try_into().expect("the room has the size asked for"), len: 0 }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn has_room(&self, size: usize) -> bool {
        size < PLACES && self.len < PLACES - size
    }

    #[inline(always)]
    pub fn rewind(&mut self, len: usize) {
        self.len = len;
    }

    #[inline(always)]
    pub fn extend(&mut self, bytes: &[u8]) {
        self.bytes[self.len..][..bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len();
    }

    /// Puts a byte before what was written from `start` on.
    #[inline(always)]
    pub fn insert(&mut self, start: usize, byte: u8) {
        self.bytes.copy_within(start..self.len, start + 1);
        self.bytes[start] = byte;
        self.len += 1;
    }
}

impl Append for Window<'_> {
    #[inline(always)]
    fn room(&mut self) -> &mut [u8; SHORT_ROOM] {
        debug_assert!(self.len < PLACES);
        self.bytes[self.len % PLACES..].first_chunk_mut().expect("the window goes on past its last place")
    }

    #[inline(always)]
    fn keep(&mut self, size: usize) {
        self.len += size;
    }
}
