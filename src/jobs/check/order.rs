//! The order of keys. Each page's keys rise, and each lies between its page's node pointer and the next one, from
//! which the order across pages follows.

use std::cmp::Ordering;

use super::index_page::STRAY_MARK;
use crate::format::page::Page;
use crate::format::page::index::REC_INFO_MIN_REC_FLAG;
use crate::format::record::{Fields, KeyOrder, Records};
use crate::storage::btree::BTree;
use crate::support::error::Error;
use crate::support::finding::{Finding, Kind};

fn fault(record: Fields<'_>, cause: impl Into<String>) -> Finding {
    Kind::Order.with(record.locate(Error::new(cause)))
}

/// A marked node pointer counts as less than every key, whatever it holds.
fn is_marked(record: &Fields<'_>) -> bool {
    record.record.info & REC_INFO_MIN_REC_FLAG != 0
}

/// `records` are the page's, and `child` is room for those of other pages.
pub(super) fn check(
    tree: &BTree,
    order: &KeyOrder,
    page: Page<'_>,
    (records, child): (&Records, &mut Records),
    findings: &mut Vec<Finding>,
) {
    let fields = |at: usize| records.list.get(at).map(|record| records.fields(page, &tree.layout, record));
    let marked = fields(0).filter(is_marked);
    findings.extend(marked.filter(|_| page.level() == 0).map(|record| fault(record, STRAY_MARK)));
    if let Some(at) = order.first_disorder(page, records, marked.is_some().into())
        && let (Some(before), Some(record)) = (fields(at - 1), fields(at))
    {
        let cause = format!("the keys are out of order: {} follows {}", record.key_text(), before.key_text());
        // Node pointers that are out of order bound nothing.
        return findings.push(fault(record, cause));
    }
    if page.level() == 0 {
        return;
    }
    let (next_page, mut of_next) =
        (page.next().and_then(|next| tree.page(next, Some(page.level())).ok()), Records::default());
    let following =
        next_page.as_ref().and_then(|next| of_next.read_one(next.page(), &tree.layout, next.page().chain().next()?.0));
    for (at, pointer) in records.iter(page, &tree.layout).enumerate() {
        let range = Range { order, from: pointer, until: fields(at + 1).or(following) };
        findings.extend(range.check_child(tree, child));
    }
}

/// The keys that a node pointer leads to.
struct Range<'a> {
    order: &'a KeyOrder,
    from: Fields<'a>,
    until: Option<Fields<'a>>,
}

impl Range<'_> {
    fn check_child(&self, tree: &BTree, records: &mut Records) -> Option<Finding> {
        let (number, level) = (self.from.child(), self.from.page.level() - 1);
        // The stored bytes clear nearly every child without verifying it twice.
        let stored = tree.space.stored(number);
        let is_plain = !tree.space.size.zip
            && stored.0.len() == tree.space.size.logical
            && tree.owns(stored)
            && stored.level() == level;
        if is_plain && self.check_ends(stored, records).is_none() {
            return None;
        }
        self.check_ends(tree.page(number, Some(level)).ok()?.page(), records)
    }

    fn check_ends(&self, child: Page<'_>, records: &mut Records) -> Option<Finding> {
        let layout = self.from.layout;
        let outside = |record: Fields<'_>, side: &str, pointer: Fields<'_>| {
            let (key, bound, parent) = (record.key_text(), pointer.key_text(), pointer.page.number());
            fault(record, format!("the key {key} is outside its page's range, which {side} {bound} by page {parent}"))
        };
        let first = records.read_one(child, layout, child.chain().next()?.0)?;
        if !is_marked(&self.from)
            && !is_marked(&first)
            && self.order.compare(&first, &self.from) == Some(Ordering::Less)
        {
            return Some(outside(first, "starts at", self.from));
        }
        let (last, until) = (records.read_one(child, layout, child.last_record()?.0)?, self.until?);
        let is_beyond = !is_marked(&last) && self.order.compare(&last, &until).is_some_and(Ordering::is_ge);
        is_beyond.then(|| outside(last, "ends before", until))
    }
}
