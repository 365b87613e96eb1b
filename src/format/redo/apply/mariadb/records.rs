//! Records put into an index page and taken from it, in MariaDB's way (page/page0cur.cc `page_apply_*`).

use std::ops::Range;

use super::super::{Frame, require};
use crate::format::mariadb_redo::change::Insert;
use crate::format::page::index::*;
use crate::format::page::{Page, types};

/// In a logged header: the info bits, then COMPACT's mark of added fields or REDUNDANT's of one-byte offsets.
const INFO_BITS: usize = 3;
const THIRD_FLAG: usize = 4;
const COUNT_SHIFT: usize = 3;
/// The bits above these count an instant root's core fields.
const DIRECTION_MASK: usize = 7;

/// The size of a REDUNDANT record's data, from the first of its offsets in the page, which is that of its last field.
fn redundant_data_size(offsets: &[u8], are_short: bool) -> usize {
    usize::from(if are_short { u16::from(Page(offsets).u8(0) & 0x7F) } else { Page(offsets).u16(0) & 0x3FFF })
}

impl Frame<'_> {
    /// The origin of the record that the log names by its distance from the infimum, with the slot of the next.
    fn named(&self, distance: usize, compact: bool) -> Option<(usize, usize)> {
        require(types::is_index(self.page().tree_type()) && self.style().compact == compact)?;
        let origin = self.style().infimum + distance;
        self.find(self.next(origin)).filter(|(_, before)| *before == origin).map(|(slot, _)| (origin, slot))
    }

    fn redundant_extent(&self, origin: usize) -> Option<Range<usize>> {
        let detail = usize::from(self.header(origin).detail);
        let are_short = detail & 1 != 0;
        let start = origin.checked_sub(self.style().header_size + (detail >> 1) * if are_short { 1 } else { 2 })?;
        Some(start..origin + redundant_data_size(self.bytes.get(start..)?, are_short))
    }

    fn is_in_heap(&self, extent: &Range<usize>) -> bool {
        extent.start >= self.style().heap_start && extent.end <= self.page().heap_top()
    }

    pub(super) fn insert_after(&mut self, insert: Insert<'_>) -> Option<()> {
        let (after, slot) = self.named(insert.after, insert.compact)?;
        let mut record = std::mem::take(&mut self.scratch);
        let header_len = self.assemble(insert, after, &mut record)?;
        let (start, heap_number) = match insert.reuse {
            Some(shift) => self.take_freed(record.len(), header_len, shift)?,
            None => self.extend_heap(record.len())?,
        };
        self.put(start, &record)?;
        self.scratch = record;
        let core_fields = self.u16(PAGE_DIRECTION) & !DIRECTION_MASK;
        self.put_u16(PAGE_DIRECTION, self.u16(PAGE_DIRECTION) & DIRECTION_MASK)?;
        self.enlist(start + header_len, heap_number, after, slot)?;
        self.put_u16(PAGE_DIRECTION, self.u16(PAGE_DIRECTION) | core_fields)
    }

    /// Puts the record together from the log and its predecessor, without its link and heap number. Returns how many
    /// of its bytes precede its origin.
    fn assemble(&self, insert: Insert<'_>, after: usize, record: &mut Vec<u8>) -> Option<usize> {
        let (count, has_flag) = (insert.header >> COUNT_SHIFT, insert.header & THIRD_FLAG != 0);
        let (logged_lengths, detail) = match insert.compact {
            true if self.page().level() > 0 => (count, REC_STATUS_NODE_PTR.into()),
            true => (count, insert.header & THIRD_FLAG),
            false => {
                let offsets = (count + 1) * if has_flag { 1 } else { 2 };
                (offsets.checked_sub(insert.common_lengths)?, (count + 1) << 1 | usize::from(has_flag))
            }
        };
        let (lengths, data) = insert.literal.split_at_checked(logged_lengths)?;
        let header_size = self.style().header_size;
        let common_at = after.checked_sub(header_size + insert.common_lengths)?;
        record.clear();
        record.extend_from_slice(lengths);
        record.extend_from_slice(self.page().slice(common_at, insert.common_lengths)?);
        let header_len = record.len() + header_size;
        record.push(((insert.header & INFO_BITS) << 4) as u8);
        record.resize(header_len - 4, 0);
        record.extend_from_slice(&u16::try_from(detail).ok().filter(|detail| *detail < 1 << 11)?.to_be_bytes());
        record.resize(header_len, 0);
        record.extend_from_slice(self.page().slice(after, insert.common_data)?);
        record.extend_from_slice(data);
        require(insert.compact || redundant_data_size(record, has_flag) == record.len() - header_len)?;
        Some(header_len)
    }

    /// The place and heap number of the last freed record.
    fn take_freed(&mut self, size: usize, header_len: usize, shift: isize) -> Option<(usize, usize)> {
        let freed = self.u16(PAGE_FREE);
        let start = match self.style().compact {
            true => freed.checked_sub(header_len)?.checked_add_signed(shift)?,
            false => self.redundant_extent(freed).filter(|extent| extent.len() >= size)?.start,
        };
        require(self.is_in_heap(&(start..start + size)))?;
        self.put_u16(PAGE_FREE, self.next(freed))?;
        self.count(PAGE_GARBAGE, -(size as isize))?;
        Some((start, self.header(freed).heap_number.into()))
    }

    pub(super) fn delete_after(&mut self, distance: usize, sizes: Option<(usize, usize)>) -> Option<()> {
        let (before, slot) = self.named(distance, sizes.is_some())?;
        let origin = self.next(before);
        let extent = match sizes {
            Some((lengths, data)) => origin.checked_sub(self.style().header_size + lengths)?..origin + data,
            None => self.redundant_extent(origin)?,
        };
        require(self.is_in_heap(&extent))?;
        self.link(before, self.next(origin))?;
        self.shrink_slot(slot, origin, before)?;
        self.count(PAGE_N_RECS, -1)?;
        self.put_u16(PAGE_LAST_INSERT, 0)?;
        self.wipe(origin, extent)
    }

    /// The heap's last record leaves no trace. Any other keeps its header, and joins the free list.
    fn wipe(&mut self, origin: usize, extent: Range<usize>) -> Option<()> {
        if usize::from(self.header(origin).heap_number) + 1 == self.page().heap_count() {
            self.count(PAGE_GARBAGE, -((self.page().heap_top() - extent.end) as isize))?;
            self.count(PAGE_N_HEAP, -1)?;
            self.put_u16(PAGE_HEAP_TOP, extent.start)?;
            return self.fill(extent, 0);
        }
        self.link(origin, self.u16(PAGE_FREE))?;
        self.put_u16(PAGE_FREE, origin)?;
        self.count(PAGE_GARBAGE, extent.len() as isize)?;
        self.fill(origin..extent.end, 0)
    }

    fn extend_heap(&mut self, size: usize) -> Option<(usize, usize)> {
        let (top, count) = (self.page().heap_top(), self.page().heap_count());
        require(top >= self.style().heap_start && size <= self.page().directory_start().checked_sub(top)?)?;
        self.count(PAGE_HEAP_TOP, size as isize)?;
        self.count(PAGE_N_HEAP, 1).map(|()| (top, count))
    }
}
