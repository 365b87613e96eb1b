//! The moment just before a transaction began, and what the undo logs still know of the time since.

use std::collections::{BTreeSet, HashSet};

use crate::catalog::server::Server;
use crate::format::undo::{ChangeKind, UndoRecord};
use crate::storage::btree::Snapshot;
use crate::storage::undo::{Address, State, Transaction, UndoLogs};
use crate::support::error::Error;

/// Before MySQL 8.0, a statement that replaces a table changes SYS_TABLES.
const SYS_TABLES_ID: u64 = 1;
const SYS_TABLES_ID_FIELD: usize = 3;
/// Ids above this stand for the SDI of a tablespace.
const MAX_TABLE_ID: u64 = 1 << 48;

pub(crate) struct Moment<'a> {
    pub(super) logs: &'a UndoLogs,
    pub trx_id: u64,
    pub(super) snapshot: Snapshot,
    /// Whether the log of every transaction that has committed since is still whole.
    pub(super) has_whole_history: bool,
    /// The ids of the tables that the transaction's own log names.
    pub own_tables: BTreeSet<u64>,
    /// Those of the tables that were empty at some time since.
    pub(super) emptied_tables: BTreeSet<u64>,
    /// Tables get rising ids, so those up to this one existed by then.
    newest_table: u64,
    has_ddl_since: bool,
    /// Where the history is not whole: the writers whose rows it, or one that committed before it, went on to change.
    overwritten_writers: HashSet<u64>,
}

impl<'a> Moment<'a> {
    pub fn before(trx_id: u64, logs: &'a UndoLogs, server: &Server<'_>) -> Self {
        let snapshot = Snapshot { before: trx_id, late: late(trx_id, logs).collect(), ..Snapshot::default() };
        let mut moment = Self {
            logs,
            trx_id,
            snapshot,
            has_whole_history: has_whole_history(trx_id, logs, server.is_mariadb()),
            own_tables: BTreeSet::new(),
            emptied_tables: BTreeSet::new(),
            newest_table: 0,
            has_ddl_since: false,
            overwritten_writers: HashSet::new(),
        };
        let ddl_log = server.table_named("mysql", "innodb_ddl_log").and_then(|table| table.parts.first());
        let ddl_table = ddl_log.map_or(SYS_TABLES_ID, |part| part.table_id);
        for (id, transaction) in &logs.inventory().transactions {
            let is_sound = logs.each_change(transaction, |_, record| moment.note(*id, &record, ddl_table));
            moment.has_whole_history &= is_sound || moment.snapshot.sees(*id) || !transaction.is_kept();
        }
        moment
    }

    fn note(&mut self, writer: u64, record: &UndoRecord<'_>, ddl_table: u64) {
        let (is_before, is_own) = (self.snapshot.sees(writer), writer == self.trx_id);
        if (is_before || is_own) && record.table_id < MAX_TABLE_ID {
            self.newest_table = self.newest_table.max(record.table_id);
        }
        if !self.has_whole_history && (is_own || self.is_dated_before(writer)) {
            self.overwritten_writers.extend(record.previous.map(|(earlier, _)| earlier));
        }
        self.own_tables.extend(is_own.then_some(record.table_id));
        self.has_ddl_since |= !is_before && record.table_id == ddl_table && !keeps_table_id(record);
        self.emptied_tables.extend((!is_before && record.kind == ChangeKind::BulkInsert).then_some(record.table_id));
    }

    fn is_dated_before(&self, writer: u64) -> bool {
        let commit = self.logs.inventory().transactions.get(&writer).and_then(|logged| logged.commit_number);
        commit.is_some_and(|number| number < self.trx_id)
    }

    /// Whether the logs show that a writer with a lower id had committed by then.
    pub(super) fn follows(&self, writer: u64) -> bool {
        self.is_dated_before(writer) || self.overwritten_writers.contains(&writer)
    }

    /// The transaction, where a log of its own is left.
    pub(super) fn own(&self) -> Option<&'a Transaction> {
        self.logs.inventory().transactions.get(&self.trx_id)
    }

    /// Whether the table with this id may be newer. TRUNCATE and a rebuild give a table a new id.
    pub(super) fn may_predate(&self, table_id: Option<u64>) -> bool {
        table_id.is_none_or(|id| id > self.newest_table) && (self.has_ddl_since || !self.has_whole_history)
    }

    /// Visits the undo records of the transactions that have committed since, each with its transaction's id.
    pub(super) fn each_later_change(&self, mut visit: impl FnMut(u64, Address, UndoRecord<'_>)) {
        let is_later = |(id, _): &(&u64, &Transaction)| !self.snapshot.sees(**id) && !self.logs.is_open(**id);
        for (id, transaction) in self.logs.inventory().transactions.iter().filter(is_later) {
            self.logs.each_change(transaction, |address, record| visit(*id, address, record));
        }
    }

    pub(super) fn unknown(&self) -> Error {
        Error::new(format!("nothing in the undo logs or the rows shows a transaction {}", self.trx_id))
            .hint("`ibdinspect transactions` lists those that can be seen")
    }

    /// Whether the id is higher than any that the logs show.
    pub(super) fn is_beyond_logs(&self) -> bool {
        let mut all = self.logs.inventory().transactions.iter();
        all.all(|(id, transaction)| transaction.commit_number.unwrap_or(*id) < self.trx_id)
    }
}

/// An instant ALTER TABLE of MariaDB's updates the table's row of SYS_TABLES, and leaves its id.
fn keeps_table_id(record: &UndoRecord<'_>) -> bool {
    let is_update = record.table_id == SYS_TABLES_ID && record.kind == ChangeKind::Update;
    is_update
        && record.change(1).is_some_and(|change| change.old.iter().all(|(field, _)| *field != SYS_TABLES_ID_FIELD))
}

/// The transactions that began earlier, and had not committed. Ids and commit numbers come from one counter.
fn late(trx_id: u64, logs: &UndoLogs) -> impl Iterator<Item = u64> {
    let all = &logs.inventory().transactions;
    let begun_by = all.range(trx_id..).map(|(_, later)| later.begun_by).min().unwrap_or(u64::MAX);
    let is_late = move |earlier: &Transaction| match earlier.commit_number {
        Some(number) => number > trx_id,
        None => matches!(earlier.state, State::Open | State::Prepared) || earlier.committed_at > Some(begun_by),
    };
    all.range(..trx_id).filter(move |(_, earlier)| is_late(earlier)).map(|(id, _)| *id)
}

/// Purge frees logs in the order of their commits, so one that is left vouches for all later ones. MariaDB frees each
/// rollback segment's logs at its own time, so there only the transaction's own log counts.
fn has_whole_history(trx_id: u64, logs: &UndoLogs, is_mariadb: bool) -> bool {
    let all = &logs.inventory().transactions;
    let is_witness = |(id, one): (&u64, &Transaction)| match *id == trx_id {
        true => one.state == State::Committed || (is_mariadb && one.is_kept()),
        false => {
            !is_mariadb && one.state == State::Committed && one.commit_number.is_some_and(|number| number < trx_id)
        }
    };
    let is_lost =
        |one: &Transaction| one.has_records && one.commit_number > Some(trx_id) && (!one.is_kept() || one.is_cut);
    all.iter().any(is_witness) && !all.values().any(is_lost) && !logs.is_in_doubt()
}
