//! A table's leaves, decoded on all cores and handed over in key order.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::Row;
use super::scout::{Errand, Scout};
use crate::catalog::open::OpenTable;
use crate::format::page::Page;
use crate::format::record::{MadePage, Record, Records};
use crate::storage::btree::{BTree, Step};
use crate::support::error::Result;
use crate::support::finding::Finding;
use crate::support::parallel::{self, Turn};

/// The leaves of one job. Their text still fits a core's cache, and a job outlasts the handing over.
const JOB_BYTES: usize = 512 << 10;

/// What a job has made so far.
#[derive(Default)]
pub(crate) struct Batch<T> {
    pub made: T,
    pub findings: Vec<Finding>,
    /// For a progress bar.
    pub pages: u64,
}

/// One page's records.
pub(crate) struct Visit<'a> {
    /// A position in `OpenTable::trees`.
    pub part: usize,
    pub tree: &'a BTree,
    pub page: Page<'a>,
    pub records: &'a Records,
    /// The stored bytes of the next leaf, for a visitor to prefetch as it works.
    pub upcoming: &'a [u8],
    /// Whether a delete mark is what is sought, not a reason to pass a record over.
    takes_marked: bool,
}

impl<'a> Visit<'a> {
    /// Delete-marked ones too.
    #[inline(always)]
    pub fn all_rows(&self) -> impl Iterator<Item = Row<'a>> + use<'a> {
        let tree = self.tree;
        self.records.iter(self.page, &tree.layout).map(move |fields| Row { tree, fields })
    }

    #[inline(always)]
    pub fn is_row(&self, record: &Record) -> bool {
        !record.is_delete_marked() || self.takes_marked
    }

    pub fn row(&self, record: &Record) -> Row<'a> {
        Row { tree: self.tree, fields: self.records.fields(self.page, &self.tree.layout, record) }
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> {
        self.records.list.iter().filter(|record| self.is_row(record)).map(|record| self.row(record))
    }
}

/// Which records to read, and how.
pub(crate) struct Scan<'a> {
    pub table: &'a OpenTable,
    pub steps: Box<dyn Iterator<Item = (usize, Step)> + Send + 'a>,
    pub threads: usize,
    /// Whether to keep records that cannot be verified.
    pub salvage: bool,
    /// Rows rebuilt from secondary indexes, by the partition and the lost leaf in whose place they come.
    pub rebuilt: BTreeMap<(usize, u32), Vec<MadePage>>,
    /// Whether all leaves are likely to be read, so that reading ahead pays.
    pub is_whole: bool,
    /// Whether the visitor prefetches [`Visit::upcoming`].
    pub prefetches: bool,
}

/// What a thread takes at once: a job, or a part of one that makes too much to hold.
struct Share {
    errand: Errand,
    steps: Vec<(usize, Step)>,
    ends_job: bool,
}

/// Cuts jobs into shares of at most `most` steps.
fn shares(
    mut jobs: impl Iterator<Item = (Errand, Vec<(usize, Step)>)>,
    most: &AtomicUsize,
) -> impl Iterator<Item = Share> {
    let mut left = None;
    std::iter::from_fn(move || {
        let (errand, mut steps) = left.take().or_else(|| jobs.next())?;
        let rest = steps.split_off(most.load(Ordering::Relaxed).min(steps.len()));
        left = (!rest.is_empty()).then(|| (Errand::default(), rest));
        Some(Share { errand, steps, ends_job: left.is_none() })
    })
}

impl<'a> Scan<'a> {
    /// Every leaf in key order.
    pub fn new(table: &'a OpenTable, threads: usize) -> Self {
        let of_tree = |(part, tree): (usize, &'a BTree)| tree.steps().map(move |step| (part, step));
        let steps = Box::new(table.trees.iter().enumerate().flat_map(of_tree));
        Self { table, steps, threads, salvage: false, rebuilt: BTreeMap::new(), is_whole: true, prefetches: false }
    }

    /// Keeps only the leaves with these numbers, and the reports that may concern them.
    pub fn within(self, pages: Range<u32>) -> Self {
        let is_wanted =
            move |(_, step): &(usize, Step)| !matches!(step, Step::Leaf(leaf) if !pages.contains(&leaf.number));
        Self { steps: Box::new(self.steps.filter(is_wanted)), is_whole: false, ..self }
    }

    /// Calls `visit` on each page and `end_job` after each run of pages, with a state for each thread. Jobs do not
    /// depend on the number of threads, but several threads may share one whose visits flush. `sink` gets what they
    /// made, in order, and leaves it empty.
    pub fn run<S: Default, T: Default + Send>(
        self,
        visit: impl Fn(&mut S, Visit<'_>, &mut Turn<'_, '_, Batch<T>>) -> Result<()> + Sync,
        end_job: impl Fn(&mut S, &mut T) + Sync,
        sink: impl FnMut(&mut Batch<T>) -> Result<()> + Send,
    ) -> Result<()> {
        let Self { table, steps, threads, salvage, rebuilt, is_whole, prefetches } = self;
        let job_size = JOB_BYTES / table.trees.first().map_or(JOB_BYTES, |tree| tree.space.size.logical);
        let share_size = AtomicUsize::new(job_size);
        let work = |(state, records): &mut (S, Records), share: Share, turn: &mut Turn<'_, '_, Batch<T>>| {
            share.errand.run(table);
            if prefetches {
                records.leave_prefetch_to_caller();
            }
            let step_count = share.steps.len();
            for (part, step) in share.steps {
                let (tree, takes_marked) = (&table.trees[part], matches!(step, Step::Picked { .. }));
                let leaf = if let Step::Leaf(leaf) = step { Some(leaf) } else { None };
                let upcoming = leaf.and_then(|leaf| leaf.after).map_or(&[][..], |after| tree.space.in_file(after).0);
                turn.result.pages += 1;
                let mut reading = tree.reading(step, salvage);
                while let Some(buffer) = reading.next(records, &mut turn.result.findings) {
                    visit(state, Visit { part, tree, page: buffer.page(), records, upcoming, takes_marked }, turn)?;
                }
                for made in leaf.and_then(|leaf| rebuilt.get(&(part, leaf.number))).into_iter().flatten() {
                    let (page, records) = (made.page(), &made.records);
                    visit(state, Visit { part, tree, page, records, upcoming, takes_marked }, turn)?;
                }
            }
            if share.ends_job {
                end_job(state, &mut turn.result.made);
            }
            // A flush waits for all earlier shares, so the threads would take turns. Off-page values lead to that.
            if turn.flushes > 0 {
                share_size.fetch_min(step_count.div_ceil(2 * (turn.flushes + 1)), Ordering::Relaxed);
            }
            Ok(())
        };
        let (mut scout, mut jobs) = (Scout::new(table, job_size, threads), parallel::batches(steps, job_size));
        let jobs =
            std::iter::from_fn(|| Some((if is_whole { scout.next_errand() } else { Errand::default() }, jobs.next()?)));
        parallel::in_order(threads, shares(jobs, &share_size), work, sink)
    }
}
