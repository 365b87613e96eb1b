//! How the pages of every index hang together, judged by their headers alone.

use std::collections::BTreeMap;

use crate::format::page::{FIL_PAGE_NEXT, FIL_PAGE_PREV, Page};
use crate::storage::tablespace::Tablespace;
use crate::support::finding::{Finding, Kind};

const CHANGE_BUFFER_INDEX: u64 = 0xFFFF_FFFF_0000_0000;

/// Whether an index page is in use. Where the space's books are lost, a freed page is known by its neighbours,
/// whose links go round it.
pub(super) fn is_in_a_tree(space: &Tablespace, page: Page<'_>) -> bool {
    // The change buffer keeps the pages that leave its tree, as they were, for itself.
    if page.index_id() == CHANGE_BUFFER_INDEX {
        return false;
    }
    let number = Some(page.number());
    space.is_free(page.number()) == Some(false)
        || page.is_root()
        || page.previous().is_some_and(|previous| space.links(previous).1 == number)
        || page.next().is_some_and(|next| space.links(next).0 == number)
}

pub(super) fn check_links(space: &Tablespace, page: Page<'_>, findings: &mut Vec<Finding>) {
    let number = page.number();
    for (side, link, back) in [("previous", page.previous(), FIL_PAGE_NEXT), ("next", page.next(), FIL_PAGE_PREV)] {
        let Some(link) = link else { continue };
        let fault = |other: Page<'_>| match () {
            _ if link == number || other.link(back) != Some(number) => Some((Kind::Link, "does not link back")),
            _ if other.tree_type() != page.tree_type() || other.index_id() != page.index_id() => {
                Some((Kind::Link, "belongs to another index"))
            }
            _ if other.level() != page.level() => Some((Kind::Level, "is on another level")),
            _ => None,
        };
        // The stored header settles nearly every link without verifying the neighbour twice.
        let found = match fault(space.stored(link)).map(|_| space.page(link)) {
            Some(Ok(other)) => fault(other.page()),
            Some(Err(_)) if space.is_free(link) == Some(true) => Some((Kind::Link, "is not in use")),
            _ => None,
        };
        findings.extend(found.map(|(kind, fault)| kind.at(number, format!("its {side} page, {link}, {fault}"))));
    }
}

#[derive(Clone, Copy)]
struct Level {
    some_page: u32,
    pages: u64,
    records: u64,
    first_pages: u64,
}

/// Totals for each level of each index.
#[derive(Default)]
pub(super) struct Levels(BTreeMap<(u64, u16), Level>);

impl Levels {
    pub fn count(&mut self, page: Page<'_>) {
        let first_pages = page.previous().is_none().into();
        let level = Level { some_page: page.number(), pages: 1, records: page.record_count() as u64, first_pages };
        self.add((page.index_id(), page.level()), level);
    }

    fn add(&mut self, key: (u64, u16), more: Level) {
        let level = self.0.entry(key).or_insert(Level { pages: 0, records: 0, first_pages: 0, ..more });
        level.pages += more.pages;
        level.records += more.records;
        level.first_pages += more.first_pages;
    }

    pub fn absorb(&mut self, other: &mut Self) {
        std::mem::take(&mut other.0).into_iter().for_each(|(key, level)| self.add(key, level));
    }

    /// Each level is one list, with a node pointer above for each of its pages, up to a single root.
    pub fn faults(&self) -> Vec<Finding> {
        let fault = |(&(id, height), level): (&(u64, u16), &Level)| {
            let pointers =
                height.checked_add(1).and_then(|above| self.0.get(&(id, above))).map_or(1, |above| above.records);
            let cause = match () {
                _ if level.first_pages != 1 => format!("has {} first pages", level.first_pages),
                _ if pointers != level.pages => {
                    format!("has {} pages, and the level above leads to {pointers}", level.pages)
                }
                _ if height > 0 && !self.0.contains_key(&(id, height - 1)) => "has no level below it".into(),
                _ => return None,
            };
            Some(Kind::Level.at(level.some_page, format!("level {height} of index {id} {cause}")))
        };
        self.0.iter().filter_map(fault).collect()
    }
}
