//! The search for pages among other bytes, at any offset.

use std::ops::Range;

use super::Integrity;
use super::codec::unwrap;
use crate::format::page::fsp::{FSP_SPACE_FLAGS, FSP_SPACE_ID, Flags, PageSize};
use crate::format::page::mariadb::Wrapped;
use crate::format::page::{FIL_PAGE_CHECKSUM, FIL_PAGE_FILE_FLUSH_LSN, FIL_PAGE_LSN, FIL_PAGE_TYPE};
use crate::format::page::{Page, checksum, types};

/// File systems place files at multiples of this.
const SECTOR: usize = 512;
pub(crate) const LARGEST_PAGE: usize = 64 << 10;
/// How many offsets are ruled out at a time.
const STRIDE: usize = 64;
/// A key's versions count up from 1.
const KEY_VERSIONS: Range<u32> = 1..1 << 16;

/// A page that was found. An encrypted one may hide its size, its space or both.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sighting {
    pub offset: usize,
    pub number: u32,
    pub lsn: u64,
    pub id: Option<u32>,
    pub size: Option<PageSize>,
    pub is_locked: bool,
    /// Whether it takes its whole size. The hole after a compressed page is not on the disk.
    is_dense: bool,
}

impl Sighting {
    /// The same page, in bytes that start so much earlier.
    pub fn moved_by(self, bytes: usize) -> Self {
        Self { offset: self.offset + bytes, ..self }
    }
}

/// The page size and space id, where page 0 is sound.
pub(crate) fn by_header(file: &[u8]) -> Option<(PageSize, u32)> {
    let size = Flags(Page(file).u32(FSP_SPACE_FLAGS)).page_size()?;
    let page = Page(file.get(..size.physical)?);
    let is_header = page.number() == 0 && matches!(page.page_type(), types::FSP_HDR | types::ALLOCATED);
    let is_sound = || unwrap(page.0, size).1.is_sound();
    (is_header && page.space_id() == page.u32(FSP_SPACE_ID) && is_sound()).then(|| (size, page.space_id()))
}

/// Tests that are far cheaper than a checksum.
fn may_be(stored: Wrapped<'_>) -> bool {
    let Wrapped { page, size } = stored;
    let may_be_encrypted = KEY_VERSIONS.contains(&stored.key_version());
    match page.page_type() {
        _ if size.full_crc32 && stored.key_version() != 0 => may_be_encrypted,
        _ if stored.is_packed() => true,
        _ if size.full_crc32 => !checksum::is_torn_full_crc32(page),
        _ if page.u32(FIL_PAGE_CHECKSUM) == 0 => false,
        types::ALLOCATED if size.zip => false,
        _ if size.zip => page.u64(FIL_PAGE_FILE_FLUSH_LSN) == 0 || may_be_encrypted,
        page_type => page_type == types::COMPRESSED || !checksum::is_torn(page),
    }
}

/// The page of this size that starts here, if it is sound or encrypted.
pub(super) fn sight_as(bytes: &[u8], offset: usize, size: PageSize) -> Option<Sighting> {
    let page = Page(Page(bytes).slice(offset, size.physical)?);
    let stored = Wrapped { page, size };
    let is_opaque = types::is_encrypted(page.page_type()) && !size.full_crc32;
    let (plain, integrity) = (is_opaque || may_be(stored)).then(|| unwrap(page.0, size))?;
    let is_locked = integrity == Integrity::Locked;
    (is_locked || integrity.is_sound()).then(|| Sighting {
        offset,
        number: page.number(),
        lsn: page.lsn(),
        id: (!is_locked || !size.full_crc32).then(|| Page(&plain).space_id()),
        size: (!is_locked || !(is_opaque || stored.is_packed())).then_some(size),
        is_locked,
        is_dense: !stored.is_packed() && page.page_type() != types::COMPRESSED,
    })
}

fn has_header(start: Page<'_>) -> bool {
    let is_packed = || Wrapped { page: start, size: PageSize::full_crc32(LARGEST_PAGE) }.is_packed();
    (1..1 << 56).contains(&start.lsn()) && (types::name(start.page_type()).is_some() || is_packed())
}

fn sight(bytes: &[u8], offset: usize) -> Option<Sighting> {
    let stated = by_header(&bytes[offset..]).map(|(size, _)| size);
    stated.into_iter().chain(PageSize::all()).find_map(|size| sight_as(bytes, offset, size))
}

/// Whether a header at an odd offset is worth a checksum: it has a type that chance seldom gives, or a neighbour.
fn is_likely(bytes: &[u8], offset: usize) -> bool {
    let start = Page(&bytes[offset..]);
    let has = |at: Option<usize>, number: Option<u32>| {
        let other = Page(at.and_then(|at| bytes.get(at..)).unwrap_or_default());
        Some(other.number()) == number && has_header(other) && other.page_type() != types::ALLOCATED
    };
    let has_neighbour = |size: usize| {
        has(offset.checked_add(size), start.number().checked_add(1))
            || has(offset.checked_sub(size), start.number().checked_sub(1))
    };
    types::is_index(start.page_type()) || (10..=16).any(|shift| has_neighbour(1 << shift))
}

/// Whether the first byte of an LSN and a type could be a page's. It has no branches, so that it is vectorised.
#[inline(always)]
fn could_start(lsn_high: u8, type_high: u8, type_low: u8) -> bool {
    let is_small = (type_high == 0) & (type_low.wrapping_sub(2) < 28);
    (lsn_high == 0) & (is_small | (type_high == 0x45) | (type_high & 0xE9 == 0x80))
}

/// Whether no page of a known type starts in the next `STRIDE` bytes.
fn is_barren(onward: &[u8]) -> bool {
    let column = |at: usize| onward.get(at..).and_then(<[u8]>::first_chunk::<STRIDE>);
    let (Some(lsn), Some(high), Some(low)) = (column(FIL_PAGE_LSN), column(FIL_PAGE_TYPE), column(FIL_PAGE_TYPE + 1))
    else {
        return true;
    };
    !(0..STRIDE).fold(false, |any, at| any | could_start(lsn[at], high[at], low[at]))
}

/// The pages that start within `starts`. `bytes` begins at a sector, and should reach a page beyond both ends.
pub(crate) fn pages(bytes: &[u8], starts: Range<usize>) -> impl Iterator<Item = Sighting> {
    let (mut at, end) = (starts.start, starts.end.min(bytes.len()));
    // The pages of one file share their offset in a sector.
    let mut last_phase = 0;
    std::iter::from_fn(move || {
        while at < end {
            let start = Page(&bytes[at..]);
            let is_candidate = match at.is_multiple_of(SECTOR) {
                true => has_header(start),
                false => {
                    could_start(start.u8(FIL_PAGE_LSN), start.u8(FIL_PAGE_TYPE), start.u8(FIL_PAGE_TYPE + 1))
                        && has_header(start)
                        && (at % SECTOR == last_phase || is_likely(bytes, at))
                }
            };
            if let Some(found) = is_candidate.then(|| sight(bytes, at)).flatten() {
                last_phase = at % SECTOR;
                at += found.size.filter(|_| found.is_dense).map_or(1, |size| size.physical);
                return Some(found);
            }
            at += if at.is_multiple_of(STRIDE) && is_barren(start.0) { STRIDE } else { 1 };
        }
        None
    })
}
