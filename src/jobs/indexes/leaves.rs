//! A tree's leaves as they are stored, on all cores. Nothing is rolled back, since index entries cannot be.

use crate::format::page::Page;
use crate::format::record::Records;
use crate::storage::btree::{BTree, Row, Step};
use crate::support::error::Result;
use crate::support::finding::Kind;
use crate::support::parallel::{self, Turn};

const PAGES_PER_JOB: usize = 32;

pub(super) struct Leaf<'a> {
    pub number: u32,
    /// Whether every record on it could be read.
    pub is_whole: bool,
    tree: &'a BTree,
    page: Option<Page<'a>>,
    records: &'a Records,
}

impl<'a> Leaf<'a> {
    /// Delete-marked ones too.
    pub fn all_records(&self) -> impl Iterator<Item = Row<'a>> {
        let (tree, records) = (self.tree, self.records);
        self.page
            .into_iter()
            .flat_map(move |page| records.iter(page, &tree.layout))
            .map(move |fields| Row { tree, fields })
    }

    pub fn live_records(&self) -> impl Iterator<Item = Row<'a>> {
        self.all_records().filter(|row| !row.fields.record.is_delete_marked())
    }
}

#[derive(Clone, Copy)]
pub(super) struct Reader {
    pub threads: usize,
    /// Whether to keep records that cannot be verified.
    pub salvage: bool,
}

impl Reader {
    pub fn new(threads: usize) -> Self {
        Self { threads, salvage: false }
    }

    /// Gives `sink`, in key order, what `make` makes of each leaf. Returns whether the whole tree could be read.
    pub fn gather<T: Send>(
        self,
        tree: &BTree,
        make: impl Fn(&Leaf<'_>, &mut Vec<T>) + Sync,
        mut sink: impl FnMut(T) + Send,
    ) -> Result<bool> {
        let work = |records: &mut Records, job: Vec<Step>, turn: &mut Turn<'_, '_, (Vec<T>, bool)>| {
            let (made, has_loss) = &mut turn.result;
            for step in job {
                let (number, mut findings) =
                    (if let Step::Leaf(leaf) = &step { Some(leaf.number) } else { None }, Vec::new());
                let buffer = tree.load(step, self.salvage, records, &mut findings);
                let is_whole = findings.iter().all(|finding| finding.kind == Kind::Link);
                *has_loss |= !is_whole;
                if let Some(number) = number {
                    make(
                        &Leaf { number, is_whole, tree, page: buffer.as_ref().map(|buffer| buffer.page()), records },
                        made,
                    );
                }
            }
            Ok(())
        };
        let mut is_whole = true;
        parallel::in_order(self.threads, parallel::batches(tree.steps(), PAGES_PER_JOB), work, |(made, has_loss)| {
            is_whole &= !std::mem::take(has_loss);
            made.drain(..).for_each(&mut sink);
            Ok(())
        })?;
        Ok(is_whole)
    }
}
