//! By which LSN a transaction had begun. MariaDB does not write a page that it has freed, so a free undo page in the
//! file can be a transaction's only if it was written after that.

use std::collections::HashMap;

use super::Undo;
use crate::format::record::Records;
use crate::storage::btree::{BTree, Step};

/// Past this many writers the rest go unproved, which bounds the memory.
const MOST_WRITERS: usize = 1 << 20;

/// For each transaction, the lowest LSN of a leaf that has one of its rows.
pub(super) type FirstSeen = HashMap<u64, u64>;

impl Undo {
    pub(super) fn had_begun(&self, tree: &BTree, writer: u64, lsn: u64) -> bool {
        let logged = self.logs.inventory().transactions.get(&writer);
        logged.is_some_and(|own| own.begun_by <= lsn)
            || self.first_seen.get_or_init(|| first_seen(tree)).get(&writer).is_some_and(|seen| *seen <= lsn)
    }
}

fn first_seen(tree: &BTree) -> FirstSeen {
    let (mut seen, mut records) = (FirstSeen::new(), Records::default());
    for leaf in tree.steps().filter(|step| matches!(step, Step::Leaf(_))) {
        let Some(buffer) = tree.load(leaf, false, &mut records, &mut Vec::new()) else { continue };
        let lsn = buffer.page().lsn();
        for writer in records.iter(buffer.page(), &tree.layout).map(|fields| fields.trx_id()) {
            if seen.len() < MOST_WRITERS {
                seen.entry(writer).and_modify(|first| *first = lsn.min(*first)).or_insert(lsn);
            }
        }
    }
    seen
}
