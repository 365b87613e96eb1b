//! Deleted rows that can still be read: every record outside the live rows, less the copies of those that live.

use std::collections::BTreeMap;

use crate::catalog::open::OpenTable;
use crate::format::record::{Key, Place, Records};
use crate::jobs::rows::{Row, Scan};
use crate::model::value::Buffer;
use crate::storage::btree::{BTree, Step};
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
    pub findings: Vec<Finding>,
}

/// Gives `visit` every believable leaf record of a tree that is not a live row. `progress` counts pages.
pub(crate) fn remnants<T: Send>(
    tree: &BTree,
    threads: usize,
    progress: &(dyn Fn(u64) + Sync),
    describe: impl Fn(Row<'_>) -> T + Sync,
    mut visit: impl FnMut(T) + Send,
) -> Result<()> {
    let mut in_tree = crate::storage::btree::PageSet::default();
    for step in tree.steps() {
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
    parallel::in_order(threads, parallel::batches(tree.space.page_numbers(), PAGES_PER_JOB), search, |found| {
        found.drain(..).for_each(&mut visit);
        Ok(())
    })
}

/// With `salvage`, it keeps the rows that may be live ones from a lost page, marked as unverified.
pub(crate) fn find(
    table: &OpenTable,
    threads: usize,
    salvage: bool,
    progress: &(dyn Fn(u64) + Sync),
) -> Result<Recovery> {
    let mut newest: Vec<BTreeMap<Key, Candidate>> = vec![BTreeMap::new(); table.trees.len()];
    for (tree, newest) in table.trees.iter().zip(&mut newest) {
        let describe = |Row { fields, .. }: Row<'_>| {
            // Purge wipes the transaction of a compressed record, which is then its row's last form.
            let age = (fields.trx_id().wrapping_sub(1), fields.record.is_delete_marked(), fields.page.lsn());
            (
                fields.key(),
                Candidate { age, page: fields.page.number(), origin: fields.record.origin, place: fields.record.place },
            )
        };
        remnants(tree, threads, progress, describe, |(key, found)| {
            let best = newest.entry(key).or_insert(found);
            // A delete-marked record that is still in the tree is the row's last form, whatever its transaction's id.
            if (found.place == Place::Live, found.age) > (best.place == Place::Live, best.age) {
                *best = found;
            }
        })?;
    }

    let mut recovery = Recovery::default();
    Scan::new(table, threads).run(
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
        let unverified = lost_rows && !found.is_marked();
        doubted += u64::from(unverified);
        if unverified && !salvage {
            continue;
        }
        recovery.earlier_copies += u64::from(!found.is_marked());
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
