//! Records that a page's list no longer reaches.

use super::{Layout, Place, Record, Records};
use crate::page::index::{PAGE_HEAP_NO_USER_LOW, REC_INFO_MIN_REC_FLAG};
use crate::page::{FIL_PAGE_DATA_END, Page};
use crate::value::Buffer;

impl Records {
    /// Adds the believable leaf records on the page's free list, and those between and above its other records.
    /// The listed records must have been read first.
    pub fn add_unlisted(&mut self, page: Page<'_>, layout: &Layout, scratch: &mut Buffer) {
        let style = page.style();
        let mut taken = vec![false; page.0.len() + 1];
        let take = |taken: &mut [bool], record: &Record| taken[record.start.into()..record.end.into()].fill(true);
        self.list.iter().for_each(|record| take(&mut taken, record));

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
            let leads_somewhere = header.next == 0 || header.next == style.supremum || header.next > style.heap_start;
            // A COMPACT record takes at least 19 bytes, which bounds its heap number by its place.
            let heap_numbers = PAGE_HEAP_NO_USER_LOW..=PAGE_HEAP_NO_USER_LOW + (origin - style.heap_start) / 19;
            if heap_numbers.contains(&header.heap_number.into())
                && header.owned <= 8
                && header.info & REC_INFO_MIN_REC_FLAG == 0
                && leads_somewhere
                && let Ok(record) = self.push(layout, area, (origin, header), true)
                && self.keep_if_believable(page, layout, &taken, Place::UnusedSpace, scratch)
            {
                take(&mut taken, &record);
            }
        }
    }

    /// Adds the records of a damaged page that its broken list no longer reaches, and sorts all by key.
    /// Nothing is added where the free list is broken too, since freed records would pass for live ones.
    pub fn add_cut_off(&mut self, page: Page<'_>, layout: &Layout) {
        let mut freed = page.free_list();
        let is_free_list_whole = freed.by_ref().all(|(_, header)| header.heap_number != 0) && freed.at == 0;
        if self.list.len() < page.record_count() && is_free_list_whole {
            self.add_unlisted(page, layout, &mut Buffer::default());
            let mut list: Vec<Record> = self.list.clone();
            list.retain(|record| record.place != Place::FreeList && usize::from(record.end) <= page.heap_top());
            list.iter_mut().for_each(|record| record.place = Place::Live);
            list.sort_by_cached_key(|record| self.fields(page, layout, record).key());
            self.list = list;
        }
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
            extent.start >= page.style().heap_start
                && !taken[extent].contains(&true)
                && fields.has_plausible_transaction()
                // A compressed page wipes a freed record's transaction at once, and the rest of it later.
                && (fields.trx_id() != 0 || (place == Place::FreeList && data.iter().any(|byte| *byte != 0)))
                && fields.check_values(true, scratch).is_ok()
        });
        match self.list.last_mut() {
            Some(record) if believable => record.place = place,
            _ => self.pop(),
        }
        believable
    }
}
