//! Deleted rows that can still be read: every record outside the live rows, less the copies of those that live.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::catalog::open::OpenTable;
use crate::format::record::{Key, Place, Records};
use crate::jobs::rows::{Row, Scan};
use crate::model::value::Buffer;
use crate::storage::btree::{BTree, PageSet, Step};
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};
use crate::support::parallel::{self, Turn};

const PAGES_PER_JOB: usize = 32;

#[derive(Clone, Copy)]
struct Candidate {
    /// The greatest is the newest form. Deleting a row stamps it with the deleting transaction.
    age: (u64, bool, u64),
    page: u32,
    origin: u16,
    place: Place,
}

impl Candidate {
    fn is_marked(&self) -> bool {
        self.age.1
    }
}

#[derive(Default)]
pub(crate) struct Recovery {
    /// The rows, in key order.
    pub steps: Vec<(usize, Step)>,
    /// How many of them are copies from before the DELETE, since the deleted record itself is gone.
    pub earlier_copies: u64,
    /// How many freed records had been overwritten with zeros.
    pub zeroed: u64,
    pub findings: Vec<Finding>,
}

/// Gives `visit` every believable leaf record of a tree that is not a live row. `progress` counts pages.
pub(crate) fn remnants<T: Send>(
    tree: &BTree,
    threads: usize,
    progress: &(dyn Fn(u64) + Sync),
    describe: impl Fn(Row<'_>) -> T + Sync,
    visit: impl FnMut(T) + Send,
) -> Result<()> {
    search_remains(Remains { tree, former_leaves: None }, threads, progress, describe, visit).map(drop)
}

#[derive(Clone, Copy)]
struct Remains<'a> {
    tree: &'a BTree,
    /// All that is left of a tree that was dropped or truncated.
    former_leaves: Option<&'a Vec<u32>>,
}

impl<'a> Remains<'a> {
    fn of(table: &'a OpenTable, part: usize) -> Self {
        Self { tree: &table.trees[part], former_leaves: table.former_leaves.get(&part) }
    }

    fn live_steps(self) -> impl Iterator<Item = Step> + Send + 'a {
        Some(self.tree).filter(|_| self.former_leaves.is_none()).into_iter().flat_map(BTree::steps)
    }
}

