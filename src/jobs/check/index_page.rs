//! The structure of one index page, which needs no definition: its record lists and its directory.

use crate::format::page::Page;
use crate::format::page::index::{PAGE_GARBAGE, PAGE_HEAP_NO_USER_LOW, PAGE_HEAP_TOP};
use crate::support::finding::{Finding, Kind};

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
    for (origin, header) in &mut chain {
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
    Ok(())
}
