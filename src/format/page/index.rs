//! An index page's header, directory and lists of records (include/page0types.h, rem/rec.h).

use super::{FIL_PAGE_DATA, FIL_PAGE_DATA_END, Page, types};

pub(crate) const PAGE_N_DIR_SLOTS: usize = FIL_PAGE_DATA;
pub(crate) const PAGE_HEAP_TOP: usize = FIL_PAGE_DATA + 2;
pub(crate) const PAGE_N_HEAP: usize = FIL_PAGE_DATA + 4;
pub(crate) const PAGE_FREE: usize = FIL_PAGE_DATA + 6;
pub(crate) const PAGE_GARBAGE: usize = FIL_PAGE_DATA + 8;
pub(crate) const PAGE_LAST_INSERT: usize = FIL_PAGE_DATA + 10;
pub(crate) const PAGE_DIRECTION: usize = FIL_PAGE_DATA + 12;
pub(crate) const PAGE_N_DIRECTION: usize = FIL_PAGE_DATA + 14;
pub(crate) const PAGE_N_RECS: usize = FIL_PAGE_DATA + 16;
pub(crate) const PAGE_MAX_TRX_ID: usize = FIL_PAGE_DATA + 18;
pub(crate) const PAGE_LEVEL: usize = FIL_PAGE_DATA + 26;
pub(crate) const PAGE_INDEX_ID: usize = FIL_PAGE_DATA + 28;
pub(crate) const PAGE_BTR_SEG_LEAF: usize = FIL_PAGE_DATA + 36;
pub(crate) const PAGE_BTR_SEG_TOP: usize = FIL_PAGE_DATA + 46;
pub(crate) const PAGE_DATA: usize = FIL_PAGE_DATA + 56;

pub(crate) const REC_INFO_MIN_REC_FLAG: u8 = 0x10;
pub(crate) const REC_INFO_DELETED_FLAG: u8 = 0x20;
pub(crate) const REC_INFO_VERSION_FLAG: u8 = 0x40;
pub(crate) const REC_INFO_INSTANT_FLAG: u8 = 0x80;
pub(crate) const REC_STATUS_NODE_PTR: u16 = 1;
/// MariaDB: the record has more fields than its table had before the first instant ALTER.
pub(crate) const REC_STATUS_INSTANT: u16 = 4;
/// The heap number of the first user record, after the infimum and the supremum.
pub(crate) const PAGE_HEAP_NO_USER_LOW: usize = 2;

/// What differs between REDUNDANT pages and all later formats. Records are named by their origin:
/// the data follows it, and the header runs backwards from it.
#[derive(Debug)]
pub(crate) struct Style {
    pub compact: bool,
    pub header_size: usize,
    pub infimum: usize,
    pub supremum: usize,
    pub heap_start: usize,
}

pub(crate) const COMPACT: Style = Style { compact: true, header_size: 5, infimum: 99, supremum: 112, heap_start: 120 };
const REDUNDANT: Style = Style { compact: false, header_size: 6, infimum: 101, supremum: 116, heap_start: 125 };

/// The fixed part of a record's header.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Header {
    /// The REC_INFO flags.
    pub info: u8,
    /// How many records this one stands for in the page directory.
    pub owned: u8,
    pub heap_number: u16,
    /// COMPACT: the record's status. REDUNDANT: its count of fields, then a bit for one-byte offsets.
    pub detail: u16,
    /// The next record's origin; 0 at the end of a list.
    pub next: usize,
}

