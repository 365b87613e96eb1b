//! Leaves in key order, off-page values, and the way round a damaged page.

mod lob;
mod locate;
mod rewind;
mod row;
mod survey;
mod walk;

use std::sync::Arc;

pub(crate) use lob::{Reference, read_off_page};
pub(crate) use locate::{Location, census};
pub(crate) use rewind::{Back, Chain, Doubt, Followed, Lifetime, Snapshot, Then, Version, View, key_digest};
pub(crate) use row::{Cell, Row};
pub(crate) use walk::{Leaf, PageSet, Step};

use crate::format::record::{Fields, Layout, Records};
use crate::storage::tablespace::{Integrity, PageBuf, Tablespace};
use crate::storage::undo::UndoLogs;
use crate::support::finding::{Finding, Kind};

/// A clustered index, or the SDI.
pub(crate) struct BTree {
    pub space: Arc<Tablespace>,
    pub location: Location,
    pub layout: Layout,
    /// Which rows [`Self::reading`] gives.
    pub view: View,
    undo: Option<rewind::Undo>,
    /// In a system-versioned table, the column that tells current rows from earlier ones.
    row_end: Option<usize>,
}

/// The reading of one step. A leaf gives one page; one that is rewound to an earlier time may give several.
pub(crate) struct Reading<'a> {
    tree: &'a BTree,
    step: Option<Step>,
    salvage: bool,
    made: Option<(rewind::MadePages, Integrity)>,
}

impl<'a> Reading<'a> {
    /// The next page, with its records split into `records`.
    #[inline(always)]
    pub fn next(&mut self, records: &mut Records, findings: &mut Vec<Finding>) -> Option<PageBuf<'a>> {
        if matches!(self.tree.view, View::Stored) && self.tree.row_end.is_none() {
            return self.tree.load(self.step.take()?, self.salvage, records, findings);
        }
        let buffer = self.next_in_view(records, findings)?;
        if self.tree.row_end.is_some() && !matches!(self.tree.view, View::Everything | View::Versions(_)) {
            let mut list = std::mem::take(&mut records.list);
            list.retain(|record| !self.tree.is_history(&records.fields(buffer.page(), &self.tree.layout, record)));
            records.list = list;
        }
        Some(buffer)
    }

    fn next_in_view(&mut self, records: &mut Records, findings: &mut Vec<Finding>) -> Option<PageBuf<'a>> {
        if let Some(step) = self.step.take() {
            // Deleted rows that a search has picked are wanted as they lie.
            let is_as_stored = matches!((&step, &self.tree.view), (Step::Picked { .. }, View::Committed));
            let leaf = self.tree.load(step, self.salvage, records, findings)?;
            match if is_as_stored { None } else { self.tree.rewind(leaf.page(), records, self.salvage, findings) } {
                Some(pages) => self.made = Some((pages, leaf.integrity)),
                None => return Some(leaf),
            }
        }
        let (pages, integrity) = self.made.as_mut()?;
        let (bytes, made) = pages.pop_front()?;
        *records = made;
        Some(PageBuf { bytes: bytes.into(), integrity: *integrity })
    }
}

impl BTree {
    pub fn new(space: Arc<Tablespace>, location: Location, layout: Layout) -> Self {
        Self { space, location, row_end: rewind::row_end(&layout), layout, view: View::Stored, undo: None }
    }

    /// From now on, [`Self::reading`] gives committed rows only. `table_id` is InnoDB's id of the table or partition.
    pub fn roll_back(&mut self, logs: &Arc<UndoLogs>, table_id: Option<u64>) {
        self.undo = Some(rewind::Undo::new(logs.clone(), table_id));
        self.view = if self.has_open_changes() { View::Committed } else { View::Stored };
    }

    pub fn undo_logs(&self) -> Option<&Arc<UndoLogs>> {
        self.undo.as_ref().map(|undo| &undo.logs)
    }

    /// Whether an open or prepared transaction changed the table, or may have.
    pub fn has_open_changes(&self) -> bool {
        let is_touched = |logs: &UndoLogs| self.table_id().is_none_or(|id| logs.touches(id));
        self.undo_logs().is_some_and(|logs| (logs.open_count() > 0 && is_touched(logs)) || logs.is_in_doubt())
    }

    /// The id by which the undo logs name the tree's table or partition.
    pub fn table_id(&self) -> Option<u64> {
        self.undo.as_ref()?.table_id
    }

