//! Room for many rows at once, so that the row loop keeps its place in a register and rarely checks it.

use super::short::SHORT_ROOM;
use super::{Append, Buffer};

/// A place is taken as 16 bits, so no short write can leave the window.
const PLACES: usize = 1 << 16;

/// Its user asks [`Append::has_room`] before writing.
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
    pub fn extend(&mut self, bytes: &[u8]) {
        self.bytes[self.len..][..bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len();
    }
}

impl Append for Window<'_> {
    type Lent<'a> = Window<'a>;

    #[inline(always)]
    fn apart<T>(&mut self, write: impl FnOnce(&mut Window<'_>) -> T) -> T {
        let mut lent = Window { bytes: self.bytes, len: self.len };
        let result = write(&mut lent);
        self.len = lent.len;
        result
    }

    #[inline(always)]
    fn room(&mut self) -> &mut [u8; SHORT_ROOM] {
        debug_assert!(self.len < PLACES);
        self.bytes[self.len % PLACES..].first_chunk_mut().expect("the window goes on past its last place")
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
    fn has_room(&self, size: usize) -> bool {
        self.len + size < PLACES
    }

    #[inline(always)]
    fn rewind(&mut self, len: usize) {
        self.len = len;
    }

    #[inline(always)]
    fn insert_byte(&mut self, start: usize, byte: u8) {
        self.bytes.copy_within(start..self.len, start + 1);
        self.bytes[start] = byte;
        self.len += 1;
    }
}
