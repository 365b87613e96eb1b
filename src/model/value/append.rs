//! What the writers of values need of the place that they write to.

use super::Stored;
use super::short::{SHORT_ROOM, Short, hex_digits};

/// Where text is appended.
pub(crate) trait Append {
    /// What [`Self::apart`] lends.
    type Lent<'a>: Append;

    /// Lends a copy of the place, which can then stay in registers on both sides of a call.
    fn apart<T>(&mut self, write: impl FnOnce(&mut Self::Lent<'_>) -> T) -> T;

    /// Room after the end, which [`Self::keep`] adds to the content.
    fn room(&mut self) -> &mut [u8; SHORT_ROOM];

    fn keep(&mut self, size: usize);

    fn len(&self) -> usize;

    /// Whether so many more bytes can be written. A writer of text that can be long asks first.
    fn has_room(&self, size: usize) -> bool;

    /// Takes back what was written after the first `len` bytes.
    fn rewind(&mut self, len: usize);

    /// Puts a byte before what was written from `start` on.
    fn insert_byte(&mut self, start: usize, byte: u8);

    /// Appends a few bytes.
    #[inline(always)]
    fn put(&mut self, bytes: &[u8]) {
        self.room()[..bytes.len()].copy_from_slice(bytes);
        self.keep(bytes.len());
    }

    /// Appends two lowercase digits for each byte.
    #[inline(always)]
    fn hex<'a>(&mut self, bytes: impl Into<Stored<'a>>) {
        let (bytes, mut at) = (bytes.into(), 0);
        while at < bytes.len() {
            self.room()[..32].copy_from_slice(hex_digits(bytes.block::<16>(at)).as_flattened());
            self.keep(2 * (bytes.len() - at).min(16));
            at += 16;
        }
    }

    /// Lets `write` append fewer than 256 bytes.
    #[inline(always)]
    fn short<T>(&mut self, write: impl FnOnce(&mut Short<'_>) -> T) -> T {
        let mut short = Short::new(self.room());
        let result = write(&mut short);
        let size = short.len();
        self.keep(size);
        result
    }

    /// The same, but keeps nothing if `write` gives up. Returns whether it did not.
    #[inline(always)]
    fn try_short(&mut self, write: impl FnOnce(&mut Short<'_>) -> Option<()>) -> bool {
        let mut short = Short::new(self.room());
        let size = write(&mut short).map(|()| short.len());
        size.map(|size| self.keep(size)).is_some()
    }
}
