//! The change buffer. A server notes changes to a secondary index's leaves in `ibdata1` rather than read them in, so
//! even after a clean stop a leaf can be behind its table. A bitmap in the table's own file marks such leaves.

use std::collections::BTreeSet;

use crate::format::page::index::PAGE_DATA;
use crate::storage::btree::{BTree, Step};

/// Four bits for each page, from PAGE_DATA on, of which the third is IBUF_BITMAP_BUFFERED.
const BITS_PER_PAGE: usize = 4;
const IBUF_BITMAP_BUFFERED: usize = 2;

/// The leaves that the change buffer holds changes for. Where the bitmap is lost, any leaf may be one.
pub(crate) fn buffered_leaves(tree: &BTree) -> BTreeSet<u32> {
    let (space, mut held) = (&tree.space, None);
    let mut is_buffered = |number: u32| {
        let bitmap_page = space.size.descriptor_page(number) + 1;
        held.take_if(|(page, _)| *page != bitmap_page);
        let (_, bitmap) = held.get_or_insert_with(|| (bitmap_page, space.page(bitmap_page).ok()));
        let bit = number as usize % space.size.physical * BITS_PER_PAGE + IBUF_BITMAP_BUFFERED;
        bitmap.as_ref().is_none_or(|bitmap| bitmap.page().u8(PAGE_DATA + bit / 8) >> (bit % 8) & 1 != 0)
    };
    let leaves = tree.steps().filter_map(|step| if let Step::Leaf(leaf) = step { Some(leaf.number) } else { None });
    // A change to the root is never put off.
    leaves.filter(|number| Some(*number) != tree.location.root && is_buffered(*number)).collect()
}
