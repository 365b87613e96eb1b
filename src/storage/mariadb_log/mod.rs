//! MariaDB's redo log, read once from its checkpoint to its end and indexed by page.

mod blocks;
mod cipher;
mod groups;
mod listing;
mod ring;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow;
use std::path::Path;

use cipher::Cipher;
use groups::{Groups, Stop};

use super::tablespace::mariadb_key::{DerivedKey, Mode};
use super::tablespace::{Keyring, MappedFile};
use crate::format::mariadb_redo::change::{Change, Cursor, Source};
use crate::format::mariadb_redo::file::{self, Checkpoint, Header, Layout};
use crate::format::mariadb_redo::record::Record;
use crate::format::page::fsp::PageSize;
use crate::format::page::{FIL_PAGE_LSN, FIL_PAGE_PREV, Page, types};
use crate::format::redo::apply::Frame;
use crate::format::redo::index::{Listed, LogIndex, RedoLog};
use crate::format::zip;
use crate::support::error::{Error, Result};

/// The key of the key file that every log is encrypted with.
const LOG_KEY_ID: u32 = 1;

/// `None` where the directory has no log of MariaDB's.
pub(crate) fn open(directory: &Path, keyring: Option<&Keyring>) -> Option<Result<Box<dyn RedoLog>>> {
    let path = directory.join("ib_logfile0");
    let file = MappedFile::open(&path).ok().filter(|file| file::is_mariadb(file.bytes()))?;
    let log = read(file.bytes(), directory, keyring).map_err(|error| error.in_file(&path));
    Some(log.map(|log| Box::new(log) as Box<dyn RedoLog>))
}

fn read(file: &[u8], directory: &Path, keyring: Option<&Keyring>) -> Result<Groups> {
    let header = Header::read(file);
    let header = header.ok_or_else(|| Error::new("the redo log's header is damaged, or of an unknown format"))?;
    let checkpoint = header.checkpoint(file).ok_or_else(|| Error::new("the redo log has no sound checkpoint"))?;
    let read_with = |cipher: Option<Cipher<'_>>| match header.layout {
        Layout::Ring => ring::read(file, &header, checkpoint, cipher),
        Layout::Blocks => blocks::read(file, checkpoint, cipher),
        Layout::Older => blocks::read_older(file, directory, &header, checkpoint),
    };
    match header.sealed {
        Some(_) if header.layout != Layout::Older => read_encrypted(&header, checkpoint, keyring, read_with),
        _ => read_with(None),
    }
}

/// The checksums cover the encrypted bytes, so only records that make sense show that the key and mode are right.
fn read_encrypted(
    header: &Header,
    checkpoint: Checkpoint,
    keyring: Option<&Keyring>,
    read_with: impl Fn(Option<Cipher<'_>>) -> Result<Groups>,
) -> Result<Groups> {
    let locked = |state: &str| {
        Error::new(format!("the redo log is encrypted with MariaDB's key {LOG_KEY_ID}{state}"))
            .hint("Give --keyring the file that the server's file_key_management_filename names")
    };
    let key = keyring.and_then(|keyring| DerivedKey::new(keyring.numbered(LOG_KEY_ID)?, checkpoint.seed));
    let Some(key) = key else {
        // In a ring, that there is nothing to apply shows without the key.
        let clean = (header.layout == Layout::Ring).then(|| read_with(None).ok()).flatten();
        return clean.filter(|log| log.stop != Some(Stop::Malformed)).ok_or_else(|| locked(""));
    };
    for mode in [Mode::Cbc, Mode::Ctr] {
        let log = read_with(Some(Cipher { key: &key, mode }))?;
        if log.stop != Some(Stop::Malformed) {
            return Ok(log);
        }
    }
    Err(locked(", and the key of that number in the key file does not open it"))
}

impl Groups {
    /// Each change that a page with this LSN lacks, with its group's LSN and the offset that it starts at.
    fn due<'a>(
        &'a self,
        runs: &'a [usize],
        page_lsn: u64,
    ) -> impl Iterator<Item = (usize, Record<'a>, Change<'a>, usize)> {
        let first = runs.partition_point(|run| self.group_at(*run).start_lsn < page_lsn);
        let mut cursor = Cursor::default();
        let records = runs[first..].iter().flat_map(|run| self.run(*run).map(move |record| (*run, record)));
        records.filter_map(move |(run, record)| {
            let change = record.change()?;
            Some((run, record, change, cursor.place(&record, &change)))
        })
    }
}

impl RedoLog for Groups {
    fn index(&self) -> &LogIndex {
        &self.index
    }

    /// The records of a compressed page describe its compressed bytes, so it is inflated only at the end.
    fn apply(&self, records: &[usize], page: &mut Vec<u8>, size: PageSize) -> Result<()> {
        let bad_compression = || Error::new("the page does not decompress");
        let mut frame = Frame::new(page.clone(), PageSize::plain(size.physical)).ok_or_else(bad_compression)?;
        for (run, record, change, at) in self.due(records, Page(page).lsn()) {
            frame.apply_mariadb(&record, change, at).ok_or_else(|| {
                let lsn = self.group_at(run).start_lsn;
                Error::new(format!("the {} at LSN {lsn} does not fit the page", change.name()))
            })?;
        }
        let rebuilt = frame.finish();
        *page = match size.zip && types::is_index(Page(&rebuilt).page_type()) {
            true => zip::inflate(Page(&rebuilt), size.logical).ok_or_else(bad_compression)?,
            false => rebuilt,
        };
        Ok(())
    }

    fn links(&self, records: &[usize], stored: Page<'_>) -> Option<[u32; 2]> {
        let mut links = stored.u64(FIL_PAGE_PREV).to_be_bytes();
        for (.., change, at) in self.due(records, stored.lsn()) {
            match change {
                Change::Init => links.fill(0xFF),
                Change::Bytes { len, source, .. } if at < FIL_PAGE_LSN => {
                    let (Source::Literal(bytes) | Source::Pattern(bytes)) = source else { return None };
                    let changed = links.iter_mut().skip(at.checked_sub(FIL_PAGE_PREV)?).take(len);
                    changed.zip(bytes.iter().cycle()).for_each(|(link, byte)| *link = *byte);
                }
                _ => {}
            }
        }
        Some([Page(&links).u32(0), Page(&links).u32(4)])
    }

    fn leaves_at(&self, records: &[usize], lsn: u64) -> Option<bool> {
        let applied = &records[..records.partition_point(|run| self.group_at(*run).start_lsn < lsn)];
        applied.last().map(|last| self.group_at(*last).end_lsn == lsn)
    }

    fn list(&self, each: &mut dyn FnMut(Listed) -> ControlFlow<()>) {
        let _ = listing::records(self).try_for_each(each);
    }
}
