//! The frame of a record: its type, length and page (include/mtr0types.h, include/mtr0log.h).
//!
//! The first byte has a bit for "the same page as before", three bits of type and four of length. A length of 0 means
//! that a longer one follows. Then come the space id and page number, unless they are the same, and the payload.
//! Before a group has named a page, the first bit marks a record about a file instead.

const SAME_PAGE: u8 = 0x80;
const TYPE_MASK: u8 = 0x70;
const LENGTH_MASK: u8 = 0x0F;
/// A first byte up to this one ends the group.
pub(crate) const LAST_END_MARK: u8 = 1;

/// Takes a number whose leading one bits count its further bytes. Each size starts where the one before ends.
#[inline]
pub(super) fn varint(bytes: &mut &[u8]) -> Option<usize> {
    const LEAST: [u32; 5] = [0, 0x80, 0x4080, 0x20_4080, 0x1020_4080];
    let first = *bytes.split_off_first()?;
    let more = first.leading_ones() as usize;
    let least = *LEAST.get(more)?;
    let high = u64::from(first & 0x7F >> more);
    let number = bytes.split_off(..more)?.iter().fold(high, |number, byte| number << 8 | u64::from(*byte));
    u32::try_from(number + u64::from(least)).ok().map(|number| number as usize)
}

/// A record whose end is known. Encryption leaves this much readable.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Framed<'a> {
    first: u8,
    /// All that follows the length.
    pub body: &'a [u8],
    pub size: usize,
}

impl<'a> Framed<'a> {
    /// `None` at a group's end, or if the bytes end first.
    #[inline]
    pub fn read(bytes: &'a [u8]) -> Option<Self> {
        let (&first, after_first) = bytes.split_first().filter(|(first, _)| **first > LAST_END_MARK)?;
        let mut rest = after_first;
        // The long form counts its own bytes too.
        let len = match first & LENGTH_MASK {
            0 => varint(&mut rest)?.checked_add(LENGTH_MASK.into())?,
            short => short.into(),
        };
        Some(Self { first, body: after_first.get(after_first.len() - rest.len()..len)?, size: 1 + len })
    }

    pub fn names_page(self) -> bool {
        self.first & SAME_PAGE == 0
    }
}

/// The frames of a group's records, each after its offset.
pub(crate) fn frames(group: &[u8]) -> impl Iterator<Item = (usize, Framed<'_>)> {
    let read = |at: usize| Some((at, Framed::read(group.get(at..)?)?));
    std::iter::successors(read(0), move |(at, framed)| read(at + framed.size))
}

/// How many bytes the records at the start take, if their end mark is there too.
pub(crate) fn group_len(bytes: &[u8]) -> Option<usize> {
    let len = frames(bytes).last().map_or(0, |(at, framed)| at + framed.size);
    (*bytes.get(len)? <= LAST_END_MARK).then_some(len)
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Record<'a> {
    /// Its offset in the group.
    pub at: usize,
    pub size: usize,
    pub space: u32,
    /// `None` in a record about a file.
    pub page: Option<u32>,
    /// Whether it names its page, so that offsets count from 0 again.
    pub names_page: bool,
    pub(super) kind: u8,
    pub payload: &'a [u8],
}

/// A group's records, from any that names its page on. `None` stands for one whose page cannot be read.
pub(crate) fn records(group: &[u8]) -> impl Iterator<Item = Option<Record<'_>>> {
    let mut current: Option<(u32, u32)> = None;
    frames(group).map(move |(at, framed)| {
        let (mut payload, names_page) = (framed.body, framed.names_page());
        let mut space = current.map_or(0, |(space, _)| space);
        // Padding is a checkpoint's record with nothing but zeros, however few.
        if names_page || (current.is_none() && payload != [0]) {
            space = varint(&mut payload)? as u32;
            let page = varint(&mut payload)? as u32;
            current = names_page.then_some((space, page));
        }
        let (size, kind) = (framed.size, (framed.first & TYPE_MASK) >> 4);
        Some(Record { at, size, space, page: current.map(|(_, page)| page), names_page, kind, payload })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_size_of_number_starts_where_the_last_ends() {
        let forms: [(&[u8], usize); 6] = [
            (&[0x7F], 127),
            (&[0x80, 0], 128),
            (&[0xBF, 0xFF], 16511),
            (&[0xC0, 0, 0], 16512),
            (&[0xE0, 0, 0, 0], 2_113_664),
            (&[0xF0, 0, 0, 0, 1], 270_549_121),
        ];
        forms.into_iter().for_each(|(mut bytes, number)| assert_eq!(varint(&mut bytes), Some(number)));
        assert_eq!(varint(&mut &[0xF0, 0xFF, 0xFF, 0xFF, 0xFF][..]), None);
        assert_eq!(varint(&mut &[0x80][..]), None);
    }
}