/// Returns how many freed records had been zeroed.
fn search_remains<T: Send>(
    remains: Remains<'_>,
    threads: usize,
    progress: &(dyn Fn(u64) + Sync),
    describe: impl Fn(Row<'_>) -> T + Sync,
    mut visit: impl FnMut(T) + Send,
) -> Result<u64> {
    let Remains { tree, former_leaves } = remains;
    let (mut in_tree, zeroed) = (PageSet::default(), AtomicU64::new(0));
    for step in remains.live_steps() {
        if let Step::Leaf(leaf) = step
            && !leaf.doubtful
        {
            in_tree.insert(leaf.number);
        }
    }
    let search = |(records, scratch): &mut (Records, Buffer), job: Vec<u32>, turn: &mut Turn<'_, '_, Vec<T>>| {
        progress(job.len() as u64);
        for buffer in job.into_iter().filter_map(|number| tree.page(number, None).ok()) {
            let (page, is_live) = (buffer.page(), in_tree.contains(buffer.page().number()));
            zeroed.fetch_add(records.count_zeroed(page, &tree.layout), Ordering::Relaxed);
            records.read(page, &tree.layout, &mut Vec::new());
            // Of the pages above the leaves, only the root was a leaf once.
            if page.level() == 0 || page.is_root() {
                records.add_unlisted(page, &tree.layout, scratch);
            }
            for mut fields in records.iter(page, &tree.layout) {
                if fields.record.place == Place::Live {
                    let is_row = page.level() == 0 && !fields.record.unverified;
                    if !is_row
                        || (is_live && !fields.record.is_delete_marked())
                        || fields.check_values(false, scratch).is_err()
                    {
                        continue;
                    }
                }
                if !is_live && page.level() == 0 {
                    fields.record.place = Place::FreedPage;
                }
                turn.result.push(describe(Row { tree, fields }));
            }
        }
        Ok(())
    };
    let pages = former_leaves.map_or_else(|| tree.space.page_numbers(), |leaves| Box::new(leaves.iter().copied()));
    parallel::in_order(threads, parallel::batches(pages, PAGES_PER_JOB), search, |found| {
        found.drain(..).for_each(&mut visit);
        Ok(())
    })?;
    Ok(zeroed.into_inner())
}

/// With `salvage`, it keeps the rows that may be live ones from a lost page, marked as unverified.
pub(crate) fn find(
    table: &OpenTable,
    threads: usize,
    salvage: bool,
    progress: &(dyn Fn(u64) + Sync),
) -> Result<Recovery> {
    let mut newest: Vec<BTreeMap<Key, Candidate>> = vec![BTreeMap::new(); table.trees.len()];
    let mut recovery = Recovery::default();
    for (part, newest) in newest.iter_mut().enumerate() {
        let describe = |Row { fields, .. }: Row<'_>| {
            // Purge wipes the transaction of a compressed record as it frees it, which is then its row's last form.
            // MariaDB also wipes that of a live row, once no reader needs its history.
            let is_last = fields.trx_id() == 0
                && fields.page.free_list().any(|(origin, _)| origin == usize::from(fields.record.origin));
            let age =
                (if is_last { u64::MAX } else { fields.trx_id() }, fields.record.is_delete_marked(), fields.page.lsn());
            (
                fields.key(),
                Candidate { age, page: fields.page.number(), origin: fields.record.origin, place: fields.record.place },
            )
        };
        recovery.zeroed += search_remains(Remains::of(table, part), threads, progress, describe, |(key, found)| {
            let best = newest.entry(key).or_insert(found);
            // A delete-marked record that is still in the tree is the row's last form, whatever its transaction's id.
            if (found.place == Place::Live, found.age) > (best.place == Place::Live, best.age) {
                *best = found;
            }
        })?;
    }

    let steps = Box::new(
        (0..table.trees.len()).flat_map(|part| Remains::of(table, part).live_steps().map(move |step| (part, step))),
    );
    Scan { steps, ..Scan::new(table, threads) }.run(
        |_: &mut (), visit, turn| {
            let keys: &mut Vec<(usize, Key)> = &mut turn.result.made;
            keys.extend(visit.rows().map(|row| (visit.part, row.fields.key())));
            Ok(())
        },
        |_, _| {},
        |batch| {
            batch.made.drain(..).for_each(|(part, key)| _ = newest[part].remove(&key));
            recovery.findings.append(&mut batch.findings);
            progress(std::mem::take(&mut batch.pages));
            Ok(())
        },
    )?;

    // Where live rows were lost, their stale copies look just like the copies of deleted ones.
    let lost_rows = recovery.findings.iter().any(|finding| finding.kind != Kind::Link);
    let mut doubted = 0;
    for (part, found) in
        newest.into_iter().enumerate().flat_map(|(part, rows)| rows.into_values().map(move |row| (part, row)))
    {
        // The rows of a dropped table were never deleted one by one.
        let is_copy = !found.is_marked() && !table.former_leaves.contains_key(&part);
        let unverified = lost_rows && is_copy;
        doubted += u64::from(unverified);
        if unverified && !salvage {
            continue;
        }
        recovery.earlier_copies += u64::from(is_copy);
        let pick = (found.origin, found.place, unverified);
        match recovery.steps.last_mut() {
            Some((last, Step::Picked { page, records })) if (*last, *page) == (part, found.page) => records.push(pick),
            _ => recovery.steps.push((part, Step::Picked { page: found.page, records: vec![pick] })),
        }
    }
    if doubted > 0 && !salvage {
        let error = Error::new(format!(
            "{doubted} records with no delete mark are left out: they may be copies of lost live rows"
        ));
        recovery.findings.push(Kind::Record.with(error.hint("Pass --salvage to see them")));
    }
    Ok(recovery)
}
