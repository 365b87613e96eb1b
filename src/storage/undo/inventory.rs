//! Every undo log that can still be found, on pages in use and on freed ones.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::{Address, PageAt, PageRuns, UndoLogs};
use crate::format::page::types;
use crate::format::undo::{LogHeader, UndoPage, UndoRecord, history_start};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum State {
    Open,
    Prepared,
    /// Committed, with a log that is still in the history. Purge may have acted on it all the same.
    Committed,
    /// Committed, with a log that was given up: by purge, or at the commit where it held only MySQL's inserts.
    #[default]
    Purged,
}

impl State {
    pub fn name(self) -> &'static str {
        match self {
            Self::Open => "open",
            Self::Prepared => "prepared",
            Self::Committed => "committed",
            Self::Purged => "purged",
        }
    }
}

#[derive(Default)]
pub(crate) struct Transaction {
    pub state: State,
    pub commit_number: Option<u64>,
    pub logs: Vec<Address>,
    /// Whether any log holds a record. One that was rolled back holds none.
    pub has_records: bool,
    /// Whether some of its records are known to be gone.
    pub is_cut: bool,
    /// An LSN by which it had begun.
    pub begun_by: u64,
    /// The LSN of its commit, where its page shows that.
    pub committed_at: Option<u64>,
}

impl Transaction {
    /// Whether no other transaction can have written on its pages.
    pub fn is_kept(&self) -> bool {
        self.state != State::Purged
    }
}

#[derive(Default)]
pub(crate) struct Inventory {
    pub transactions: BTreeMap<u64, Transaction>,
    /// Each undo page that is not the first of its segment.
    later_pages: PageRuns<()>,
    /// The transaction whose log leads to such a page.
    owners: PageRuns<u64>,
}

impl Inventory {
    pub(super) fn take(logs: &UndoLogs) -> Self {
        let (mut inventory, history) = (Self::default(), history(logs));
        let spaces: BTreeSet<u16> = logs.targets.iter().filter_map(|target| target.space).collect();
        for space in spaces {
            let file = &logs.spaces[usize::from(space)];
            let may_be_undo = |number: &u32| !types::is_index(file.stored(*number).page_type());
            for at in file.page_numbers().filter(may_be_undo).map(|number| PageAt { space, number }) {
                let buffer = logs.read(at);
                match buffer.as_ref().and_then(|buffer| UndoPage::of(buffer.page())) {
                    Some(page) if page.is_first() => {
                        page.logs().for_each(|log| inventory.add_log(logs, &history, (at, page), log))
                    }
                    Some(_) => inventory.later_pages.insert(at, ()),
                    None => {}
                }
            }
        }
        inventory
    }

    fn add_log(
        &mut self,
        logs: &UndoLogs,
        history: &HashSet<Address>,
        (at, page): (PageAt, UndoPage<'_>),
        log: LogHeader,
    ) {
        let (address, lsn) = (Address { page: at, offset: log.offset }, page.0.lsn());
        let found = self.transactions.entry(log.trx_id).or_default();
        found.begun_by = if found.logs.is_empty() { lsn } else { found.begun_by.min(lsn) };
        found.logs.push(address);
        found.has_records |= log.start < log.end || log.was_emptied();
        found.is_cut |= log.was_emptied();
        match logs.open.get(&log.trx_id) {
            Some(open) => found.state = if open.is_prepared { State::Prepared } else { State::Open },
            None if history.contains(&address) => found.state = State::Committed,
            None => {}
        }
        if !logs.is_open(log.trx_id) {
            found.commit_number = found.commit_number.or(log.commit_number);
            found.committed_at = found.committed_at.or(page.holds_inserts().then_some(lsn));
        }
        if log.is_last && page.next().is_some() {
            found.has_records = true;
            found.is_cut |= !logs.each_page(address, |later, _, header| {
                if header.is_none() {
                    self.owners.insert(later, log.trx_id);
                }
            });
        }
    }

    /// The transaction whose log leads to a page that has no header of its own.
    pub fn owner(&self, at: PageAt) -> Option<u64> {
        self.owners.get(at)
    }

    /// The pages to which no log leads any more, in order.
    pub fn stray_pages(&self) -> impl Iterator<Item = PageAt> {
        self.later_pages.pages().filter(|at| self.owner(*at).is_none())
    }
}

impl UndoLogs {
    /// Visits the records of all a transaction's logs, and says whether they were all sound.
    pub fn each_change(&self, transaction: &Transaction, mut visit: impl FnMut(Address, UndoRecord<'_>)) -> bool {
        transaction.logs.iter().filter(|log| !self.each_record(**log, &mut visit)).count() == 0
    }
}

/// The logs that the rollback segments list as committed and not yet freed.
fn history(logs: &UndoLogs) -> HashSet<Address> {
    let mut listed = HashSet::new();
    for segment in &logs.rollback_segments {
        let mut pages = super::PageCache::new(logs);
        let mut next = logs.read(*segment).and_then(|buffer| history_start(buffer.page()));
        while let Some((number, offset)) = next {
            let address = Address { page: PageAt { number, ..*segment }, offset };
            let page = pages.get(address.page).filter(|_| listed.insert(address));
            next = page.and_then(|page| page.next_in_history(page.log(offset)?));
        }
    }
    listed
}
