//! Whether a redo log belongs to these data files. Nothing in either names the other, so their contents must tell.
//!
//! Another server's changes would turn sound pages into wrong ones that look sound.

use std::path::{Path, PathBuf};

use crate::format::page::{Page, types};
use crate::format::redo::index::RedoLog;
use crate::storage::tablespace::{Keyring, MappedFile, Tablespace, identify};

/// How many files are looked at, how many changed pages of each, and on how many pages in all the log is tried.
const FILES: usize = 200;
const PAGES_OF_FILE: usize = 16;
const TRIALS: usize = 48;

#[derive(Default)]
struct Votes {
    agree: usize,
    disagree: usize,
}

impl Votes {
    fn cast(&mut self, agrees: bool) {
        *if agrees { &mut self.agree } else { &mut self.disagree } += 1;
    }
}

#[derive(Default)]
pub(super) struct Evidence {
    /// Whether a page's LSN is one that the log gives that page.
    lsns: Votes,
    /// Whether the log's changes fit an index page.
    trials: Votes,
    /// The highest LSN seen on a sound page.
    pub newest: u64,
    /// Spaces whose files lack changes from before the checkpoint.
    pub outdated: Vec<u32>,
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

    pub fn is_foreign(&self) -> bool {
        self.lsns.disagree > self.lsns.agree || self.trials.disagree > self.trials.agree.max(1)
    }

    fn weigh(&mut self, log: &dyn RedoLog, space: &Tablespace) {
        let index = log.index();
        for (&(_, number), &lsn) in index.flushed.range((space.id, 0)..=(space.id, u32::MAX)) {
            let Ok(page) = space.page(number) else { continue };
            if page.page().lsn() <= index.checkpoint.max(lsn) {
                self.lsns.cast(page.page().lsn() == lsn);
            }
            self.outdated.extend((page.page().lsn() < lsn).then_some(space.id));
            self.newest = self.newest.max(page.page().lsn());
        }
        let mut changed: Vec<_> = index.spaces.get(&space.id).into_iter().flat_map(|space| &space.pages).collect();
        changed.sort_unstable_by_key(|(number, _)| **number);
        for (&number, changes) in changed.into_iter().take(PAGES_OF_FILE) {
            let (bytes, integrity) = space.codec().decode(space.in_file(number).0, number);
            let page = Page(&bytes);
            if !integrity.is_sound() {
                continue;
            }
            self.newest = self.newest.max(page.lsn());
            if (index.checkpoint + 1..=index.end).contains(&page.lsn()) {
                log.leaves_at(&changes.records, page.lsn()).into_iter().for_each(|agrees| self.lsns.cast(agrees));
            }
            let is_due = page.lsn() < changes.lsn && !changes.starts_anew;
            if is_due && types::is_index(page.page_type()) && self.trials.agree + self.trials.disagree < TRIALS {
                self.trials.cast(log.apply(&changes.records, &mut bytes.to_vec(), space.size).is_ok());
            }
        }
    }
}
