//! What to print of each row, and how many rows.

use std::sync::atomic::{AtomicU64, Ordering};

use jiff::tz::TimeZone;

use crate::jobs::rows::Scan;

#[derive(Default)]
pub(crate) struct Selection {
    /// Positions in `Table::columns`.
    pub columns: Vec<usize>,
    /// The dropped columns, each with a name that no other has; `None` where they were not asked for.
    pub dropped: Option<Vec<(usize, String)>>,
    pub meta: bool,
    /// Whether the rows are versions of rows, whose metadata says where each stands in its row's life.
    pub versions: bool,
    /// Whether the rows are recovered ones, whose metadata says where each was found.
    pub recovered: bool,
    pub salvage: bool,
    /// For TIMESTAMP; UTC without it.
    pub zone: Option<TimeZone>,
    /// Whether CSV leaves text that a spreadsheet would run.
    pub verbatim: bool,
    /// Whether SQL starts with the CREATE TABLE.
    pub ddl: bool,
    /// Whether SQL is only the INSERTs, since it is part of a longer script.
    pub in_stream: bool,
    /// Whether a terminal gets long values whole.
    pub wide: bool,
}

impl Selection {
    pub(super) fn has_meta(&self) -> bool {
        self.meta || self.versions
    }

    /// Whether a row has only one cell in a flat format.
    pub(super) fn is_one_cell(&self) -> bool {
        self.columns.len() == 1 && !self.has_meta() && !self.salvage && self.dropped.iter().all(Vec::is_empty)
    }
}

/// How many rows are still wanted.
pub(crate) struct Limit(Option<AtomicU64>);

impl Limit {
    pub fn new(rows: Option<u64>) -> Self {
        Self(rows.map(AtomicU64::new))
    }

    pub(super) fn left(&self) -> u64 {
        self.0.as_ref().map_or(u64::MAX, |left| left.load(Ordering::Relaxed))
    }

    pub(super) fn is_reached(&self) -> bool {
        self.left() == 0
    }

    pub(super) fn count(&self, rows: u64) {
        if let Some(left) = &self.0 {
            left.store(self.left().saturating_sub(rows), Ordering::Relaxed);
        }
    }

    /// Makes a scan end at the limit. Rows are counted in order, so that takes one thread.
    pub fn bound<'a>(&'a self, scan: Scan<'a>) -> Scan<'a> {
        let threads = if self.0.is_some() { 1 } else { scan.threads };
        Scan {
            steps: Box::new(scan.steps.take_while(|_| !self.is_reached())),
            threads,
            is_whole: scan.is_whole && self.0.is_none(),
            ..scan
        }
    }
}
