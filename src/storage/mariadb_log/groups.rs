//! The log's whole groups, decrypted and laid end to end, with the index of the pages that they change.

use std::ops::Range;

use crate::format::mariadb_redo::change::{Change, FileChange};
use crate::format::mariadb_redo::record::{self, Record};
use crate::format::page::FIL_PAGE_LSN;
use crate::format::redo::index::LogIndex;

/// One mini-transaction.
#[derive(Debug, Clone, Copy)]
pub(super) struct Group {
    /// Where its records start among those of all groups.
    pub at: usize,
    pub start_lsn: u64,
    pub end_lsn: u64,
}

/// Why the log ends before the server's last write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    Malformed,
    Garbled,
    Cut,
    /// The group that marks the checkpoint as whole never comes.
    Unmarked,
}

/// The index lists runs: a record that names its page, with those after it for the same page.
pub(super) struct Groups {
    /// Each group ends in a zero.
    bytes: Vec<u8>,
    pub groups: Vec<Group>,
    pub index: LogIndex,
    pub stop: Option<Stop>,
}

impl Groups {
    pub fn new(checkpoint: u64) -> Self {
        let index = LogIndex { checkpoint, end: checkpoint, ..LogIndex::default() };
        Self { bytes: Vec::new(), groups: Vec::new(), index, stop: None }
    }

    /// Adds the next group, unless any of its records is malformed.
    pub fn push(&mut self, group: &[u8], lsns: Range<u64>) -> Result<(), Stop> {
        if !record::records(group).all(|record| record.is_some_and(|record| record.change().is_some())) {
            return Err(Stop::Malformed);
        }
        let at = self.bytes.len();
        self.bytes.extend_from_slice(group);
        self.bytes.push(0);
        self.groups.push(Group { at, start_lsn: lsns.start, end_lsn: lsns.end });
        self.index.end = lsns.end;
        for record in record::records(group).flatten().filter(|record| record.names_page || record.page.is_none()) {
            self.note(at + record.at, &record);
        }
        Ok(())
    }

    fn note(&mut self, position: usize, record: &Record<'_>) {
        let (index, id, page) = (&mut self.index, record.space, record.page.unwrap_or(0));
        let end_lsn = index.end;
        match record.change() {
            Some(Change::File(change)) => note_file(index, id, change),
            // The file may lack changes from before the checkpoint too, so later ones need not fit it.
            Some(Change::Free) => {
                let pages = &mut index.space(id).pages;
                if pages.get(&page).is_some_and(|log| !log.starts_anew) {
                    pages.remove(&page);
                }
            }
            // The system space loses its tail. An undo space is made anew, by this very group.
            Some(Change::Trim) => {
                index.space(id).pages.retain(|number, log| log.lsn == end_lsn || (id == 0 && *number < page));
            }
            change => {
                let starts_anew = matches!(change, Some(Change::Init));
                index.add(id, page, position, end_lsn, starts_anew);
                // Later records of a run lie further on, or count from the page's type.
                if starts_anew || matches!(change, Some(Change::Bytes { gap: ..FIL_PAGE_LSN, .. })) {
                    index.add_relinking(id, page, position);
                }
            }
        }
    }

    /// Ends the log at the last group that was added.
    pub fn ended(mut self, stop: Option<Stop>) -> Self {
        let lsn = self.index.end;
        self.stop = stop;
        self.index.broken = stop.map(|stop| match stop {
            Stop::Malformed => format!("the redo log has a malformed record after LSN {lsn}"),
            Stop::Garbled => format!("the redo log is garbled after LSN {lsn}"),
            Stop::Cut => format!("the redo log is cut short after LSN {lsn}"),
            Stop::Unmarked => format!("the redo log is garbled or cut after LSN {lsn}, before its checkpoint's mark"),
        });
        self
    }

    /// The group that holds a position which the index gives.
    pub fn group_at(&self, position: usize) -> Group {
        self.groups[self.groups.partition_point(|group| group.at <= position).saturating_sub(1)]
    }

    /// The records from a position to the end of its group.
    pub fn onward(&self, position: usize) -> impl Iterator<Item = Record<'_>> {
        record::records(self.bytes.get(position..).unwrap_or_default()).flatten()
    }

    pub fn run(&self, position: usize) -> impl Iterator<Item = Record<'_>> {
        self.onward(position).take_while(|record| record.at == 0 || !record.names_page)
    }
}

fn note_file(index: &mut LogIndex, id: u32, change: FileChange<'_>) {
    match change {
        FileChange::Create(name) | FileChange::Modify(name) => index.space(id).name(name),
        FileChange::Rename(from, to) => [from, to].into_iter().for_each(|name| index.space(id).name(name)),
        FileChange::Delete(name) => {
            let space = index.space(id);
            space.name(name);
            space.is_deleted = true;
            space.forget_from(0);
        }
        FileChange::Checkpoint(_) => {}
    }
}
