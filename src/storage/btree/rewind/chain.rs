//! From a record back through its versions, with a proof of each step.
//!
//! An undo record does not name its transaction, and a freed undo page is soon used again, often for the same rows
//! at the same offsets. So besides the table and the key, a step checks whose log the page is in, where a header still
//! tells. Where none does, it rests on this: whatever took the record's place was written later, so it either is a
//! record that this walk has already passed, or leads back to a version that it has.

use std::collections::HashSet;

use super::off_page::Source;
use super::version::{Held, Version};
use super::{Undo, View};
use crate::format::record::{Content, Fields, Place};
use crate::format::undo::{Change, ChangeKind, OldValue, RollPtr, UndoPage, UndoRecord};
use crate::storage::btree::BTree;
use crate::storage::undo::{Address, PageCache, Transaction};

/// What a step back found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Back {
    /// The chain now holds the version before.
    Earlier(Undone),
    /// The row did not exist before.
    Inserted,
    /// The undo record is overwritten or unreadable, or nothing shows that it is this row's.
    Gone,
}

/// The change that a step undid.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Undone {
    pub kind: ChangeKind,
    /// Its place among its transaction's changes.
    pub number: u64,
    /// False where the record may be that of a later transaction that was rolled back.
    pub is_certain: bool,
}

/// An undo record that a walk has passed.
#[derive(Clone, Copy)]
pub(crate) struct Followed {
    pub address: Address,
    pub size: u16,
    /// That of all the records on its page, where it is known.
    pub page_bytes: Option<u16>,
}

impl Followed {
    fn new(address: Address, page: UndoPage<'_>, record: &UndoRecord<'_>) -> Self {
        Self { address, size: record.end - record.offset, page_bytes: page.record_bytes() }
    }
}

/// How well a record is known to be the one that a version points to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Trust {
    /// It is on a freed page to which no log leads.
    Stray,
    /// It is in the freed log of the version's writer.
    Owned,
    /// It is in the writer's log, and that was never freed.
    Kept,
}

pub(crate) struct Chain<'a> {
    pub tree: &'a BTree,
    undo: &'a Undo,
    pages: PageCache<'a>,
    pub version: Version,
    /// The undo records passed since the start.
    pub followed: Vec<Followed>,
    /// The physical positions of the fields that the last step changed.
    pub changed: Vec<usize>,
    passed: Passed,
    /// Whether the walk began at a record that purge had removed, so that newer versions may have been missed.
    pub(super) is_removed: bool,
}

/// The versions that a walk has stepped back from. Most walks are short.
#[derive(Default)]
struct Passed {
    few: Vec<(u64, RollPtr)>,
    many: HashSet<(u64, RollPtr)>,
}

impl Passed {
    fn insert(&mut self, version: (u64, RollPtr)) {
        if self.few.len() < 32 { self.few.push(version) } else { _ = self.many.insert(version) }
    }

    fn contains(&self, version: (u64, RollPtr)) -> bool {
        self.few.contains(&version) || (!self.many.is_empty() && self.many.contains(&version))
    }

    fn clear(&mut self) {
        self.few.clear();
        if !self.many.is_empty() {
            self.many = HashSet::new();
        }
    }
}

impl<'a> Chain<'a> {
    /// `None` where the tree has no undo logs.
    pub fn new(tree: &'a BTree) -> Option<Self> {
        let undo = tree.undo.as_ref()?;
        let (version, followed, changed, passed) = Default::default();
        Some(Self {
            tree,
            undo,
            pages: PageCache::new(&undo.logs),
            version,
            followed,
            changed,
            passed,
            is_removed: false,
        })
    }

    pub fn start(&mut self, fields: &Fields<'_>) {
        self.version.load(fields);
        self.followed.clear();
        self.passed.clear();
        self.is_removed = fields.record.place != Place::Live;
        if self.is_removed {
            // Purge removes only deleted rows, and frees their off-page values.
            self.version.is_deleted = true;
            self.version
                .slots
                .iter_mut()
                .filter(|slot| slot.off_page().is_some())
                .for_each(|slot| slot.held = Held::Lost);
        }
    }

    /// Steps to the version before. Unless it finds one, the version stays as it is.
    pub fn back(&mut self) -> Back {
        match self.version.roll_ptr.is_insert() {
            true if self.version.trx_id == 0 || self.version.is_deleted => Back::Gone,
            true => {
                let record = self.insert_record();
                self.followed.extend(record);
                Back::Inserted
            }
            false => self.undo_change().map_or(Back::Gone, Back::Earlier),
        }
    }

    /// The undo record of the version's insert, if it is still there. No step needs it.
    fn insert_record(&mut self) -> Option<Followed> {
        let (tree, undo, writer) = (self.tree, self.undo, self.version.trx_id);
        let is_logged = undo.logs.is_open(writer) || undo.logs.inventory().transactions.contains_key(&writer);
        let address = undo.logs.address(self.version.roll_ptr).filter(|_| is_logged)?;
        let page = self.pages.get(address.page)?;
        trust(tree, undo, writer, address, page).filter(|trust| *trust > Trust::Stray)?;
        Some(Followed::new(address, page, &page.record(address.offset)?))
    }

