//! A server's undo logs: which transactions are open, and the records that lead to rows' earlier forms.

mod inventory;
mod pages;
mod runs;
mod segments;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

pub(crate) use inventory::{Inventory, State, Transaction};
pub(crate) use pages::{Address, PageAt, PageCache};
pub(crate) use runs::PageRuns;

use crate::format::undo::{ChangeKind, RollPtr, Xid};
use crate::storage::tablespace::Tablespace;
use crate::support::finding::Finding;

/// How many values the seven bits of a roll pointer have.
const SEGMENTS: usize = 128;

pub(crate) struct UndoLogs {
    /// The system tablespace comes first.
    spaces: Vec<Arc<Tablespace>>,
    /// Where each value of a roll pointer's seven bits leads.
    targets: [Target; SEGMENTS],
    rollback_segments: Vec<PageAt>,
    open: BTreeMap<u64, OpenTransaction>,
    findings: Vec<Finding>,
    touched: OnceLock<Touched>,
    inventory: OnceLock<Inventory>,
}

#[derive(Clone, Copy, Default)]
struct Target {
    /// A position in `spaces`.
    space: Option<u16>,
    /// Whether damage there may hide an open transaction.
    is_in_doubt: bool,
}

#[derive(Default)]
struct OpenTransaction {
    /// MySQL keeps inserts in a log of their own.
    logs: Vec<Address>,
    is_prepared: bool,
    xid: Option<Xid>,
}

/// The tables that open transactions changed.
#[derive(Default)]
struct Touched {
    tables: BTreeSet<u64>,
    /// Those that were empty before.
    bulk_loaded: BTreeSet<u64>,
    /// Whether a log is damaged, so that there may be more.
    is_partial: bool,
}

impl UndoLogs {
    /// The spaces must be as after redo.
    pub fn open(system: Arc<Tablespace>, undo_spaces: Vec<Arc<Tablespace>>) -> Arc<Self> {
        let mut logs = Self {
            spaces: std::iter::once(system).chain(undo_spaces).take(SEGMENTS * 2).collect(),
            targets: [Target::default(); SEGMENTS],
            rollback_segments: Vec::new(),
            open: BTreeMap::new(),
            findings: Vec::new(),
            touched: OnceLock::new(),
            inventory: OnceLock::new(),
        };
        logs.read_segments();
        Arc::new(logs)
    }

    /// What could not be read, and so may hide open transactions.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// One for each prepared XA transaction.
    pub fn notes(&self) -> Vec<String> {
        let note = |(id, open): (&u64, &OpenTransaction)| {
            let name = open.xid.as_ref().map(|xid| format!(" (XA {xid})")).unwrap_or_default();
            format!("transaction {id}{name} is prepared and not committed, so its changes are left out")
        };
        self.open.iter().filter(|(_, open)| open.is_prepared).map(note).collect()
    }

    /// How many transactions were open or prepared.
    pub fn open_count(&self) -> usize {
        self.open.len()
    }

    #[inline(always)]
    pub fn is_open(&self, trx_id: u64) -> bool {
        self.open.contains_key(&trx_id)
    }

    pub fn is_prepared(&self, trx_id: u64) -> bool {
        self.open.get(&trx_id).is_some_and(|open| open.is_prepared)
    }

    /// Whether an open transaction changed the table with this id, or may have.
    pub fn touches(&self, table_id: u64) -> bool {
        self.touched().is_partial || self.touched().tables.contains(&table_id)
    }

    /// Whether the table was empty until an open transaction filled it, with no undo record for each row.
    pub fn is_bulk_loaded(&self, table_id: u64) -> bool {
        self.touched().bulk_loaded.contains(&table_id)
    }

    /// Whether some open transactions may be unknown.
    pub fn is_in_doubt(&self) -> bool {
        self.targets.iter().any(|target| target.is_in_doubt)
    }

    /// Whether the transaction that wrote this pointer may be open, though it is not known to be.
    pub fn doubts(&self, pointer: RollPtr) -> bool {
        pointer.page() != 0 && self.targets[usize::from(pointer.segment())].is_in_doubt
    }

    pub fn address(&self, pointer: RollPtr) -> Option<Address> {
        let space = self.targets[usize::from(pointer.segment())].space?;
        Some(Address { page: PageAt { space, number: pointer.page() }, offset: pointer.offset() })
    }

    /// Every log that can still be found. The first call reads all undo pages.
    pub fn inventory(&self) -> &Inventory {
        self.inventory.get_or_init(|| Inventory::take(self))
    }

    fn touched(&self) -> &Touched {
        self.touched.get_or_init(|| {
            let mut touched = Touched::default();
            for log in self.open.values().flat_map(|open| &open.logs) {
                let is_whole = self.each_record(*log, |_, record| {
                    touched.tables.insert(record.table_id);
                    touched.bulk_loaded.extend((record.kind == ChangeKind::BulkInsert).then_some(record.table_id));
                });
                touched.is_partial |= !is_whole;
            }
            touched
        })
    }
}
