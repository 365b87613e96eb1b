//! Records that a page's list no longer reaches.

use super::{Content, Field, Fields, Layout, Place, Record, Records, Span};
use crate::format::page::index::{Header, PAGE_HEAP_NO_USER_LOW, REC_INFO_MIN_REC_FLAG};
use crate::format::page::{FIL_PAGE_DATA_END, Page};
use crate::model::schema::ColumnType;
use crate::model::value::Buffer;

/// A new server starts its transaction ids above this (TRX_SYS_TRX_ID_WRITE_MARGIN, twice).
const FIRST_TRX_ID: u64 = 512;

impl Records {
    /// Adds the believable leaf records on the page's free list, and those between and above its other records.
    /// The listed records must have been read first.
    pub fn add_unlisted(&mut self, page: Page<'_>, layout: &Layout, scratch: &mut Buffer) {
        let style = page.style();
        let mut taken = vec![false; page.0.len() + 1];
        let take = |taken: &mut [bool], record: &Record| taken[record.start.into()..record.end.into()].fill(true);
        self.list.iter().chain(&self.metadata).for_each(|record| take(&mut taken, record));

        let heap = &page.0[..page.heap_top()];
        for found in page.free_list() {
            if let Ok(record) = self.push(layout, heap, found, true)
                && self.keep_if_believable(page, layout, &taken, Place::FreeList, scratch)
            {
                take(&mut taken, &record);
            }
        }

        let area = &page.0[..page.directory_start().min(page.0.len().saturating_sub(FIL_PAGE_DATA_END))];
        for origin in style.heap_start + style.header_size..area.len() {
            if taken[origin] || taken[origin - 1] {
                continue;
            }
            let header = page.header(origin, style.compact);
            if could_be_header(page, origin, header)
                && let Ok(record) = self.push(layout, area, (origin, header), true)
                && self.keep_if_believable(page, layout, &taken, Place::UnusedSpace, scratch)
            {
                take(&mut taken, &record);
            }
        }
    }

    /// How many records on a leaf's free list have nothing but zeros after their headers, as MariaDB's purge leaves them.
    pub fn count_zeroed(&mut self, page: Page<'_>, layout: &Layout) -> u64 {
        let is_zeroed = |(origin, _): &(usize, Header)| {
            let data =
                self.read_one(page, layout, *origin).and_then(|fields| page.0.get(*origin..fields.record.end.into()));
            data.is_some_and(|data| page.level() == 0 && data.iter().all(|byte| *byte == 0))
        };
        page.free_list().filter(is_zeroed).count() as u64
    }

    /// Adds the records of a damaged page that its broken list no longer reaches, and sorts all by key.
    /// Nothing is added where the free list is broken too, since freed records would pass for live ones.
    pub fn add_cut_off(&mut self, page: Page<'_>, layout: &Layout) {
        let mut freed = page.free_list();
        let is_free_list_whole = freed.by_ref().all(|(_, header)| header.heap_number != 0) && freed.at == 0;
        let listed = self.list.len() + usize::from(self.metadata.is_some());
        if listed < page.record_count() && is_free_list_whole && !layout.is_secondary() {
            self.add_unlisted(page, layout, &mut Buffer::default());
            let mut list: Vec<Record> = self.list.clone();
            list.retain(|record| record.place != Place::FreeList && usize::from(record.end) <= page.heap_top());
            list.iter_mut().for_each(|record| record.place = Place::Live);
            list.sort_by_cached_key(|record| self.fields(page, layout, record).key());
            self.list = list;
        }
    }

    /// The greatest transaction id among the first records of a leaf's list, without the record being judged.
    fn newest_listed(&self, page: Page<'_>, layout: &Layout) -> u64 {
        let count = if page.level() == 0 { page.record_count().min(self.list.len() - 1).min(8) } else { 0 };
        self.iter(page, layout).take(count).map(|fields| fields.trx_id()).max().unwrap_or(0)
    }

