//! The start of recovery: the logs are found and read, and what is wrong with them is put into words.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::doublewrite::Doublewrite;
use super::log_files::LogFiles;
use super::mysql_log::MysqlLog;
use super::notes::Notes;
use super::trust::{Evidence, SYSTEM_SPACE};
use super::{Logs, Recovery};
use crate::format::page::FIL_PAGE_FILE_FLUSH_LSN;
use crate::format::redo::index::{LogIndex, RedoLog};
use crate::storage::mariadb_log;
use crate::storage::tablespace::{Keyring, Tablespace};
use crate::support::error::{Error, Result};
use crate::support::finding::Kind;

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
        let mut recovery = Self::default();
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
                logs.doublewrite = Doublewrite::open(data, system);
                if let Some((opened, evidence)) = opened.zip(evidence) {
                    recovery.judge(opened, evidence, &mut logs, directory);
                }
                note_truncations(data, &logs.notes);
            }
        }
        recovery.logs = Arc::new(logs);
        recovery
    }

    fn read_log(&mut self, directory: &Path, system: Option<&Tablespace>, keyring: Option<&Keyring>) -> Result<Opened> {
        if let Some(log) = mariadb_log::open(directory, keyring) {
            return log.map(|log| Opened { log, stopped_at: None });
        }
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
    fn judge(&mut self, Opened { log, stopped_at }: Opened, mut evidence: Evidence, logs: &mut Logs, directory: &Path) {
        let LogIndex { checkpoint, end, broken, .. } = log.index();
        let in_directory = |cause: String| Error::new(cause).in_file(directory);
        // A copy is the server's own, whichever table it is of.
        logs.doublewrite.written_since(*checkpoint).for_each(|copy| evidence.weigh_page(&*log, SYSTEM_SPACE, copy));
        stopped_at.into_iter().for_each(|lsn| evidence.weigh_lsn(&*log, SYSTEM_SPACE, lsn));
        if evidence.is_foreign() || stopped_at.is_some_and(|lsn| lsn > *end.max(checkpoint)) {
            let cause = "the redo log does not fit the data files: it is another server's, or from another time";
            self.lose(in_directory(cause.into()).also("no change is redone"));
            self.refused = Some(log);
            return;
        }
        let overtaken = || format!("some pages are newer than the redo log, so it is cut short at LSN {end}");
        if let Some(cause) = broken.clone().or_else(|| (evidence.newest > *end).then(overtaken)) {
            self.lose(in_directory(cause).also("the changes after that are lost"));
        }
        logs.stranger = evidence.strangers.first().copied();
        if let Some(space) = logs.stranger {
            logs.notes.doubt(space, || "its file is from another time than the redo log, so nothing is redone".into());
        }
        logs.redo = Some(log);
    }

    fn lose(&mut self, error: Error) {
        self.findings.push(Kind::Redo.with(error.also("any table may be stale")));
        self.is_incomplete = true;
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