    fn undo_change(&mut self) -> Option<Undone> {
        let (tree, undo, writer) = (self.tree, self.undo, self.version.trx_id);
        let address = undo.logs.address(self.version.roll_ptr)?;
        let page = self.pages.get(address.page)?;
        let trust = trust(tree, undo, writer, address, page)?;
        let record = page.record(address.offset)?;
        let (previous, change) = (record.previous?, record.change(tree.layout.key_len)?);

        self.passed.insert((writer, self.version.roll_ptr));
        let is_own = undo.table_id.is_none_or(|id| id == record.table_id)
            && !self.passed.contains(previous)
            && (trust > Trust::Stray || !self.is_removed)
            && fits(tree, &self.version, (&record, &change), trust);
        if !is_own {
            return None;
        }
        let is_rollback = matches!(tree.view, View::Committed) && !undo.logs.is_prepared(writer);
        let source = Source { tree, undo, writer, page, record, is_kept: trust == Trust::Kept, is_rollback };
        self.changed.clear();
        self.changed.extend(change.old.iter().filter(|old| differs(old, &self.version)).map(|(position, _)| position));
        apply(&source, &change, &mut self.version);
        self.version.stamp(&tree.layout, previous);
        self.followed.push(Followed::new(address, page, &record));
        Some(Undone {
            kind: record.kind,
            number: record.number,
            is_certain: trust > Trust::Stray || previous.0 <= writer,
        })
    }
}

/// `None` where the record is known not to be the writer's.
fn trust(tree: &BTree, undo: &Undo, writer: u64, address: Address, page: UndoPage<'_>) -> Option<Trust> {
    if undo.logs.is_open(writer) {
        return Some(Trust::Kept);
    }
    let inventory = undo.logs.inventory();
    let owner = match page.is_first() {
        true => Some(page.logs().find(|log| (log.start..log.end).contains(&address.offset))?.trx_id),
        false if tree.layout.table.is_mariadb() && undo.logs.may_be_outdated(address.page) => {
            undo.had_begun(tree, writer, page.0.lsn()).then_some(())?;
            // The first page of an earlier log can be outdated too, and still lead here.
            inventory.owner(address.page).filter(|owner| *owner >= writer)
        }
        false => inventory.owner(address.page),
    };
    match owner {
        None => Some(Trust::Stray),
        Some(owner) if owner != writer => None,
        Some(_) if inventory.transactions.get(&writer).is_some_and(Transaction::is_kept) => Some(Trust::Kept),
        Some(_) => Some(Trust::Owned),
    }
}

/// Whether the change can be the one that made this version.
fn fits(tree: &BTree, version: &Version, (record, change): (&UndoRecord<'_>, &Change<'_>), trust: Trust) -> bool {
    let layout = &tree.layout;
    // An insert can take over a deleted row whose key differs in its bytes, and is equal in its collation.
    let may_differ = trust > Trust::Stray && record.kind == ChangeKind::Reinsert && !layout.has_exact_order();
    let has_key = version.key(layout).zip(&change.key).all(|(own, logged)| own == logged.unwrap_or_default());
    let is_possible = |(position, old): &(usize, OldValue<'_>)| {
        layout.fields.get(*position).is_some_and(|field| match old {
            OldValue::Null => field.nullable,
            OldValue::Inline(bytes) if field.fixed != 0 => bytes.len() == usize::from(field.fixed),
            OldValue::Inline(bytes) => bytes.len() <= usize::from(field.max),
            OldValue::OffPage { .. } => field.big,
        })
    };
    // With row versions, a key's prefix is logged at the position of its whole column, before that column's value.
    let is_replaced = |at: usize| change.old[at + 1..].iter().any(|(position, _)| *position == change.old[at].0);
    (has_key || may_differ)
        && version.is_deleted == (record.kind == ChangeKind::Delete)
        && record.was_deleted == (record.kind == ChangeKind::Reinsert)
        && change.old.iter().enumerate().all(|(at, old)| is_possible(old) || is_replaced(at))
}

/// An update that first stores the default of an added column logs that too.
fn differs((position, old): &(usize, OldValue<'_>), version: &Version) -> bool {
    let slot = &version.slots[*position];
    match old {
        OldValue::Null => slot.held != Held::Stored(Content::Null),
        OldValue::Inline(bytes) => slot.held != Held::Stored(Content::Inline) || slot.bytes != *bytes,
        OldValue::OffPage { .. } => true,
    }
}

fn apply(source: &Source<'_>, change: &Change<'_>, version: &mut Version) {
    for (position, old) in &change.old {
        let slot = &mut version.slots[*position];
        match old {
            OldValue::Null => slot.set(Held::Stored(Content::Null), &[]),
            OldValue::Inline(bytes) => slot.set(Held::Stored(Content::Inline), bytes),
            OldValue::OffPage { inline, reference, patches } => source.restore(slot, inline, reference, patches),
        }
    }
    for (slot, logged) in version.slots.iter_mut().zip(&change.key) {
        slot.set(
            Held::Stored(if logged.is_some() { Content::Inline } else { Content::Null }),
            logged.unwrap_or_default(),
        );
    }
    if source.record.kind == ChangeKind::Delete {
        source.undelete(version);
    }
    version.is_deleted = source.record.was_deleted;
}
