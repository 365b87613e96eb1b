//! Whether a redo log belongs to these data files. Nothing in either names the other, so their contents must tell.
//!
//! Another server's changes would turn sound pages into wrong ones that look sound.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::format::page::{Page, types};
use crate::format::redo::block::BLOCK_SIZE;
use crate::format::redo::index::RedoLog;
use crate::storage::tablespace::{Keyring, MappedFile, Tablespace, identify};

/// How many files are looked at, how many changed pages of each, and on how many pages in all the log is tried.
const FILES: usize = 200;
const PAGES_OF_FILE: usize = 16;
const TRIALS: usize = 48;
/// How many LSNs inside a group one space's index pages can have by chance.
const BORROWED_LSNS: usize = 2;
pub(super) const SYSTEM_SPACE: u32 = 0;
/// `mysql.ibd`. Like the system space, it is never brought in from elsewhere on its own.
const DICTIONARY_SPACE: u32 = 0xFFFF_FFFE;

#[derive(Default)]
pub(super) struct Evidence {
    /// Spaces with a page whose LSN the log cannot have given it, or that lacks a change from before the checkpoint.
    pub strangers: BTreeSet<u32>,
    /// By space, the LSNs of index pages that lie inside a group.
    odd_lsns: BTreeMap<u32, BTreeSet<u64>>,
    /// On how many index pages the log's changes were tried, and the space of each that they did not fit.
    trials: usize,
    misfits: Vec<u32>,
    /// The highest LSN seen on a sound page.
    pub newest: u64,
}

/// The files near the top come first: they hold the undo logs and the dictionary, which every change touches.
fn sample_spaces(directory: &Path, keyring: Option<&Keyring>) -> impl Iterator<Item = Tablespace> {
    let at_depth = move |depth| walkdir::WalkDir::new(directory).min_depth(depth).max_depth(depth).sort_by_file_name();
    let holds_space = |path: &Path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name.starts_with("undo") || name.ends_with(".ibd") || name.ends_with(".ibu")
    };
    let paths = [1, 2].into_iter().flat_map(at_depth).flatten().map(walkdir::DirEntry::into_path);
    let paths = paths.filter(move |path| holds_space(path)).take(FILES);
    let has_header =
        |path: &PathBuf| MappedFile::open(path).is_ok_and(|file| identify::by_header(file.bytes()).is_some());
    paths.filter(has_header).filter_map(move |path| Tablespace::open_any(&[path], keyring).ok())
}

impl Evidence {
    pub fn gather(log: &dyn RedoLog, system: Option<&Tablespace>, directory: &Path, keyring: Option<&Keyring>) -> Self {
        let mut evidence = Self::default();
        system.into_iter().for_each(|system| evidence.weigh(log, system));
        sample_spaces(directory, keyring).for_each(|space| evidence.weigh(log, &space));
        evidence
    }

    /// One table's file may just have been put back from a backup.
    pub fn is_foreign(&self) -> bool {
        let is_central = |space: &u32| matches!(*space, SYSTEM_SPACE | DICTIONARY_SPACE);
        let suspects: BTreeSet<&u32> = self.strangers.iter().chain(&self.misfits).collect();
        suspects.len() > 1 || self.strangers.iter().any(is_central) || self.misfits.len() > (self.trials / 4).max(1)
    }

    /// ALTER TABLE builds an index with no redo, and its pages then take the LSN up to which the log was on disk. That
    /// can be inside a group, mostly at the end of a block.
    pub fn weigh_page(&mut self, log: &dyn RedoLog, space: u32, page: Page<'_>) {
        let lsn = page.lsn();
        if !types::is_index(page.page_type()) && !types::is_off_page(page.page_type()) {
            return self.weigh_lsn(log, space, lsn);
        }
        self.newest = self.newest.max(lsn);
        if log.ends_group(lsn) == Some(false) && !lsn.is_multiple_of(BLOCK_SIZE as u64) {
            let odd = self.odd_lsns.entry(space).or_default();
            odd.insert(lsn);
            self.strangers.extend((odd.len() > BORROWED_LSNS).then_some(space));
        }
    }

    /// An LSN that must be the end of a group, such as that of a shutdown.
    pub fn weigh_lsn(&mut self, log: &dyn RedoLog, space: u32, lsn: u64) {
        self.strangers.extend((log.ends_group(lsn) == Some(false)).then_some(space));
        self.newest = self.newest.max(lsn);
    }

    fn weigh(&mut self, log: &dyn RedoLog, space: &Tablespace) {
        let index = log.index();
        for (&(_, number), &lsn) in index.flushed.range((space.id, 0)..=(space.id, u32::MAX)) {
            let Ok(page) = space.page(number) else { continue };
            self.strangers.extend((page.page().lsn() < lsn).then_some(space.id));
            self.weigh_page(log, space.id, page.page());
        }
        let mut changed: Vec<_> = index.spaces.get(&space.id).into_iter().flat_map(|space| &space.pages).collect();
        changed.sort_unstable_by_key(|(number, _)| **number);
        for (&number, changes) in changed.into_iter().take(PAGES_OF_FILE) {
            let (bytes, integrity) = space.codec().decode(space.in_file(number).0, number);
            let page = Page(&bytes);
            if !integrity.is_sound() {
                continue;
            }
            self.weigh_page(log, space.id, page);
            let is_recent = (index.checkpoint + 1..=index.end).contains(&page.lsn());
            if is_recent && log.leaves_at(&changes.records, page.lsn()) == Some(false) {
                self.strangers.insert(space.id);
            }
            let is_due = page.lsn() < changes.lsn && !changes.starts_anew;
            if is_due && types::is_index(page.page_type()) && self.trials < TRIALS {
                self.trials += 1;
                self.misfits
                    .extend(log.apply(&changes.records, &mut bytes.to_vec(), space.size).err().map(|_| space.id));
            }
        }
    }
}
