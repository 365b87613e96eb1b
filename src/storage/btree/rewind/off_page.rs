//! The off-page values of an earlier version: whether their pages still hold them, and what to patch.
//!
//! A replaced value keeps its pages until purge frees them and blanks the reference in the undo record. MySQL 8.0
//! changes part of a JSON value on the same pages instead: up to 100 bytes in place, with the old ones in the undo
//! record, and more as a new version of the LOB.

use std::collections::HashMap;

use super::Undo;
use super::version::{Held, Slot, Version};
use crate::format::record::Content;
use crate::format::undo::{OldValue, Patch, UndoPage, UndoRecord};
use crate::model::schema::ColumnType;
use crate::storage::btree::lob::check_reference;
use crate::storage::btree::{BTree, Reference};

/// The undo record that a step applies.
pub(super) struct Source<'a> {
    pub tree: &'a BTree,
    pub undo: &'a Undo,
    pub writer: u64,
    pub page: UndoPage<'a>,
    pub record: UndoRecord<'a>,
    /// Whether its log was never freed.
    pub is_kept: bool,
    /// Whether the step is one that the server's recovery takes.
    pub is_rollback: bool,
}

/// A patch with the time of its change: its transaction's commit, and its undo number.
pub(super) struct TimedPatch {
    time: (u64, u64),
    lob_version: u32,
    offset: u32,
    old: Vec<u8>,
}

/// By the first page of their LOB, the newest first.
pub(super) type TablePatches = HashMap<u32, Vec<TimedPatch>>;

impl Source<'_> {
    /// Gives a field the off-page value that the record holds for it.
    pub fn restore(&self, slot: &mut Slot, inline: &[u8], logged: &[u8], patches: &[Patch<'_>]) {
        let (_, reference) = Reference::split(logged);
        let same_lob = slot.off_page().filter(|newer| Reference::split(newer).1.page == reference.page);
        let is_intact = match same_lob {
            Some(_) => self.is_kept || !patches.is_empty(),
            // Purge goes from old to new, so what is older than a freed value is freed too.
            None => self.is_kept && slot.held != Held::Lost && !self.may_be_reused(reference),
        };
        let mut all = same_lob.map(Reference::patches).unwrap_or_default();
        // The server's rollback never touches the pages of a value that was inherited with a change of the key.
        all.extend(patches.iter().filter(|_| !(self.is_rollback && reference.is_inherited)));
        let is_intact = is_intact && check_reference(&self.tree.space, reference).is_ok();
        replace(slot, is_intact.then(|| Reference::earlier_field(inline, logged, &all)).flatten());
    }

    /// Checks the values of a row whose deletion is undone. If the deletion was a change of its key, the row lives on
    /// with the same LOBs, and what was patched there since is in the undo records of the new key.
    pub fn undelete(&self, version: &mut Version) {
        for (slot, field) in version.slots.iter_mut().zip(&self.tree.layout.fields) {
            let Some(stored) = slot.off_page() else { continue };
            let (inline, reference) = Reference::split(stored);
            let mut patches = Reference::patches(stored);
            // Those were made to an inherited value, so a rollback leaves them too.
            if reference.is_disowned && !self.is_rollback && self.tree.layout.column(field).kind == ColumnType::Json {
                patches.extend(self.later_patches(reference.page));
            }
            let is_intact = self.is_kept && check_reference(&self.tree.space, reference).is_ok();
            replace(slot, is_intact.then(|| Reference::earlier_field(inline, stored, &patches)).flatten());
        }
    }

    /// Purge does not blank the reference to a value that another record had taken over when it frees that value.
    fn may_be_reused(&self, reference: Reference) -> bool {
        let is_newer =
            || !self.tree.space.page(reference.page).is_ok_and(|first| first.page().lsn() <= self.page.0.lsn());
        reference.is_disowned && !self.undo.logs.is_open(self.writer) && is_newer()
    }

    fn later_patches(&self, first_page: u32) -> impl Iterator<Item = Patch<'_>> {
        let commit = self.undo.logs.inventory().transactions.get(&self.writer).and_then(|own| own.commit_number);
        let now = (commit.unwrap_or(u64::MAX), self.record.number);
        let all = self.undo.patches.get_or_init(|| self.table_patches());
        let later = all.get(&first_page).into_iter().flatten().filter(move |patch| patch.time > now);
        later.map(|patch| Patch { lob_version: patch.lob_version, offset: patch.offset, old: &patch.old })
    }

    fn table_patches(&self) -> TablePatches {
        let (logs, mut found) = (&self.undo.logs, TablePatches::new());
        for transaction in logs.inventory().transactions.values().filter(|transaction| transaction.is_kept()) {
            let collect = |_, record: UndoRecord<'_>| {
                let change = (record.table_id == self.record.table_id).then(|| record.change(self.tree.layout.key_len));
                let time = (transaction.commit_number.unwrap_or(u64::MAX), record.number);
                for (_, old) in change.flatten().unwrap_or_default().old {
                    let OldValue::OffPage { reference, patches, .. } = old else { continue };
                    let timed = |Patch { lob_version, offset, old }| TimedPatch {
                        time,
                        lob_version,
                        offset,
                        old: old.to_vec(),
                    };
                    found.entry(Reference::split(reference).1.page).or_default().extend(patches.into_iter().map(timed));
                }
            };
            logs.each_change(transaction, collect);
        }
        found.values_mut().for_each(|patches| patches.sort_by_key(|patch| std::cmp::Reverse(patch.time)));
        found
    }
}

fn replace(slot: &mut Slot, field: Option<Vec<u8>>) {
    match field {
        Some(bytes) => *slot = Slot { held: Held::Stored(Content::OffPage), bytes },
        None => slot.set(Held::Lost, &[]),
    }
}
