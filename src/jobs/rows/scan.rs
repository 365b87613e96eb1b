//! A table's leaves, decoded on all cores and handed over in key order.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Row;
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
}

impl<'a> Scan<'a> {
    /// Every leaf in key order.
    pub fn new(table: &'a OpenTable, threads: usize) -> Self {
        let of_tree = |(part, tree): (usize, &'a BTree)| tree.steps().map(move |step| (part, step));
        let steps = Box::new(table.trees.iter().enumerate().flat_map(of_tree));
        Self { table, steps, threads, salvage: false, rebuilt: BTreeMap::new() }
    }

    /// Keeps only the leaves with these numbers, and the reports that may concern them.
    pub fn within(self, pages: Range<u32>) -> Self {
        let is_wanted =
            move |(_, step): &(usize, Step)| !matches!(step, Step::Leaf(leaf) if !pages.contains(&leaf.number));
        Self { steps: Box::new(self.steps.filter(is_wanted)), ..self }
    }

    /// Calls `visit` on each page and `end_job` after each run of pages, with a state for each thread. Jobs do not
    /// depend on the number of threads. `sink` gets what they made, in order, and leaves it empty.
    pub fn run<S: Default, T: Default + Send>(
        self,
        visit: impl Fn(&mut S, Visit<'_>, &mut Turn<'_, '_, Batch<T>>) -> Result<()> + Sync,
        end_job: impl Fn(&mut S, &mut T) + Sync,
        sink: impl FnMut(&mut Batch<T>) -> Result<()> + Send,
    ) -> Result<()> {
        let Self { table, steps, threads, salvage, rebuilt } = self;
        let page_size = table.trees.first().map_or(JOB_BYTES, |tree| tree.space.size.logical);
        let work = |(state, records): &mut (S, Records), job: Vec<(usize, Step)>, turn: &mut Turn<'_, '_, Batch<T>>| {
            if threads > 1 {
                touch_ahead(table, &job, threads);
            }
            for (part, step) in job {
                let (tree, takes_marked) = (&table.trees[part], matches!(step, Step::Picked { .. }));
                turn.result.pages += 1;
                let made = if let Step::Leaf(leaf) = &step { rebuilt.get(&(part, leaf.number)) } else { None };
                let mut reading = tree.reading(step, salvage);
                while let Some(buffer) = reading.next(records, &mut turn.result.findings) {
                    visit(state, Visit { part, tree, page: buffer.page(), records, takes_marked }, turn)?;
                }
                for made in made.into_iter().flatten() {
                    visit(state, Visit { part, tree, page: made.page(), records: &made.records, takes_marked }, turn)?;
                }
            }
            end_job(state, &mut turn.result.made);
            Ok(())
        };
        parallel::in_order(threads, parallel::batches(steps, JOB_BYTES / page_size), work, sink)
    }
}

/// The walk reads each leaf's links, one thread at a time. Where leaves lie in file order, touching those of a later
/// job here takes their page faults out of that queue.
fn touch_ahead(table: &OpenTable, job: &[(usize, Step)], threads: usize) {
    if let [(part, Step::Leaf(first)), .., (_, Step::Leaf(last))] = job
        && last.number.checked_sub(first.number).is_some_and(|distance| (distance as usize) < 2 * job.len())
    {
        let ahead = first.number.saturating_add((job.len() * (threads.min(64) + 1)) as u32);
        for number in ahead..ahead.saturating_add(job.len() as u32) {
            std::hint::black_box(table.trees[*part].space.links(number));
        }
    }
}
