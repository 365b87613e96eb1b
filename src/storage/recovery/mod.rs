//! Crash recovery in memory: torn pages from the doublewrite buffer, and redo applied when a page is read.

mod doublewrite;
mod log_files;
mod mysql_log;
mod notes;
mod replay;
mod spaces;
#[cfg(test)]
mod tests;
mod trust;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use doublewrite::Doublewrite;
use log_files::LogFiles;
use mysql_log::MysqlLog;
use notes::Notes;
use trust::Evidence;

use super::tablespace::{Keyring, Tablespace};
use crate::format::page::FIL_PAGE_FILE_FLUSH_LSN;
use crate::format::page::fsp::PageSize;
use crate::format::redo::index::{LogIndex, RedoLog};
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};
use crate::support::text::counted;

/// What the pages of every space are rebuilt from.
#[derive(Default)]
struct Logs {
    redo: Option<Box<dyn RedoLog>>,
    doublewrite: Doublewrite,
    notes: Notes,
}

/// The logs of one data directory.
pub(crate) struct Recovery {
    logs: Arc<Logs>,
    /// A log that was read, but is not these files'.
    refused: Option<Box<dyn RedoLog>>,
    /// The system space's.
    usual_size: PageSize,
    is_clean: bool,
    findings: Vec<Finding>,
    /// Whether changes may be lost, from any space.
    is_incomplete: bool,
}

/// A redo log as it was read, before it is compared with the data files.
struct Opened {
    log: Box<dyn RedoLog>,
    /// The LSN of the last clean shutdown, which MySQL notes in the system space.
    stopped_at: Option<u64>,
}

impl Recovery {
    /// `directory` holds the redo log. Never fails: what cannot be read is a finding.
    pub fn open(directory: &Path, system_files: &[PathBuf], keyring: Option<&Keyring>) -> Self {
        let system = Tablespace::open_any(system_files, keyring).ok();
        let usual_size = system.as_ref().map_or(PageSize::plain(16384), |system| system.size);
        let (logs, findings) = Default::default();
        let mut recovery = Self { logs, refused: None, usual_size, is_clean: false, findings, is_incomplete: false };
        let opened = recovery.read_log(directory, system.as_ref(), keyring);
        let opened = opened.map_err(|error| recovery.lose(error.also("no change is redone"))).ok();
        recovery.is_clean = opened.as_ref().is_some_and(Opened::is_clean) && !recovery.is_incomplete;

        let mut logs = Logs::default();
        let data = system_files.first().and_then(|file| file.parent()).filter(|folder| folder.is_dir());
        let data = data.unwrap_or(directory);
        match opened {
            Some(opened) if recovery.is_clean => logs.redo = Some(opened.log),
            opened => {
                let evidence =
                    opened.as_ref().map(|opened| Evidence::gather(&*opened.log, system.as_ref(), data, keyring));
                logs.doublewrite = Doublewrite::open(&[data], system);
                if let Some((opened, evidence)) = opened.zip(evidence) {
                    recovery.judge(opened, &evidence, &mut logs, directory);
                }
                note_truncations(data, &logs.notes);
            }
        }
        recovery.logs = Arc::new(logs);
        recovery
    }

    fn read_log(&mut self, directory: &Path, system: Option<&Tablespace>, keyring: Option<&Keyring>) -> Result<Opened> {
        //MARIADB
        let files = LogFiles::open(directory, keyring)?;
        self.findings.extend(files.faults.iter().map(|error| Kind::Redo.with(error.clone())));
        if files.header.is_crash_unsafe {
            self.lose(Error::new("the server crashed while its redo log was switched off").in_file(directory));
        }
        let first = system.filter(|system| system.header.is_some()).map(|system| system.stored(0));
        let stopped_at = first.map(|first| first.u64(FIL_PAGE_FILE_FLUSH_LSN));
        Ok(Opened { log: Box::new(MysqlLog::read(&files)?), stopped_at })
    }

    /// Takes the log for use, unless it is another server's, and reports what shows that it lacks changes.
    fn judge(&mut self, Opened { log, stopped_at }: Opened, evidence: &Evidence, logs: &mut Logs, directory: &Path) {
        let LogIndex { checkpoint, end, broken, .. } = log.index();
        let in_directory = |cause: String| Error::new(cause).in_file(directory);
        if evidence.is_foreign() || stopped_at.is_some_and(|lsn| lsn > *end.max(checkpoint)) {
            let cause = "the redo log does not fit the data files: it is another server's, or from another time";
            self.lose(in_directory(cause.into()).also("no change is redone"));
            self.refused = Some(log);
            return;
        }
        let is_overtaken = || evidence.newest > *end || logs.has_copy_after(*end, self.usual_size);
        let overtaken = || format!("some pages are newer than the redo log, so it is cut short at LSN {end}");
        if let Some(cause) = broken.clone().or_else(|| is_overtaken().then(overtaken)) {
            self.lose(in_directory(cause).also("the changes after that are lost"));
        }
        for space in &evidence.outdated {
            logs.notes.doubt(*space, || "its file is older than the redo log's checkpoint".into());
        }
        logs.redo = Some(log);
    }

    fn lose(&mut self, error: Error) {
        self.findings.push(Kind::Redo.with(error.also("any table may be stale")));
        self.is_incomplete = true;
    }

    /// The log, where it could be read, whether or not it is applied.
    pub fn log(&self) -> Option<&dyn RedoLog> {
        self.logs.redo.as_deref().or(self.refused.as_deref())
    }

    /// Whether the server is known to have been shut down cleanly.
    pub fn is_clean(&self) -> bool {
        self.is_clean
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

    /// Why a space may lack committed changes. Ask after reading it, since a page can be what shows that.
    pub fn unsound(&self, space_id: u32) -> Option<Finding> {
        let by_log = || self.is_incomplete.then(|| "the redo log is not whole".to_owned());
        let reason = self.logs.notes.doubt_about(space_id).or_else(by_log)?;
        Some(Kind::Stale.with(Error::new(format!("it may be stale: {reason}"))))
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

impl Opened {
    fn is_clean(&self) -> bool {
        let index = self.log.index();
        let is_empty = index.broken.is_none() && index.spaces.values().all(|space| space.pages.is_empty());
        is_empty && self.stopped_at.is_none_or(|lsn| lsn == index.end)
    }
}

/// MySQL 5.7 keeps a file `ib_SPACE_TABLE_trunc.log` while it empties a table outside the redo log.
fn note_truncations(directory: &Path, notes: &Notes) {
    for entry in directory.read_dir().into_iter().flatten().flatten() {
        let name = entry.file_name();
        let ids = name.to_str().and_then(|name| name.strip_prefix("ib_")?.strip_suffix("_trunc.log"));
        if let Some(space) = ids.and_then(|ids| ids.split('_').next()?.parse().ok()) {
            notes.doubt(space, || "the crash cut short a TRUNCATE TABLE in it, which the server would finish".into());
        }
    }
}