    /// Judges the record that was added last, and takes it back unless all of it could be real.
    fn keep_if_believable(
        &mut self,
        page: Page<'_>,
        layout: &Layout,
        taken: &[bool],
        place: Place,
        scratch: &mut Buffer,
    ) -> bool {
        let believable = self.iter(page, layout).next_back().is_some_and(|fields| {
            let extent = usize::from(fields.record.start)..fields.record.end.into();
            let data = &page.0[fields.record.origin.into()..extent.end];
            !fields.record.is_metadata()
                && extent.start >= page.style().heap_start
                && !taken[extent].contains(&true)
                && fields.has_plausible_transaction()
                // A compressed page wipes a freed record's transaction at once, and the rest of it later.
                && (fields.trx_id() != 0 || (place == Place::FreeList && data.iter().any(|byte| *byte != 0)))
                && (place == Place::FreeList || stands_alone(&fields, self.newest_listed(page, layout)))
                && fields.check_values(true, scratch).is_ok()
        });
        match self.list.last_mut() {
            Some(record) if believable => record.place = place,
            _ => self.pop(),
        }
        believable
    }
}

fn could_be_header(page: Page<'_>, origin: usize, header: Header) -> bool {
    let style = page.style();
    // A COMPACT record takes at least 19 bytes, which bounds its heap number by its place.
    let heap_numbers = PAGE_HEAP_NO_USER_LOW..=PAGE_HEAP_NO_USER_LOW + origin.saturating_sub(style.heap_start) / 19;
    heap_numbers.contains(&header.heap_number.into())
        && header.owned <= 8
        && header.info & REC_INFO_MIN_REC_FLAG == 0
        && (header.next == 0 || header.next == style.supremum || header.next > style.heap_start)
}

/// No list vouches for a record in unused space, and the middle of another record can look like one.
fn stands_alone(fields: &Fields<'_>, newest_listed: u64) -> bool {
    let (record, page, compact) = (fields.record, fields.page, fields.layout.compact);
    let next = page.header(record.origin.into(), compact).next;
    // The LSN counts redo. Each page of undo takes some, and so does each transaction; but before 5.7 a SELECT took
    // an id too, with redo for only one in 256.
    let redo = page.lsn().max(1 << 22);
    let newest = if record.is_delete_marked() { redo.saturating_mul(256) } else { redo.max(4 * newest_listed) };
    let has_real_undo = match fields.undo_address() {
        Some((undo_page, _)) => u64::from(undo_page) < redo,
        // This much zero is common in other data, so the link must speak for the record.
        None => {
            fields.roll_ptr().first().is_some_and(|first| first & 0x7F == 0)
                && (next == page.style().supremum || could_be_header(page, next, page.header(next, compact)))
        }
    };
    let is_hollow = |(field, span): (&Field, Span)| {
        let is_document = matches!(fields.layout.column(field).kind, ColumnType::Json | ColumnType::Geometry);
        is_document && span.content == Content::Inline && span.len == 0
    };
    has_real_undo
        && (FIRST_TRX_ID..newest).contains(&fields.trx_id())
        && !(usize::from(record.start)..usize::from(record.end)).contains(&next)
        && !(compact && has_stray_null_bits(fields))
        && !fields.iter().any(is_hollow)
}

/// InnoDB clears the bits that fill up the null bitmap's last byte. That byte follows the lengths.
fn has_stray_null_bits(fields: &Fields<'_>) -> bool {
    let length_size = |(field, span): (&Field, Span)| match span.content {
        _ if field.fixed != 0 => 0,
        Content::Null => 0,
        Content::Inline => 1 + usize::from(field.big && span.len > 127),
        Content::OffPage => 2,
    };
    let last_byte = usize::from(fields.record.start) + fields.iter().map(length_size).sum::<usize>();
    let used = fields.iter().filter(|(field, _)| field.nullable).count() % 8;
    used != 0 && fields.page.u8(last_byte) >> used != 0
}
