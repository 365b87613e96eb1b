//! The file as a bounded number of cells, each a page or a run of pages.

use crate::catalog::open::OpenTable;
use crate::jobs::history;
use crate::jobs::inventory::PageFacts;
use crate::jobs::rows::Scan;
use crate::support::error::Result;

const MOST_CELLS: u32 = 4096;
/// A cell counts this many kinds of page, and no more, in looking for its commonest.
const MOST_KINDS: usize = 16;

/// What a damaged page says of itself does not count, nor what is left on a free one.
#[derive(Default, Clone)]
pub(crate) struct Cell {
    pub pages: u32,
    pub free: u32,
    pub damaged: u32,
    pub findings: u32,
    /// Each page type and index, with its count of pages.
    kinds: Vec<((u16, Option<u64>), u32)>,
    pub newest_lsn: u64,
    pub records: u64,
    /// The highest, of index pages.
    pub level: Option<u16>,
    fill_sum: u64,
    index_pages: u64,
    /// The oldest and the newest format among its rows, each as a row version and a count of fields.
    pub versions: Option<((u8, usize), (u8, usize))>,
}

impl Cell {
    /// The type and index that most of its pages have.
    pub fn kind(&self) -> Option<(u16, Option<u64>)> {
        self.kinds.iter().max_by_key(|(_, count)| *count).map(|(kind, _)| *kind)
    }

    /// The mean of its index pages, in per cent.
    pub fn fill(&self) -> Option<u64> {
        self.fill_sum.checked_div(self.index_pages)
    }

    fn add_sound(&mut self, page: &PageFacts) {
        let kind = (page.page_type, page.index.as_ref().map(|index| index.id));
        match self.kinds.iter().position(|(other, _)| *other == kind) {
            Some(position) => self.kinds[position].1 += 1,
            None if self.kinds.len() < MOST_KINDS => self.kinds.push((kind, 1)),
            None => {}
        }
        self.newest_lsn = self.newest_lsn.max(page.lsn);
        if let Some(index) = &page.index {
            self.records += index.records as u64;
            self.level = self.level.max(Some(index.level));
            self.fill_sum += index.fill as u64;
            self.index_pages += 1;
        }
    }
}

pub(crate) struct Map {
    pub pages_per_cell: u32,
    pub cells: Vec<Cell>,
}

impl Map {
    pub(super) fn new(page_count: u32) -> Self {
        let pages_per_cell = page_count.div_ceil(MOST_CELLS).next_power_of_two();
        Self { pages_per_cell, cells: vec![Cell::default(); page_count.div_ceil(pages_per_cell) as usize] }
    }

    fn cell_of(&mut self, page: u32) -> Option<&mut Cell> {
        self.cells.get_mut((page / self.pages_per_cell) as usize)
    }

    pub(super) fn add(&mut self, page: &PageFacts) {
        let Some(cell) = self.cell_of(page.number) else { return };
        cell.pages += 1;
        if page.is_damaged() {
            cell.damaged += 1;
        } else if page.is_free == Some(true) {
            cell.free += 1;
        } else {
            cell.add_sound(page);
        }
    }

    /// Counts a finding on a page.
    pub(super) fn mark(&mut self, page: u32) {
        self.cell_of(page).into_iter().for_each(|cell| cell.findings = cell.findings.saturating_add(1));
    }

    /// Reads the rows' formats, if the table has had more than one.
    pub(super) fn add_versions(&mut self, open: &OpenTable, threads: usize) -> Result<()> {
        if open.trees.iter().all(|tree| history::stages(&tree.layout).is_ok_and(|stages| stages.len() < 2)) {
            return Ok(());
        }
        Scan::new(open, threads).run(
            |_: &mut (), visit, turn| {
                let made: &mut Vec<_> = &mut turn.result.made;
                let formats =
                    || visit.all_rows().map(|row| (row.fields.shape().version, row.fields.shape().fields.len()));
                made.extend(formats().min().zip(formats().max()).map(|range| (visit.page.number(), range)));
                Ok(())
            },
            |_, _| {},
            |batch| {
                batch.findings.clear();
                for (page, (oldest, newest)) in batch.made.drain(..) {
                    let Some(cell) = self.cell_of(page) else { continue };
                    let (old, new) = cell.versions.unwrap_or((oldest, newest));
                    cell.versions = Some((old.min(oldest), new.max(newest)));
                }
                Ok(())
            },
        )
    }
}
