//! Crash recovery in memory: torn pages from the doublewrite buffer, and redo applied when a page is read.

mod doublewrite;
mod log_files;
mod mysql_log;
mod notes;
mod replay;
mod spaces;
mod start;
#[cfg(test)]
mod tests;
mod trust;

use std::sync::Arc;

use doublewrite::Doublewrite;
use notes::Notes;

use crate::format::redo::index::RedoLog;
use crate::support::error::Error;
use crate::support::finding::{Finding, Kind};
use crate::support::text::counted;

/// What the pages of every space are rebuilt from.
#[derive(Default)]
struct Logs {
    redo: Option<Box<dyn RedoLog>>,
    doublewrite: Doublewrite,
    /// A space whose file does not go with the log, and is read as it lies.
    stranger: Option<u32>,
    notes: Notes,
}

/// The logs of one data directory.
#[derive(Default)]
pub(crate) struct Recovery {
    logs: Arc<Logs>,
    /// A log that was read, but is not these files'.
    refused: Option<Box<dyn RedoLog>>,
    /// Whether the server is known to have been shut down cleanly.
    is_clean: bool,
    findings: Vec<Finding>,
    /// Whether changes may be lost, from any space.
    is_incomplete: bool,
}

impl Recovery {
    /// The log, where it could be read, whether or not it is applied.
    pub fn log(&self) -> Option<&dyn RedoLog> {
        self.logs.redo.as_deref().or(self.refused.as_deref())
    }

    /// What recovery does, as a clause; `None` after a clean stop, or with no log to go by. It counts the torn pages
    /// that have been met so far.
    pub fn summary(&self) -> Option<String> {
        let index = self.logs.redo.as_ref().filter(|_| !self.is_clean)?.index();
        let changed = || index.spaces.values().map(|space| space.pages.len() as u64).filter(|pages| *pages > 0);
        let mut summary = match changed().count() as u64 {
            0 => format!("the redo log holds no change after its checkpoint at LSN {}", index.checkpoint),
            spaces => format!(
                "applied the redo log from LSN {} to {}, which changes {} in {}",
                index.checkpoint,
                index.end,
                counted(changed().sum(), "page"),
                counted(spaces, "tablespace")
            ),
        };
        if index.ends_in_group {
            summary += ", without an unfinished mini-transaction at its end";
        }
        Some(match self.logs.notes.restored_count() as u64 {
            0 => summary,
            pages => format!("{summary}; restored {} from the doublewrite buffer", counted(pages, "torn page")),
        })
    }

    /// What is wrong with the logs themselves.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// Why a space may lack committed changes. What only its pages show comes from `Tablespace::check_unchanged`.
    pub fn unsound(&self, space_id: u32) -> Option<Finding> {
        let by_log = || self.is_incomplete.then(|| "the redo log is not whole".to_owned());
        let reason = self.logs.notes.tell_doubt(space_id).or_else(by_log)?;
        Some(Kind::Stale.with(stale(&reason)))
    }

    /// Whether the log holds changes to the space.
    pub fn changes(&self, space_id: u32) -> bool {
        self.log().and_then(|log| log.index().spaces.get(&space_id)).is_some_and(|space| !space.pages.is_empty())
    }

    /// The version of a table's metadata and its AUTO_INCREMENT counter, where the log has them.
    pub fn auto_increment(&self, table_id: u64) -> Option<(u64, u64)> {
        self.logs.redo.as_ref()?.index().auto_increments.get(&table_id).copied()
    }
}

fn stale(reason: &str) -> Error {
    Error::new(format!("it may be stale: {reason}"))
}