impl<'a> Page<'a> {
    #[inline(always)]
    pub fn style(self) -> &'static Style {
        if self.u16(PAGE_N_HEAP) & 0x8000 != 0 { &COMPACT } else { &REDUNDANT }
    }

    pub fn heap_top(self) -> usize {
        usize::from(self.u16(PAGE_HEAP_TOP)).min(self.0.len())
    }

    /// All records in the heap: the infimum, the supremum, and the freed ones too.
    pub fn heap_count(self) -> usize {
        (self.u16(PAGE_N_HEAP) & 0x7FFF).into()
    }

    pub fn record_count(self) -> usize {
        self.u16(PAGE_N_RECS).into()
    }

    /// The bytes that the listed records should add up to: the heap less its garbage.
    pub fn data_size(self) -> usize {
        self.heap_top().saturating_sub(self.style().heap_start + usize::from(self.u16(PAGE_GARBAGE)))
    }

    pub fn level(self) -> u16 {
        self.u16(PAGE_LEVEL)
    }

    pub fn index_id(self) -> u64 {
        self.u64(PAGE_INDEX_ID)
    }

    /// Only a root points to its tree's segments.
    pub fn is_root(self) -> bool {
        self.u16(PAGE_BTR_SEG_TOP + 8) != 0 && self.previous().is_none() && self.next().is_none()
    }

    /// Whether it is the root of a table that MariaDB has altered instantly. MySQL gives the same type to a BLOB page,
    /// whose length begins with two zero bytes where an index page counts its directory's slots.
    pub fn is_instant_root(self) -> bool {
        self.page_type() == types::SDI_BLOB && self.u16(PAGE_N_DIR_SLOTS) != 0
    }

    /// The page's type, with INDEX for MariaDB's instant root too.
    pub fn tree_type(self) -> u16 {
        if self.is_instant_root() { types::INDEX } else { self.page_type() }
    }

    pub fn directory_start(self) -> usize {
        self.0.len().saturating_sub(FIL_PAGE_DATA_END + 2 * usize::from(self.u16(PAGE_N_DIR_SLOTS)))
    }

    /// The origins in the page directory, in key order. It grows down from the trailer.
    pub fn directory(self) -> impl Iterator<Item = usize> + 'a {
        let slots = self.0.get(self.directory_start()..self.0.len().saturating_sub(FIL_PAGE_DATA_END));
        slots.unwrap_or_default().as_chunks().0.iter().rev().map(|slot| u16::from_be_bytes(*slot).into())
    }

    #[inline(always)]
    pub fn header(self, origin: usize, compact: bool) -> Header {
        let word = self.u64(origin.wrapping_sub(8));
        let (link, rest) = (word as u16, word >> 16);
        let (first, heap_number, detail) =
            if compact { (rest >> 16, rest >> 3, rest & 7) } else { (rest >> 24, rest >> 11, rest & 0x7FF) };
        // COMPACT links are relative, and wrap round the page.
        let relative = compact && link != 0;
        let next = if relative { (origin + usize::from(link)) & self.0.len().wrapping_sub(1) } else { link.into() };
        let (info, owned) = (first as u8 & 0xF0, first as u8 & 0x0F);
        Header { info, owned, heap_number: heap_number as u16 & 0x1FFF, detail: detail as u16, next }
    }

    /// The user records in key order.
    #[inline(always)]
    pub fn chain(self) -> Chain<'a> {
        self.chain_from(self.header(self.style().infimum, self.style().compact).next)
    }

    /// The last user record. The directory's last group but one ends at most eight records before it.
    pub fn last_record(self) -> Option<(usize, Header)> {
        let from = usize::from(self.u16(self.directory_start() + 2));
        if from == self.style().infimum { self.chain() } else { self.chain_from(from) }.last()
    }

    pub fn free_list(self) -> Chain<'a> {
        self.chain_from(self.u16(PAGE_FREE).into())
    }

    #[inline(always)]
    pub fn chain_from(self, origin: usize) -> Chain<'a> {
        let style = self.style();
        let origins = style.heap_start + style.header_size..self.heap_top();
        Chain { page: self, compact: style.compact, at: origin, left: self.heap_count().min(8192), origins }
    }
}

/// Follows a list of records while it stays in the heap, for no more steps than the heap has records.
#[derive(Clone)]
pub(crate) struct Chain<'a> {
    page: Page<'a>,
    compact: bool,
    origins: std::ops::Range<usize>,
    left: usize,
    /// The next origin; once the iterator has ended, where the list led.
    pub at: usize,
}

/// The bits of a COMPACT record's header, and of the bytes just before it, that decide which fields it has.
#[derive(Clone, Copy)]
pub(crate) struct RecordState {
    mask: u64,
    bits: u64,
}

impl RecordState {
    /// `marker` is the size of the record's version or count of fields: at most two bytes.
    pub fn of(page: Page<'_>, origin: usize, marker: usize) -> Self {
        let flags = u64::from(0xF0 & !REC_INFO_DELETED_FLAG);
        let mask = ((1 << (8 * marker.min(2))) - 1) << 40 | flags << 32 | 7 << 16;
        Self { mask, bits: page.u64(origin.wrapping_sub(8)) & mask }
    }
}

impl Chain<'_> {
    /// The origin and the info bits of the next record of a COMPACT page, if it is in that state. `heap` is the page up
    /// to the top of its heap. The steps are not counted, so the caller must bound them.
    #[inline(always)]
    pub fn next_in(&mut self, heap: &[u8], state: RecordState) -> Option<(usize, u8)> {
        let origin = Some(self.at).filter(|at| *at >= COMPACT.heap_start + COMPACT.header_size)?;
        let word = u64::from_be_bytes(*heap.get(..origin)?.last_chunk()?);
        if word & state.mask != state.bits || word as u16 == 0 {
            return None;
        }
        self.at = (origin + usize::from(word as u16)) & self.page.0.len().wrapping_sub(1);
        Some((origin, (word >> 32) as u8 & 0xF0))
    }
}

impl Iterator for Chain<'_> {
    type Item = (usize, Header);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        // A record with no data bytes can have its origin at the very top of the heap.
        if self.left == 0 || self.at < self.origins.start || self.at > self.origins.end {
            return None;
        }
        let (origin, header) = (self.at, self.page.header(self.at, self.compact));
        (self.at, self.left) = (header.next, self.left - 1);
        Some((origin, header))
    }
}