    /// With `salvage`, records that cannot be trusted are kept, and marked.
    pub fn reading(&self, step: Step, salvage: bool) -> Reading<'_> {
        Reading { tree: self, step: Some(step), salvage, made: None }
    }

    /// Whether a page says that it is one of this tree's.
    pub fn owns(&self, page: crate::format::page::Page<'_>) -> bool {
        page.tree_type() == self.location.page_type && page.index_id() == self.location.id
    }

    /// A sound page of this tree, on the given level.
    pub fn page(&self, number: u32, level: Option<u16>) -> Result<PageBuf<'_>, Finding> {
        let buffer = self.space.page(number)?;
        let page = buffer.page();
        if !self.owns(page) {
            return Err(Kind::Tree.at(number, "the tree leads to this page, but it is not one of the index's"));
        }
        match level.filter(|level| *level != page.level()) {
            Some(level) => Err(Kind::Level.at(number, format!("the page is on level {}, not {level}", page.level()))),
            None => Ok(buffer),
        }
    }

    pub fn has_records(&self) -> bool {
        let has_records = |leaf: Leaf| self.peek(leaf.number, |records| records.first().map(drop)).is_some();
        self.steps().any(|step| matches!(step, Step::Leaf(leaf) if has_records(leaf)))
    }

    /// Reads a step's page and splits its records. With `salvage`, those that cannot be trusted are kept, and marked.
    #[inline(always)]
    pub fn load(
        &self,
        step: Step,
        salvage: bool,
        records: &mut Records,
        findings: &mut Vec<Finding>,
    ) -> Option<PageBuf<'_>> {
        let mut found = Vec::new();
        let buffer = match step {
            Step::Leaf(leaf) => self.load_leaf(leaf, salvage, records, &mut found),
            Step::Report(finding) => {
                found.push(finding);
                None
            }
            Step::Picked { page, records: picked } => {
                self.page(page, None).map_err(|lost| found.push(lost)).ok().inspect(|buffer| {
                    records.clear();
                    picked.into_iter().for_each(|pick| records.add(buffer.page(), &self.layout, pick));
                })
            }
        };
        findings.extend(found.into_iter().map(|finding| finding.map(|error| error.in_file(&self.space.path))));
        buffer
    }

    fn load_leaf(
        &self,
        leaf: Leaf,
        salvage: bool,
        records: &mut Records,
        findings: &mut Vec<Finding>,
    ) -> Option<PageBuf<'_>> {
        let buffer = match self.page(leaf.number, Some(0)) {
            Ok(buffer) if !leaf.doubtful => buffer,
            Ok(_) => return self.salvage(leaf.number, records).filter(|_| salvage),
            Err(finding) => {
                findings.push(finding.map(|error| error.also(self.lost_keys(leaf))));
                return salvage.then(|| self.salvage(leaf.number, records)).flatten();
            }
        };
        records.read(buffer.page(), &self.layout, findings);
        if !salvage {
            records.drop_unverified();
        }
        Some(buffer)
    }

    fn salvage(&self, number: u32, records: &mut Records) -> Option<PageBuf<'_>> {
        let buffer = self.space.read(number);
        let page = buffer.page();
        let is_another = matches!(buffer.integrity, Integrity::Misplaced(_) | Integrity::Foreign(_));
        if is_another || !self.owns(page) || page.level() != 0 || page.0.len() != self.space.size.logical {
            return None;
        }
        records.read(page, &self.layout, &mut Vec::new());
        records.add_cut_off(page, &self.layout);
        records.list.iter_mut().for_each(|record| record.unverified = true);
        Some(buffer)
    }

    /// Calls `look` with the records of a sound leaf.
    fn peek<T>(&self, number: u32, look: impl FnOnce(&[Fields<'_>]) -> Option<T>) -> Option<T> {
        let (buffer, mut records) = (self.page(number, Some(0)).ok()?, Records::default());
        records.read(buffer.page(), &self.layout, &mut Vec::new());
        records.drop_unverified();
        look(&records.iter(buffer.page(), &self.layout).collect::<Vec<_>>())
    }

    fn lost_keys(&self, leaf: Leaf) -> String {
        let after = leaf.before.and_then(|number| self.peek(number, |records| Some(records.last()?.key_text())));
        let before = leaf.after.and_then(|number| self.peek(number, |records| Some(records.first()?.key_text())));
        match (after, before) {
            (Some(after), Some(before)) => format!("its rows are lost, with keys after {after} and before {before}"),
            (Some(after), None) => format!("its rows are lost, with keys after {after}"),
            (None, Some(before)) => format!("its rows are lost, with keys before {before}"),
            (None, None) => "its rows are lost".into(),
        }
    }
}
