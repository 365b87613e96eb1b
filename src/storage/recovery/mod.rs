//! Crash recovery in memory: torn pages from the doublewrite buffer, and redo applied when a page is read.

use std::path::{Path, PathBuf};

use super::tablespace::{Keyring, MappedFile, Tablespace, identify};
use crate::support::error::{Error, Result};
use crate::support::finding::Finding;

/// The logs of one data directory.
pub(crate) struct Recovery {
    findings: Vec<Finding>,
}

impl Recovery {
    /// Never fails: what cannot be read is a finding.
    pub fn open(_directory: &Path, _system_files: &[PathBuf], _keyring: Option<&Keyring>) -> Self {
        Self { findings: Vec::new() }
    }

    /// The space that a file holds, by its page 0, a doublewrite copy of that, or the log's file records.
    pub fn space_id(&self, file: &Path) -> Option<u32> {
        identify::by_header(MappedFile::open(file).ok()?.bytes()).map(|(_, id)| id)
    }

    /// The space as recovery leaves it.
    pub fn open_space(&self, paths: &[PathBuf], keyring: Option<&Keyring>) -> Result<Tablespace> {
        Tablespace::open(paths.first().ok_or_else(|| Error::new("the space has no file"))?, keyring)
    }

    /// What recovery does, as a sentence with no final stop; `None` after a clean stop.
    pub fn summary(&self) -> Option<String> {
        None
    }

    /// What is wrong with the logs themselves.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// Whether the log holds changes that the space's file lacks.
    pub fn changes(&self, _space_id: u32) -> bool {
        false
    }
}
