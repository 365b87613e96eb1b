//! Records put into an index page and taken from it (page/page0cur.cc, page/page0page.cc).

use super::{Frame, require};
use crate::format::page::index::*;
use crate::format::page::{FIL_PAGE_DATA_END, FIL_PAGE_TYPE, Page, types};
use crate::format::redo::record::Inserted;

const PAGE_LEFT: usize = 1;
const PAGE_RIGHT: usize = 2;
pub(super) const PAGE_NO_DIRECTION: usize = 5;
const PAGE_IS_COMPACT: usize = 0x8000;
const REC_INFO_BITS_MASK: u8 = 0xF0;
const REC_NEW_STATUS_MASK: u8 = 0x07;
const EMPTY_COMPACT: &[u8] = b"\x01\x00\x02\x00\x0dinfimum\0\x01\x00\x0b\x00\x00supremum";
const EMPTY_REDUNDANT: &[u8] = b"\x08\x01\x00\x00\x03\x00\x74infimum\0\x09\x01\x00\x08\x03\x00\x00supremum\0";

impl Frame<'_> {
    /// Empties the page. Its links, level and index id stay.
    pub(super) fn create(&mut self, compact: bool, page_type: u16) -> Option<()> {
        self.put_u16(FIL_PAGE_TYPE, page_type.into())?;
        self.fill(PAGE_N_DIR_SLOTS..PAGE_LEVEL, 0)?;
        self.fill(PAGE_DATA..self.bytes.len() - FIL_PAGE_DATA_END, 0)?;
        self.put(PAGE_DATA, if compact { EMPTY_COMPACT } else { EMPTY_REDUNDANT })?;
        self.put_u16(PAGE_N_HEAP, PAGE_HEAP_NO_USER_LOW | if compact { PAGE_IS_COMPACT } else { 0 })?;
        self.put_u16(PAGE_HEAP_TOP, self.style().heap_start)?;
        self.put_u16(PAGE_DIRECTION, PAGE_NO_DIRECTION)?;
        self.put_u16(PAGE_N_DIR_SLOTS, 2)?;
        self.set_slot(0, self.style().infimum, 1)?;
        self.set_slot(1, self.style().supremum, 1)
    }

    /// Puts the record together from its predecessor and the log. Returns its origin.
    pub(super) fn insert_logged(&mut self, after: usize, record: Inserted<'_>) -> Option<usize> {
        let (start, end) = self.extent(after)?;
        let (bits, header_len, shared) = match record.own {
            Some(own) => own,
            None => {
                let Header { info, detail, .. } = self.header(after);
                (
                    info | detail as u8 & REC_NEW_STATUS_MASK,
                    after - start,
                    (end - start).checked_sub(record.tail.len())?,
                )
            }
        };
        let mut bytes = std::mem::take(&mut self.scratch);
        bytes.clear();
        bytes.extend_from_slice(self.page().slice(start, shared)?);
        bytes.extend_from_slice(record.tail);
        require((self.style().header_size..=bytes.len()).contains(&header_len))?;
        let origin = self.insert(after, &bytes, header_len)?;
        self.scratch = bytes;
        self.put_bits(origin - self.style().header_size, REC_INFO_BITS_MASK, bits)?;
        if self.style().compact {
            self.put_bits(origin - 3, REC_NEW_STATUS_MASK, bits)?;
        }
        Some(origin)
    }

    fn insert(&mut self, after: usize, record: &[u8], header_len: usize) -> Option<usize> {
        let (slot, _) = self.find(self.next(after)).filter(|(_, before)| *before == after)?;
        let (start, heap_number) = self.allocate(record.len(), header_len)?;
        let origin = start + header_len;
        self.put(start, record)?;
        self.enlist(origin, heap_number, after, slot)?;
        Some(origin)
    }

    /// Links a record that lies in its place after another. `slot` owns the record that will follow it.
    pub(super) fn enlist(&mut self, origin: usize, heap_number: usize, after: usize, slot: usize) -> Option<()> {
        let next = self.next(after);
        self.link(origin, next)?;
        self.link(after, origin)?;
        self.set_owned(origin, 0)?;
        // The heap number has the top 13 bits of the two bytes after the info bits.
        let number_at = origin - self.style().header_size + 1;
        self.put_u16(number_at, heap_number << 3 | self.u16(number_at) & 7)?;
        self.count(PAGE_N_RECS, 1)?;
        self.note_insert(after, origin, next)?;
        self.grow_slot(slot)
    }

    /// The place and heap number of a new record: those of the last freed one if it fits there, or else new ones.
    fn allocate(&mut self, size: usize, header_len: usize) -> Option<(usize, usize)> {
        let freed = self.u16(PAGE_FREE);
        if freed != 0 {
            let (first, end) = self.extent(freed)?;
            // On a compressed page the origin must stay where it is.
            let start = if self.size.zip { freed.saturating_sub(header_len) } else { first };
            if start >= first && start + size <= end {
                self.put_u16(PAGE_FREE, self.next(freed))?;
                self.count(PAGE_GARBAGE, -(size as isize))?;
                return Some((start, self.header(freed).heap_number.into()));
            }
        }
        let (start, heap_number) = (self.page().heap_top(), self.page().heap_count());
        require(start + size <= self.page().directory_start())?;
        self.put_u16(PAGE_HEAP_TOP, start + size)?;
        self.count(PAGE_N_HEAP, 1)?;
        Some((start, heap_number))
    }

    /// The page remembers runs of inserts in one direction, to choose where it splits.
    pub(super) fn note_insert(&mut self, after: usize, origin: usize, next: usize) -> Option<()> {
        let (last, direction) = (self.u16(PAGE_LAST_INSERT), self.u16(PAGE_DIRECTION));
        let run = (self.u16(PAGE_N_DIRECTION) + 1) & 0xFFFF;
        self.put_u16(PAGE_LAST_INSERT, origin)?;
        if last == after && direction != PAGE_LEFT {
            self.set_direction(PAGE_RIGHT, run)
        } else if last == next && direction != PAGE_RIGHT {
            self.set_direction(PAGE_LEFT, run)
        } else {
            self.set_direction(PAGE_NO_DIRECTION, 0)
        }
    }

    pub(super) fn set_direction(&mut self, direction: usize, run: usize) -> Option<()> {
        if self.page().page_type() == types::RTREE {
            return Some(());
        }
        self.put_u16(PAGE_DIRECTION, direction)?;
        self.put_u16(PAGE_N_DIRECTION, run)
    }

    pub(super) fn delete(&mut self, origin: usize) -> Option<()> {
        let (slot, before) = self.find_user_record(origin)?;
        self.link(before, self.next(origin))?;
        self.shrink_slot(slot, origin, before)?;
        self.free(&[origin])
    }

    /// Puts a run of linked records, which has left the page's list, at the head of the free list.
    fn free(&mut self, run: &[usize]) -> Option<()> {
        for origin in run {
            let (start, end) = self.extent(*origin)?;
            self.count(PAGE_GARBAGE, (end - start) as isize)?;
            self.count(PAGE_N_RECS, -1)?;
        }
        self.link(*run.last()?, self.u16(PAGE_FREE))?;
        self.put_u16(PAGE_FREE, *run.first()?)?;
        self.put_u16(PAGE_LAST_INSERT, 0)
    }

    /// The records from `first` up to, and without, `end`.
    fn run(&self, first: usize, end: usize) -> Option<Vec<usize>> {
        let mut chain = self.page().chain_from(first);
        let mut run = Vec::new();
        while chain.at != end {
            run.push(chain.next()?.0);
        }
        Some(run)
    }

    pub(super) fn delete_from(&mut self, origin: usize) -> Option<()> {
        let (slot, before) = self.find_user_record(origin)?;
        let run = self.run(origin, self.style().supremum)?;
        if self.size.zip {
            return run.into_iter().try_for_each(|origin| self.delete(origin));
        }
        self.end_directory_at(slot, origin)?;
        self.link(before, self.style().supremum)?;
        self.free(&run)
    }

    pub(super) fn delete_before(&mut self, origin: usize) -> Option<()> {
        self.run(self.next(self.style().infimum), origin)?.into_iter().try_for_each(|origin| self.delete(origin))
    }

    /// Packs the records in key order, with no garbage between them.
    pub(super) fn reorganize(&mut self) -> Option<()> {
        let origins = self.run(self.next(self.style().infimum), self.style().supremum)?;
        let extents: Vec<_> = origins.iter().map(|origin| self.extent(*origin)).collect::<Option<_>>()?;
        let old = self.bytes.clone();
        self.create(self.style().compact, self.page().page_type())?;
        self.put(PAGE_MAX_TRX_ID, Page(&old).slice(PAGE_MAX_TRX_ID, 8)?)?;
        let mut last = self.style().infimum;
        for (origin, (start, end)) in origins.into_iter().zip(extents) {
            last = self.insert(last, old.get(start..end)?, origin - start)?;
        }
        Some(())
    }
}
