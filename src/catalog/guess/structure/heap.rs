//! COMPACT records by their places in the heap. With no definition, all that is known of a record is its origin, and
//! that it ends where the header of its neighbour starts.

use crate::format::page::Page;
use crate::format::page::index::{Header, PAGE_GARBAGE, REC_INFO_MIN_REC_FLAG};

/// The size of DB_TRX_ID and DB_ROLL_PTR, which every row has.
pub(in crate::catalog::guess) const SYSTEM_BYTES: usize = 13;
/// The fixed part of a COMPACT header.
const HEADER: usize = 5;
/// The status of a MariaDB record that has more fields than its table started with. A count precedes its header.
const REC_STATUS_INSTANT: u16 = 4;

/// How a record gives the length of a variable field.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::catalog::guess) enum Form {
    /// One byte below 128, as in any column.
    Short,
    /// One byte from 128 up: the column holds at most 255 bytes.
    Narrow,
    /// Two bytes: the column can hold more than 255.
    Wide,
    OffPage,
}

#[derive(Debug, Clone, Copy)]
pub(in crate::catalog::guess) struct Length {
    pub bytes: usize,
    pub form: Form,
}

impl Length {
    pub fn header_bytes(self) -> usize {
        1 + usize::from(matches!(self.form, Form::Wide | Form::OffPage))
    }
}

pub(super) struct Slot<'a> {
    pub page: Page<'a>,
    pub origin: usize,
    /// The origin of the record before it in the heap. `None` for the first, whose header starts the heap.
    before: Option<usize>,
    /// Whether the next slot is its neighbour. The last record of a page ends at the top of the heap.
    pub has_neighbour: bool,
    /// The neighbour's origin, or the top of the heap.
    limit: usize,
    /// Whether the page has no garbage, so that nothing lies between its records.
    pub is_tight: bool,
    pub is_freed: bool,
    /// How many fields an instant ADD COLUMN has given it in MariaDB.
    pub added: usize,
    /// MariaDB's record of the added columns' defaults.
    pub is_metadata: bool,
}

/// A leaf's records, the freed ones too, from the bottom of the heap up.
pub(super) fn slots(page: Page<'_>) -> Vec<Slot<'_>> {
    let listed = page.chain().map(|found| (found, false)).chain(page.free_list().map(|found| (found, true)));
    let mut listed: Vec<((usize, Header), bool)> = listed.collect();
    listed.sort_by_key(|((origin, _), _)| *origin);
    listed.dedup_by_key(|((origin, _), _)| *origin);
    let origin_of = |at: usize| listed.get(at).map(|((origin, _), _)| *origin);
    let slot = |(at, ((origin, header), is_freed)): (usize, &((usize, Header), bool))| Slot {
        page,
        origin: *origin,
        before: origin_of(at.wrapping_sub(1)),
        has_neighbour: at + 1 < listed.len(),
        limit: origin_of(at + 1).unwrap_or(page.heap_top()),
        is_tight: page.u16(PAGE_GARBAGE) == 0,
        is_freed: *is_freed,
        added: if header.detail == REC_STATUS_INSTANT { 1 + usize::from(page.u8(origin - HEADER - 1)) } else { 0 },
        is_metadata: header.info & REC_INFO_MIN_REC_FLAG != 0,
    };
    listed.iter().enumerate().map(slot).collect()
}

impl<'a> Slot<'a> {
    /// The bytes of the header that do not depend on the record's values.
    pub fn fixed_header(&self, null_bytes: usize) -> usize {
        HEADER + usize::from(self.added > 0) + null_bytes
    }

    /// The size of the whole header, which only the first record of a heap shows.
    pub fn known_header(&self) -> Option<usize> {
        self.before.is_none().then(|| self.origin.saturating_sub(self.page.style().heap_start))
    }

    /// The bytes from the origin to the neighbour's origin.
    pub fn gap(&self) -> usize {
        self.limit.saturating_sub(self.origin)
    }

    /// The null bitmap, whose first bit is the lowest of its last byte.
    pub fn nulls(&self, null_bytes: usize) -> &'a [u8] {
        self.page.slice(self.origin.wrapping_sub(self.fixed_header(null_bytes)), null_bytes).unwrap_or_default()
    }

    /// The bytes before the bitmap read as lengths, for as long as they could be. A byte from 128 up starts a length of
    /// two bytes where that fits, except for the length with the number `narrow`.
    pub fn lengths(&self, null_bytes: usize, narrow: Option<usize>) -> impl Iterator<Item = Length> + '_ {
        let floor = self.before.map_or(self.page.style().heap_start, |before| before + SYSTEM_BYTES);
        let (mut at, mut room) = (self.origin.saturating_sub(self.fixed_header(null_bytes)), self.gap());
        room = room.saturating_sub(SYSTEM_BYTES + if self.has_neighbour { HEADER + null_bytes } else { 0 });
        (0..).map_while(move |number| {
            let first = usize::from(self.page.u8(at.checked_sub(1).filter(|first| *first >= floor)?));
            let wide = (first & 0x3F) << 8 | usize::from(self.page.u8(at.wrapping_sub(2)));
            let can_be_wide = at >= floor + 2 && wide <= room && narrow != Some(number);
            let length = match first {
                ..0x80 => Length { bytes: first, form: Form::Short },
                0x80..0xC0 if can_be_wide && wide >= 0x80 => Length { bytes: wide, form: Form::Wide },
                // A reference alone, or after the 768 bytes that the older formats keep in the record.
                0xC0.. if can_be_wide && matches!(wide, 20 | 788) => Length { bytes: wide, form: Form::OffPage },
                _ => Length { bytes: first, form: Form::Narrow },
            };
            (at, room) = (at - length.header_bytes(), room.checked_sub(length.bytes)?);
            Some(length)
        })
    }
}

pub(in crate::catalog::guess) fn is_null(nulls: &[u8], bit: usize) -> bool {
    nulls.get(nulls.len().wrapping_sub(1 + bit / 8)).is_some_and(|byte| byte >> (bit % 8) & 1 != 0)
}

/// How many of the bytes lie in runs of text.
pub(super) fn text_bytes(bytes: &[u8]) -> usize {
    let texts = bytes
        .utf8_chunks()
        .flat_map(|chunk| chunk.valid().split(|letter: char| letter.is_control() && !letter.is_whitespace()));
    texts.map(str::len).filter(|run| *run >= 4).sum()
}
