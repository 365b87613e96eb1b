//! MySQL's redo files: which there are, their checkpoint, and where the block of an LSN lies.
//!
//! Until 8.0.29, `ib_logfile0` and the files after it form one ring. From 8.0.30, each `#innodb_redo/#ib_redoN`
//! holds one stretch of LSNs, and says which.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::format::page::Page;
use crate::format::redo::block::*;
use crate::storage::tablespace::{Keyring, MappedFile, SpaceKey};
use crate::support::error::{Error, Result};

const RING_FORMATS: [u32; 4] = [1, 3, 4, 5];
const SERIES_FORMAT: u32 = 6;
/// The limits of `innodb_log_files_in_group`.
const RING_FILES: std::ops::RangeInclusive<u64> = 2..=100;

pub(super) struct LogFiles {
    /// In a ring by number, and else by first LSN.
    files: BTreeMap<u64, MappedFile>,
    ring: Option<Ring>,
    pub checkpoint: u64,
    pub header: FileHeader,
    key: Result<SpaceKey>,
    /// Files that the server would refuse, whether or not anything needed was in them.
    pub faults: Vec<Error>,
}

/// The files' blocks laid end to end, without their headers.
struct Ring {
    per_file: u64,
    capacity: u64,
    checkpoint_at: u64,
}

/// What lies where the block of some LSN belongs.
pub(super) enum Found<'a> {
    Block(Cow<'a, [u8]>),
    /// Zeros, or a block from an earlier use of the file.
    Unwritten,
    Garbled,
    /// No file reaches there.
    Nothing,
    Locked(Error),
}

/// The files whose names are `prefix` and a number.
fn numbered(folder: &Path, prefix: &str) -> BTreeMap<u64, PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let number = |path: &Path| path.file_name()?.to_str()?.strip_prefix(prefix)?.parse().ok();
    entries.filter_map(|entry| Some((number(&entry.path())?, entry.path()))).collect()
}

fn open_with_header(path: &Path, formats: &[u32]) -> Result<(MappedFile, FileHeader)> {
    let file = MappedFile::open(path)?;
    let cause = match FileHeader::parse(file.bytes()) {
        Some(header) if formats.contains(&header.format) => return Ok((file, header)),
        Some(header) => format!("the redo log is of an unknown format, {}", header.format),
        None => "the redo log's header is damaged, or from before MySQL 5.7.9".into(),
    };
    Err(Error::new(cause).in_file(path))
}

fn newest_checkpoint(file: &MappedFile) -> Option<Checkpoint> {
    Checkpoint::all(file.bytes()).max_by_key(|checkpoint| checkpoint.lsn)
}

fn no_checkpoint(path: &Path) -> Error {
    Error::new("the redo log has no sound checkpoint").in_file(path)
}

fn log_key(file: &MappedFile, path: &Path, keyring: Option<&Keyring>) -> Result<SpaceKey> {
    let info = file.bytes().get(LOG_ENCRYPTION_INFO..).unwrap_or_default();
    if info.first().is_none_or(|byte| *byte == 0) {
        return Err(
            Error::new("the redo log cannot be opened: it is encrypted, and its header has lost the key").in_file(path)
        );
    }
    SpaceKey::find(info, keyring, path).map_err(|error| {
        let error = Error::new(error.cause()).context("the redo log cannot be opened").in_file(path);
        error.hint("Give the server's keyring file with --keyring")
    })
}

impl LogFiles {
    pub fn open(directory: &Path, keyring: Option<&Keyring>) -> Result<Self> {
        let (series, ring) = (numbered(&directory.join("#innodb_redo"), "#ib_redo"), numbered(directory, "ib_logfile"));
        if !series.is_empty() {
            Self::open_series(&series, keyring)
        } else if ring.contains_key(&0) {
            Self::open_ring(directory, &ring, keyring)
        } else {
            let error =
                Error::new("the redo log is missing: there is neither an ib_logfile0 nor a file in #innodb_redo");
            Err(error.in_file(directory).hint("If the server kept it elsewhere, copy or link it into the directory"))
        }
    }

    fn open_series(paths: &BTreeMap<u64, PathBuf>, keyring: Option<&Keyring>) -> Result<Self> {
        let (mut opened, mut faults) = (Vec::new(), Vec::new());
        for path in paths.values() {
            match open_with_header(path, &[SERIES_FORMAT]) {
                Ok((file, header)) => opened.push((path, file, header)),
                Err(error) => faults.push(error),
            }
        }
        let Some((first_path, _, first)) = opened.first() else { return Err(faults.swap_remove(0)) };
        if let Some((path, ..)) = opened.iter().find(|(.., header)| header.uuid != first.uuid) {
            return Err(Error::new("the redo log's files come from different servers").in_file(path));
        }
        let checkpoints = opened.iter().filter_map(|entry| Some((newest_checkpoint(&entry.1)?.lsn, entry)));
        let (checkpoint, (path, file, header)) =
            checkpoints.max_by_key(|(lsn, _)| *lsn).ok_or_else(|| no_checkpoint(first_path))?;
        let (header, key) = (*header, log_key(file, path, keyring));
        let files = opened.into_iter().map(|(_, file, header)| (header.start_lsn, file)).collect();
        Ok(Self { files, ring: None, checkpoint, header, key, faults })
    }

