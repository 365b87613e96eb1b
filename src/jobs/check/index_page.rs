//! The structure of one index page, which needs no definition: its record lists and its directory.

use crate::format::page::index::{PAGE_GARBAGE, PAGE_HEAP_NO_USER_LOW, PAGE_HEAP_TOP, REC_INFO_MIN_REC_FLAG};
use crate::format::page::{Page, types};
use crate::support::finding::{Finding, Kind};

pub(super) const STRAY_MARK: &str = "the record has the minimum mark, which only a level's first node pointer may have";

pub(super) fn check(page: Page<'_>) -> Result<(), Finding> {
    let (style, number) = (page.style(), page.number());
    let heap = style.heap_start + usize::from(page.u16(PAGE_GARBAGE))..=page.directory_start();
    if !heap.contains(&page.u16(PAGE_HEAP_TOP).into()) {
        return Err(Kind::Directory.at(number, "the heap of records does not fit below the page directory"));
    }
    let at = |origin: usize, finding: Finding| Err(finding.map(|error| error.at_offset(origin)));
    let misowned =
        |origin: usize| at(origin, Kind::Directory.at(number, "the page directory disagrees with the record list"));

    // Each slot names the last record of a group, and that record counts the group.
    let mut slots = page.directory();
    if slots.next() != Some(style.infimum) {
        return misowned(style.infimum);
    }
    let (mut chain, mut count, mut grouped, mut last, mut bad_slot) = (page.chain(), 0, 0, style.infimum, None);
    let (mut numbers, mut misnumbered, mut marked) = (HeapNumbers::new(page), None, None);
    for (origin, header) in &mut chain {
        if count > 0 && header.info & REC_INFO_MIN_REC_FLAG != 0 {
            marked = Some(origin);
        }
        if !numbers.take(header.heap_number) {
            misnumbered = Some(origin);
        }
        (count, last) = (count + 1, origin);
        if header.owned != 0 {
            if usize::from(header.owned) != count - grouped || slots.next() != Some(origin) {
                bad_slot.get_or_insert(origin);
            }
            grouped = count;
        }
    }
    if chain.at != style.supremum || count != page.record_count() {
        let cause = format!(
            "the record list is broken: it should lead through {} records to the supremum",
            page.record_count()
        );
        return at(last, Kind::RecordChain.at(number, cause));
    }
    let closes = usize::from(page.header(style.supremum, style.compact).owned) == count - grouped + 1;
    if bad_slot.is_some() || !closes || slots.next() != Some(style.supremum) || slots.next().is_some() {
        return misowned(bad_slot.unwrap_or(style.supremum));
    }

    let mut freed = page.free_list();
    if PAGE_HEAP_NO_USER_LOW + count + freed.by_ref().count() != page.heap_count() || freed.at != 0 {
        return Err(Kind::RecordChain.at(number, "the list of freed records is broken"));
    }
    if let Some(origin) =
        misnumbered.or_else(|| Some(page.free_list().find(|(_, freed)| !numbers.take(freed.heap_number))?.0))
    {
        return at(origin, Kind::RecordChain.at(number, "the record's heap number is another's, or outside the heap"));
    }
    match mark_fault(page, marked) {
        Some((origin, cause)) => at(origin, Kind::Order.at(number, cause)),
        None => Ok(()),
    }
}

/// The first node pointer of each level is marked as less than every key, and no other record is. Only the first
/// record of the first leaf is left to be judged with the table, since MariaDB marks its metadata so.
fn mark_fault(page: Page<'_>, marked_later: Option<usize>) -> Option<(usize, &'static str)> {
    // An R-tree's records have no order.
    let (first, header) = page.chain().next().filter(|_| page.page_type() != types::RTREE)?;
    match (header.info & REC_INFO_MIN_REC_FLAG != 0, page.previous()) {
        (false, None) if page.level() > 0 => Some((first, "the level's first node pointer lacks the minimum mark")),
        (true, Some(_)) => Some((first, STRAY_MARK)),
        _ => marked_later.map(|origin| (origin, STRAY_MARK)),
    }
}

/// The numbers that a page's records have taken. Each has its own, by which the server locks it.
struct HeapNumbers {
    taken: [u64; 128],
    count: usize,
}

impl HeapNumbers {
    fn new(page: Page<'_>) -> Self {
        let mut taken = [0; 128];
        taken[0] = (1 << PAGE_HEAP_NO_USER_LOW) - 1;
        Self { taken, count: page.heap_count() }
    }

    #[inline(always)]
    fn take(&mut self, number: u16) -> bool {
        let (word, bit) = (&mut self.taken[usize::from(number) / 64 % 128], 1 << (number % 64));
        std::mem::replace(word, *word | bit) & bit == 0 && usize::from(number) < self.count
    }
}
