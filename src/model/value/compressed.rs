//! A value of one of MariaDB's COMPRESSED columns.
//!
//! It is empty, or it starts with a header byte. 0 means that the rest is plain. Otherwise the byte says how many
//! bytes the plain length takes, and that length is followed by a deflate stream.

use std::borrow::Cow;
use std::cell::RefCell;

use flate2::{Decompress, FlushDecompress, Status};

use super::Invalid;

const METHOD_BITS: u8 = 0xF0;
const METHOD_ZLIB: u8 = 0x80;
/// The stream has no zlib header and no checksum.
const IS_RAW: u8 = 0x08;
const LENGTH_SIZE_BITS: u8 = 0x07;
/// No deflate stream grows by more.
pub(crate) const GREATEST_RATIO: usize = 1032;

thread_local! {
    /// Making an inflater takes longer than inflating a short value.
    static INFLATER: RefCell<Decompress> = RefCell::new(Decompress::new(false));
}

/// The plain value, which its column limits to `most` bytes.
pub(super) fn unpack(stored: &[u8], most: usize) -> Result<Cow<'_, [u8]>, Invalid> {
    match stored.split_first() {
        None => Ok(stored.into()),
        Some((0, plain)) => Ok(plain.into()),
        Some((header, rest)) => inflate(*header, rest, most).map(Cow::Owned).ok_or(Invalid::Compression),
    }
}

/// How long a stored value says that it is once inflated.
pub(crate) fn unpacked_size(stored: &[u8]) -> usize {
    let length = stored.split_first().and_then(|(header, rest)| split_length(*header, rest));
    length.map_or(stored.len(), |(length, _)| length)
}

/// The plain length, and the stream after it.
fn split_length(header: u8, rest: &[u8]) -> Option<(usize, &[u8])> {
    let length_size = Some(header & LENGTH_SIZE_BITS).filter(|size| (1..=4).contains(size))?;
    let (length, stream) = rest.split_at_checked(length_size.into())?;
    Some((length.iter().fold(0, |length, byte| length << 8 | usize::from(*byte)), stream))
}

fn inflate(header: u8, rest: &[u8], most: usize) -> Option<Vec<u8>> {
    let (length, stream) = split_length(header, rest)?;
    if header & METHOD_BITS != METHOD_ZLIB || length > most.min(stream.len().saturating_mul(GREATEST_RATIO)) {
        return None;
    }
    let mut plain = Vec::new();
    plain.try_reserve_exact(length).ok()?;
    let status = INFLATER.with_borrow_mut(|inflater| {
        inflater.reset(header & IS_RAW == 0);
        inflater.decompress_vec(stream, &mut plain, FlushDecompress::Finish)
    });
    (status.ok()? == Status::StreamEnd && plain.len() == length).then_some(plain)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refuses_a_length_that_the_stream_or_the_column_does_not_bear_out() {
        // One stored block of three bytes, by RFC 1951.
        let value = |length: u8| [0x89, length, 1, 3, 0, 0xFC, 0xFF, b'a', b'b', b'c'];
        assert_eq!(unpack(&value(3), 10).unwrap(), &b"abc"[..]);
        for (length, most) in [(2, 10), (4, 10), (3, 2)] {
            assert_eq!(unpack(&value(length), most), Err(Invalid::Compression));
        }
        assert_eq!(unpack(&value(3)[..9], 10), Err(Invalid::Compression));
        assert_eq!(unpack(&[0x8C, 0xFF, 0xFF, 0xFF, 0xFF, 3, 0], usize::MAX), Err(Invalid::Compression));
    }
}