    fn open_ring(directory: &Path, paths: &BTreeMap<u64, PathBuf>, keyring: Option<&Keyring>) -> Result<Self> {
        let (first, header) = open_with_header(&paths[&0], &RING_FORMATS)?;
        let checkpoint = newest_checkpoint(&first).ok_or_else(|| no_checkpoint(&paths[&0]))?;
        let key = log_key(&first, &paths[&0], keyring);
        let count = paths.range(..*RING_FILES.end()).map(|(last, _)| last + 1).fold(*RING_FILES.start(), u64::max);
        let path_of = |number: u64| directory.join(format!("ib_logfile{number}"));
        let later = (1..count).filter_map(|number| Some((number, MappedFile::open(&path_of(number)).ok()?)));
        let files: BTreeMap<u64, MappedFile> = later.chain([(0, first)]).collect();

        let len_of = |number: u64| files.get(&number).map_or(0, |file| file.bytes().len() as u64);
        let size = (0..count).map(len_of).fold(0, u64::max);
        let short = (0..count).filter(|number| len_of(*number) < size);
        let faults = short.map(|number| Error::new("the redo file is missing or cut short").in_file(&path_of(number)));
        let ring = Ring::new(size, count, checkpoint).ok_or_else(|| no_checkpoint(&paths[&0]))?;
        Ok(Self { faults: faults.collect(), files, ring: Some(ring), checkpoint: checkpoint.lsn, header, key })
    }

    /// The file that holds an LSN, and the LSN's offset after that file's header.
    fn place(&self, lsn: u64) -> Option<(&MappedFile, u64)> {
        let Some(ring) = &self.ring else {
            return self.files.range(..=lsn).next_back().map(|(start, file)| (file, lsn - start));
        };
        let at = i128::from(ring.checkpoint_at) + i128::from(lsn) - i128::from(self.checkpoint);
        let at = at.rem_euclid(ring.capacity.into()) as u64;
        Some((self.files.get(&(at / ring.per_file))?, at % ring.per_file))
    }

    /// `lsn` is that of a block's first byte.
    pub fn block(&self, lsn: u64) -> Found<'_> {
        let at = |(file, offset): (&'_ MappedFile, u64)| -> Option<usize> {
            usize::try_from(offset).ok()?.checked_add(LOG_FILE_HDR_SIZE).filter(|at| *at < file.bytes().len())
        };
        let Some(block) = self.place(lsn).and_then(|place| Block::at(place.0.bytes(), at(place)?)) else {
            return if self.next_file_start() == Some(lsn) { Found::Unwritten } else { Found::Nothing };
        };
        match (block.is_at(lsn), block.is_sound()) {
            (true, true) => Found::Block(block.0.0.into()),
            (true, false) if block.is_encrypted() => self.decrypt(block),
            (false, is_sound) if is_sound || block.is_encrypted() || block.0.is_blank() => Found::Unwritten,
            _ => Found::Garbled,
        }
    }

    /// Where a file would start that the server had yet to open. It waits for one when the last is full, so a busy
    /// server is often killed just there. A file that is shorter than the one before may have been cut.
    fn next_file_start(&self) -> Option<u64> {
        let mut newest_first = self.files.iter().rev().filter(|_| self.ring.is_none());
        let ((start, last), (_, before)) = (newest_first.next()?, newest_first.next()?);
        let is_open = !FileHeader::parse(last.bytes())?.is_closed && last.bytes().len() >= before.bytes().len();
        Some(start + last.bytes().len().checked_sub(LOG_FILE_HDR_SIZE)? as u64).filter(|_| is_open)
    }

    fn decrypt(&self, block: Block<'_>) -> Found<'_> {
        let mut plain = block.unmarked();
        match &self.key {
            Ok(key) => key.decrypt_run(&mut plain[LOG_BLOCK_HDR_SIZE..]),
            Err(error) => return Found::Locked(error.clone()),
        };
        if Block(Page(&plain)).is_sound() { Found::Block(plain.into()) } else { Found::Garbled }
    }
}

impl Ring {
    fn new(file_size: u64, count: u64, checkpoint: Checkpoint) -> Option<Self> {
        let header_size = LOG_FILE_HDR_SIZE as u64;
        let per_file = file_size.checked_sub(header_size).filter(|size| *size > 0)?;
        let within_file = (checkpoint.offset % file_size).checked_sub(header_size)?;
        let checkpoint_at = checkpoint.offset / file_size * per_file + within_file;
        Some(Self { per_file, capacity: per_file.checked_mul(count)?, checkpoint_at })
    }
}
