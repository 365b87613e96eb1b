//! The pages that a guess is made from: leaves spread over the whole tree, found without reading any record.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::structure::{SYSTEM_BYTES, system_doubt};
use crate::format::page::Page;
use crate::format::page::index::PAGE_MAX_TRX_ID;
use crate::storage::btree::Location;
use crate::storage::tablespace::{PageBuf, Tablespace};

/// How many pages after each sampled place are tried for a leaf.
const TRIES: u32 = 8;
/// More levels than a real tree has.
const DEEPEST: usize = 16;
/// An AUTO_INCREMENT key is no longer than this.
const LONGEST_KEY: usize = 16;

/// A clustered index whose definition is not known.
#[derive(Clone)]
pub(crate) struct Subject {
    pub space: Arc<Tablespace>,
    pub location: Location,
}

impl Subject {
    /// A sound page of the tree.
    pub(super) fn page(&self, number: u32) -> Option<PageBuf<'_>> {
        let is_own = |page: Page<'_>| {
            page.tree_type() == self.location.page_type
                && page.index_id() == self.location.id
                && page.style().compact == self.location.compact
        };
        self.space.page(number).ok().filter(|buffer| is_own(buffer.page()))
    }

    pub(super) fn root(&self) -> Option<PageBuf<'_>> {
        self.page(self.location.root?)
    }

    /// Whether the tree is a clustered index with records. Only a secondary index notes transactions in its leaves'
    /// headers, though MariaDB keeps AUTO_INCREMENT there in a root.
    pub fn holds_rows(&self) -> bool {
        let Some(buffer) = self.some_leaf().and_then(|leaf| self.page(leaf)) else { return false };
        let page = buffer.page();
        let has_system_fields = |origin: usize| {
            let places = (origin + 1..page.heap_top()).take(LONGEST_KEY);
            places
                .filter_map(|at| page.slice(at, SYSTEM_BYTES))
                .any(|bytes| system_doubt(bytes, page).is_some_and(|doubt| doubt < 50))
        };
        let first = page.chain().next();
        first.is_some_and(|(origin, _)| page.u64(PAGE_MAX_TRX_ID) == 0 || (page.is_root() && has_system_fields(origin)))
    }

    /// About `count` leaves, or all that there are. A table whose rows were all deleted gives its freed leaves.
    pub(super) fn leaves(&self, count: usize) -> Vec<u32> {
        let mut leaves = self.spread(count, false);
        // Among other trees and off-page values, the spread can miss most leaves.
        if leaves.len() < count / 2 {
            let start = self.some_leaf().or(leaves.first().copied());
            for step in [|page: Page<'_>| page.next(), |page: Page<'_>| page.previous()] {
                let linked = std::iter::successors(start, |number| step(self.page(*number)?.page()));
                leaves.extend(linked.take(count / 2).filter(|number| self.is_leaf_with_records(*number)));
            }
        }
        if leaves.len() <= 1 {
            leaves.extend(self.spread(count, true));
        }
        leaves.into_iter().collect()
    }

    fn spread(&self, count: usize, freed: bool) -> BTreeSet<u32> {
        let stride = (self.space.page_total() as usize).div_ceil(count.max(1)).max(1);
        let is_wanted =
            |number: &u32| (self.space.is_free(*number) == Some(true)) == freed && self.is_leaf_with_records(*number);
        let near = |first: u32| (first..first.saturating_add(TRIES.min(stride as u32))).find(is_wanted);
        self.space.page_numbers().step_by(stride).filter_map(near).collect()
    }

    fn is_leaf_with_records(&self, number: u32) -> bool {
        let has_records = |page: Page<'_>| page.chain().chain(page.free_list()).next().is_some();
        self.page(number).is_some_and(|buffer| buffer.page().level() == 0 && has_records(buffer.page()))
    }

    /// A node pointer ends in its child's number, so a node page's heap does too.
    fn some_leaf(&self) -> Option<u32> {
        let last_child = |number: &u32| {
            let buffer = self.page(*number).filter(|buffer| buffer.page().level() > 0)?;
            Some(buffer.page().u32(buffer.page().heap_top().checked_sub(4)?))
        };
        std::iter::successors(self.location.root, last_child).take(DEEPEST).last()
    }
}
