//! A moment in the past, as the set of transactions that had committed by then.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::chain::{Back, Chain};
use crate::format::undo::ChangeKind;

/// The moment just before a transaction began.
#[derive(Clone, Default)]
pub(crate) struct Snapshot {
    pub before: u64,
    /// Transactions with lower ids that had not committed by then.
    pub late: HashSet<u64>,
    /// Transactions with lower ids that may not have.
    pub doubted: HashSet<u64>,
    /// Digests of the keys of rows that changed since in a way to which their records do not lead.
    pub suspects: HashSet<u64>,
    /// Whether a row whose DB_TRX_ID MariaDB has reset is known to be older.
    pub trusts_reset_ids: bool,
    /// The ids of the tables that were empty at some time since, so that all of their rows are newer.
    pub emptied_tables: Vec<u64>,
}

/// A row at that moment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Then {
    /// It was as the chain's version is.
    Present,
    Absent,
    Unproved(Doubt),
}

/// Why a row's earlier form is not known.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Doubt {
    UndoGone,
    ValueFreed,
    WriterUnknown,
    Removed,
    Unreached,
}

impl Doubt {
    /// Where no row leads to an undo record of this kind.
    pub fn of_unreached(kind: ChangeKind) -> Self {
        if kind == ChangeKind::Delete { Self::Removed } else { Self::Unreached }
    }

    /// It follows "because".
    pub fn reason(self) -> &'static str {
        match self {
            Self::UndoGone => "the undo record is overwritten or unreadable",
            Self::ValueFreed => "purge has freed an off-page value",
            Self::WriterUnknown => {
                "nothing is left to show that the last change came earlier (--salvage prints such rows, marked)"
            }
            Self::Removed => "purge has removed the deleted record",
            Self::Unreached => "purge has removed the record, or its link to the undo log",
        }
    }
}

/// Two keys with one digest could only make a sound row a suspect.
pub(crate) fn key_digest<'a>(key: impl Iterator<Item = &'a [u8]>) -> u64 {
    let mut hasher = DefaultHasher::new();
    key.for_each(|field| field.hash(&mut hasher));
    hasher.finish()
}

impl Snapshot {
    #[inline(always)]
    pub fn sees(&self, trx_id: u64) -> bool {
        trx_id < self.before && (self.late.is_empty() || !self.late.contains(&trx_id))
    }

    /// Takes a chain from its start back to this moment. `on_pass` gets the writer of each later version.
    pub fn rewind(&self, chain: &mut Chain<'_>, mut on_pass: impl FnMut(u64)) -> Then {
        let mut replaced_by = None;
        let then = chain.back_while(|version| {
            let is_hidden = !self.sees(version.trx_id);
            if is_hidden {
                replaced_by = Some(version.trx_id);
                on_pass(version.trx_id);
            }
            is_hidden
        });
        if !chain.is_removed && chain.tree.table_id().is_some_and(|id| self.emptied_tables.contains(&id)) {
            return Then::Absent;
        }
        let writer = chain.version.trx_id;
        // What the transaction itself overwrote is, whoever wrote it, the row as it found it.
        let is_in_doubt = replaced_by != Some(self.before)
            && (self.doubted.contains(&writer)
                || (writer == 0 && !self.trusts_reset_ids)
                || (!self.suspects.is_empty()
                    && self.suspects.contains(&key_digest(chain.version.key(&chain.tree.layout)))));
        if then == Then::Present && is_in_doubt { Then::Unproved(Doubt::WriterUnknown) } else { then }
    }
}

impl Chain<'_> {
    /// Steps back until `is_hidden` is false of the version.
    pub fn back_while(&mut self, mut is_hidden: impl FnMut(&super::Version) -> bool) -> Then {
        let mut is_certain = true;
        while is_hidden(&self.version) {
            match self.back() {
                Back::Earlier(undone) => is_certain = undone.is_certain,
                Back::Inserted if is_certain => return Then::Absent,
                Back::Inserted | Back::Gone => return Then::Unproved(Doubt::UndoGone),
            }
        }
        match () {
            () if !is_certain => Then::Unproved(Doubt::UndoGone),
            () if self.version.is_deleted => Then::Absent,
            () if self.followed.is_empty() || self.version.is_whole(&self.tree.layout) => Then::Present,
            () => Then::Unproved(Doubt::ValueFreed),
        }
    }
}
