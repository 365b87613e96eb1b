//! A set of undo records, whose size does not follow the length of a log: a page that it holds whole is only noted.

use std::collections::HashMap;

use crate::storage::btree::Followed;
use crate::storage::undo::{Address, PageAt, PageRuns};

/// No undo record is shorter, so each has a bit of its own.
const BYTES_PER_BIT: usize = 8;

#[derive(Default)]
pub(super) struct Reached {
    whole: PageRuns<()>,
    partial: HashMap<PageAt, Partial>,
}

#[derive(Default)]
struct Partial {
    starts: Vec<u64>,
    /// The size of those records together.
    bytes: usize,
}

fn place(address: Address) -> (usize, u64) {
    let bit = usize::from(address.offset) / BYTES_PER_BIT;
    (bit / 64, 1 << (bit % 64))
}

impl Reached {
    pub fn insert(&mut self, record: Followed) {
        let (at, (word, bit)) = (record.address.page, place(record.address));
        if self.whole.get(at).is_some() {
            return;
        }
        let page = self.partial.entry(at).or_default();
        page.starts.resize(page.starts.len().max(word + 1), 0);
        if page.starts[word] & bit == 0 {
            page.starts[word] |= bit;
            page.bytes += usize::from(record.size);
        }
        if Some(page.bytes) == record.page_bytes.map(usize::from) {
            self.partial.remove(&at);
            self.whole.insert(at, ());
        }
    }

    pub fn contains(&self, address: Address) -> bool {
        let (word, bit) = place(address);
        let has_bit = |page: &Partial| page.starts.get(word).is_some_and(|word| word & bit != 0);
        self.whole.get(address.page).is_some() || self.partial.get(&address.page).is_some_and(has_bit)
    }

    /// Whether it has some of the page's records, and may lack others.
    pub fn has_part_of(&self, page: PageAt) -> bool {
        self.partial.contains_key(&page)
    }
}
