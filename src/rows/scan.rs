//! A table's leaves, decoded on all cores and handed over in key order.

use std::ops::Range;

use super::{OpenTable, Row};
use crate::btree::{BTree, Step};
use crate::error::Result;
use crate::finding::Finding;
use crate::page::Page;
use crate::parallel::{self, Turn};
use crate::record::Records;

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
    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> + use<'a> {
        let takes_marked = self.takes_marked;
        self.all_rows().filter(move |row| takes_marked || !row.fields.record.is_delete_marked())
    }
}

/// Which records to read, and how.
pub(crate) struct Scan<'a> {
    pub table: &'a OpenTable,
    pub steps: Box<dyn Iterator<Item = (usize, Step)> + Send + 'a>,
    pub threads: usize,
    /// Whether to keep records that cannot be verified.
    pub salvage: bool,
}

impl<'a> Scan<'a> {
    /// Every leaf in key order.
    pub fn new(table: &'a OpenTable, threads: usize) -> Self {
        let of_tree = |(part, tree): (usize, &'a BTree)| tree.steps().map(move |step| (part, step));
        Self { table, steps: Box::new(table.trees.iter().enumerate().flat_map(of_tree)), threads, salvage: false }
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
        let Self { table, steps, threads, salvage } = self;
        let page_size = table.trees.first().map_or(JOB_BYTES, |tree| tree.space.size.logical);
        let work = |(state, records): &mut (S, Records), job: Vec<(usize, Step)>, turn: &mut Turn<'_, '_, Batch<T>>| {
            for (part, step) in job {
                let (tree, takes_marked) = (&table.trees[part], matches!(step, Step::Picked { .. }));
                turn.result.pages += 1;
                if let Some(buffer) = tree.load(step, salvage, records, &mut turn.result.findings) {
                    visit(state, Visit { part, tree, page: buffer.page(), records, takes_marked }, turn)?;
                }
            }
            end_job(state, &mut turn.result.made);
            Ok(())
        };
        parallel::in_order(threads, parallel::batches(steps, JOB_BYTES / page_size), work, sink)
    }
}
