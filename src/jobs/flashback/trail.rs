//! A walk from each row of a table back into the undo logs, which notes the undo records that it reaches.
//!
//! The records that no walk reaches tell what is missing: purge has removed their rows, or cut the way to them.

use super::reached::Reached;
use crate::catalog::open::OpenTable;
use crate::format::record::{Fields, Place};
use crate::jobs::recover::remnants;
use crate::jobs::rows::{Row, Scan};
use crate::storage::btree::{Back, Chain, Followed, Step, View};
use crate::support::error::Result;
use crate::support::finding::Finding;

/// How a job runs.
#[derive(Clone, Copy)]
pub(crate) struct Work<'a> {
    pub threads: usize,
    /// Takes the damage that was met, and a count of pages done.
    pub absorb: &'a (dyn Fn(&mut Vec<Finding>, u64) + Sync),
}

/// A deleted record that purge has taken out of its tree, and that is still whole.
#[derive(Clone, Copy)]
pub(super) struct Removed {
    part: usize,
    page: u32,
    origin: u16,
    place: Place,
}

impl Removed {
    pub fn step(&self) -> (usize, Step) {
        (self.part, Step::Picked { page: self.page, records: vec![(self.origin, self.place, false)] })
    }
}

pub(super) struct Trail<'a> {
    pub table: &'a OpenTable,
    work: Work<'a>,
    pub reached: Reached,
}

impl<'a> Trail<'a> {
    pub fn new(table: &'a mut OpenTable, work: Work<'a>) -> Self {
        table.trees.iter_mut().for_each(|tree| tree.view = View::Everything);
        Self { table, work, reached: Reached::default() }
    }

    /// Calls `visit` on all cores for each record in the trees, or else for each of `removed`. It may start the
    /// chain at that record. `take` gets what it made, in key order, and leaves it empty.
    pub fn follow<T: Default + Send>(
        &mut self,
        removed: Option<&[Removed]>,
        visit: impl Fn(&mut Chain<'_>, &Fields<'_>, &mut T) + Sync,
        mut take: impl FnMut(&mut T) -> Result<()> + Send,
    ) -> Result<()> {
        let (mut scan, work) = (Scan::new(self.table, self.work.threads), self.work);
        if let Some(removed) = removed {
            scan.steps = Box::new(removed.iter().map(Removed::step));
        }
        scan.run(
            |(): &mut (), leaf, turn| {
                let Some(mut chain) = Chain::new(leaf.tree) else { return Ok(()) };
                let (made, followed): &mut (T, Vec<Followed>) = &mut turn.result.made;
                for row in leaf.all_rows() {
                    visit(&mut chain, &row.fields, made);
                    followed.append(&mut chain.followed);
                }
                Ok(())
            },
            |_, _| {},
            |batch| {
                batch.made.1.drain(..).for_each(|record| self.reached.insert(record));
                (work.absorb)(&mut batch.findings, std::mem::take(&mut batch.pages));
                take(&mut batch.made.0)
            },
        )
    }

    /// Searches free space for the records whose deletions no walk has reached, by transactions that `is_wanted`.
    /// Each is vouched for by the undo record of its deletion. They come in key order.
    pub fn find_removed(&self, is_wanted: impl Fn(u64) -> bool + Sync) -> Result<Vec<Removed>> {
        let (mut found, mut deletions) = (Vec::new(), Reached::default());
        for (part, tree) in self.table.trees.iter().enumerate() {
            let prove = |Row { fields, .. }: Row<'_>| {
                let record = fields.record;
                let is_candidate =
                    record.place != Place::Live && record.is_delete_marked() && is_wanted(fields.trx_id());
                let mut chain = is_candidate.then(|| Chain::new(tree))??;
                chain.start(&fields);
                let deletion = matches!(chain.back(), Back::Earlier(_)).then(|| chain.followed.pop())??;
                let removed = Removed { part, page: fields.page.number(), origin: record.origin, place: record.place };
                (!self.reached.contains(deletion.address)).then(|| (deletion, fields.key(), removed))
            };
            remnants(tree, self.work.threads, &|_| {}, prove, |proved| {
                // A record that moved before it was purged has left copies.
                if let Some((deletion, key, removed)) =
                    proved.filter(|(deletion, ..)| !deletions.contains(deletion.address))
                {
                    deletions.insert(deletion);
                    found.push((part, key, removed));
                }
            })?;
        }
        found.sort_by(|one, other| (one.0, &one.1).cmp(&(other.0, &other.1)));
        Ok(found.into_iter().map(|(.., removed)| removed).collect())
    }

    /// The position of the tree whose table or partition has this id.
    pub fn part_with_id(&self, table_id: u64) -> Option<usize> {
        self.table.trees.iter().position(|tree| tree.table_id() == Some(table_id))
    }
}
