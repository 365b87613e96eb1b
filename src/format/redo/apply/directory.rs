//! The links between an index page's records, and the directory over them (page/page0page.cc).
//!
//! Each slot of the directory points to a record, which owns itself and those since the slot before: four to eight.

use super::{Frame, require};
use crate::format::page::FIL_PAGE_DATA_END;
use crate::format::page::index::{Header, PAGE_N_DIR_SLOTS};

const PAGE_DIR_SLOT_MIN_N_OWNED: u8 = 4;
const PAGE_DIR_SLOT_MAX_N_OWNED: u8 = 8;
const REC_N_OWNED_MASK: u8 = 0x0F;

impl Frame<'_> {
    pub(super) fn header(&self, origin: usize) -> Header {
        self.page().header(origin, self.style().compact)
    }

    pub(super) fn next(&self, origin: usize) -> usize {
        self.header(origin).next
    }

    /// `next` is 0 to end the list.
    pub(super) fn link(&mut self, origin: usize, next: usize) -> Option<()> {
        let stored = if self.style().compact && next != 0 { next.wrapping_sub(origin) & 0xFFFF } else { next };
        self.put_u16(origin.checked_sub(2)?, stored)
    }

    pub(super) fn set_owned(&mut self, origin: usize, owned: u8) -> Option<()> {
        self.put_bits(origin.checked_sub(self.style().header_size)?, REC_N_OWNED_MASK, owned)
    }

    fn slot_at(&self, slot: usize) -> usize {
        self.bytes.len().saturating_sub(FIL_PAGE_DATA_END + 2 * (slot + 1))
    }

    fn slot(&self, slot: usize) -> usize {
        self.u16(self.slot_at(slot))
    }

    pub(super) fn set_slot(&mut self, slot: usize, origin: usize, owned: u8) -> Option<()> {
        self.put_u16(self.slot_at(slot), origin)?;
        self.set_owned(origin, owned)
    }

    /// A record and those after it, for as many steps as one slot can own.
    fn onward(&self, origin: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(origin), |origin| Some(self.next(*origin))).take(REC_N_OWNED_MASK.into())
    }

    /// The slot that owns a record, and the record before it. This is also the proof that a record is at `origin`.
    pub(super) fn find(&self, origin: usize) -> Option<(usize, usize)> {
        let owner = self.onward(origin).find(|origin| self.header(*origin).owned != 0)?;
        let slot = self.page().directory().position(|listed| listed == owner)?;
        let before = self.onward(self.slot(slot.checked_sub(1)?)).find(|before| self.next(*before) == origin)?;
        Some((slot, before))
    }

    pub(super) fn predecessor(&self, origin: usize) -> Option<usize> {
        self.find(origin).map(|(_, before)| before)
    }

    /// As `find`, for a record that must not be the supremum.
    pub(super) fn find_user_record(&self, origin: usize) -> Option<(usize, usize)> {
        require(origin != self.style().supremum)?;
        self.find(origin)
    }

    /// Counts a new record in its slot, and splits a slot that has grown too large.
    pub(super) fn grow_slot(&mut self, slot: usize) -> Option<()> {
        let owner = self.slot(slot);
        let owned = self.header(owner).owned + 1;
        if owned <= PAGE_DIR_SLOT_MAX_N_OWNED {
            return self.set_owned(owner, owned);
        }
        let middle = self.onward(self.slot(slot.checked_sub(1)?)).nth((owned / 2).into())?;
        let (start, end) = (self.page().directory_start(), self.slot_at(slot) + 2);
        require(self.page().heap_top() + 2 <= start && start <= end)?;
        self.bytes.copy_within(start..end, start - 2);
        self.count(PAGE_N_DIR_SLOTS, 1)?;
        self.set_slot(slot, middle, owned / 2)?;
        self.set_owned(owner, owned - owned / 2)
    }

    /// Takes an unlinked record from its slot. A slot that is left too small borrows from the next, or joins it.
    pub(super) fn shrink_slot(&mut self, slot: usize, removed: usize, before: usize) -> Option<()> {
        let owned = self.header(self.slot(slot)).owned.checked_sub(1)?;
        let owner = if self.slot(slot) == removed { before } else { self.slot(slot) };
        self.set_slot(slot, owner, owned)?;
        if owned >= PAGE_DIR_SLOT_MIN_N_OWNED || slot + 1 == self.u16(PAGE_N_DIR_SLOTS) {
            return Some(());
        }
        let upper = self.slot(slot + 1);
        let upper_owned = self.header(upper).owned;
        self.set_owned(owner, 0)?;
        if upper_owned > PAGE_DIR_SLOT_MIN_N_OWNED {
            self.set_slot(slot, self.next(owner), owned + 1)?;
            return self.set_owned(upper, upper_owned - 1);
        }
        self.set_owned(upper, upper_owned + owned)?;
        let (start, end) = (self.page().directory_start(), self.slot_at(slot));
        require(start <= end)?;
        self.bytes.copy_within(start..end, start + 2);
        self.put_u16(start, 0)?;
        self.count(PAGE_N_DIR_SLOTS, -1)
    }

    /// Makes the slot of `origin` the last, with the supremum in place of the records from `origin` on.
    pub(super) fn end_directory_at(&mut self, slot: usize, origin: usize) -> Option<()> {
        let owner = self.slot(slot);
        let removed = self.onward(origin).position(|origin| origin == owner)?;
        let owned = self.header(owner).owned.checked_sub(removed as u8)?;
        self.set_slot(slot, self.style().supremum, owned)?;
        self.put_u16(PAGE_N_DIR_SLOTS, slot + 1)
    }
}
