//! The transactions that can still be seen, with what each did.
//!
//! There are two sources, and each can lack what the other has. A log names its transaction only in its header, which
//! is the first part to be overwritten. The rows name their writers, but purge removes deleted ones.

use std::collections::{BTreeMap, BTreeSet};

use super::trail::{Trail, Work};
use crate::catalog::open::OpenTable;
use crate::format::record::{Fields, Layout};
use crate::format::undo::{ChangeKind, UndoRecord};
use crate::storage::btree::{Back, Chain};
use crate::storage::undo::{State, UndoLogs};
use crate::support::error::Result;

/// How many transactions a table's rows may add of which nothing else is left.
const MOST_FORGOTTEN: usize = 100_000;

/// What one transaction did to one table.
#[derive(Default)]
struct Tally {
    inserted: u64,
    updated: u64,
    deleted: u64,
    readable: u64,
    /// Physical positions, each with the position of its tree.
    fields: BTreeSet<(usize, usize)>,
}

type Tallies = BTreeMap<u64, Tally>;

impl Tally {
    /// A row that a transaction updates again counts once.
    fn count(&mut self, kind: ChangeKind, is_first_change: bool) {
        match kind {
            ChangeKind::Insert | ChangeKind::Reinsert => self.inserted += 1,
            ChangeKind::Update => self.updated += u64::from(is_first_change),
            ChangeKind::Delete => self.deleted += 1,
            ChangeKind::BulkInsert | ChangeKind::Definition => {}
        }
    }

    fn merge(&mut self, other: Self, combine: fn(u64, u64) -> u64) {
        self.inserted = combine(self.inserted, other.inserted);
        self.updated = combine(self.updated, other.updated);
        self.deleted = combine(self.deleted, other.deleted);
        self.readable = combine(self.readable, other.readable);
        self.fields.extend(other.fields);
    }
}

/// One line of the list.
#[derive(Default)]
pub(crate) struct Seen {
    pub id: u64,
    pub state: State,
    /// Each table, with the columns that were updated.
    pub tables: Vec<(String, Vec<String>)>,
    pub inserted: u64,
    pub updated: u64,
    pub deleted: u64,
    /// Of the rows updated and deleted, those whose earlier form can be read.
    pub readable: u64,
}

pub(crate) struct Listing<'a> {
    logs: &'a UndoLogs,
    /// By table id, what each transaction's log says.
    logged: BTreeMap<u64, Tallies>,
    seen: BTreeMap<u64, Seen>,
}

impl<'a> Listing<'a> {
    pub fn new(logs: &'a UndoLogs) -> Self {
        let mut logged = BTreeMap::<u64, Tallies>::new();
        for (id, transaction) in &logs.inventory().transactions {
            logs.each_change(transaction, |_, record| {
                let tally = logged.entry(record.table_id).or_default().entry(*id).or_default();
                tally.count(record.kind, record.previous.is_none_or(|(writer, _)| writer != *id));
            });
        }
        Self { logs, logged, seen: BTreeMap::new() }
    }

    /// The ids of the tables and partitions that the logs name.
    pub fn table_ids(&self) -> BTreeSet<u64> {
        self.logged.keys().copied().collect()
    }

    pub fn add_table(&mut self, table: &mut OpenTable, work: Work<'_>) -> Result<()> {
        let mut trail = Trail::new(table, work);
        let mut logged = Tallies::new();
        for tallies in trail.table.trees.iter().filter_map(|tree| self.logged.remove(&tree.table_id()?)) {
            tallies.into_iter().for_each(|(id, tally)| logged.entry(id).or_default().merge(tally, u64::saturating_add));
        }
        if trail.table.table.system_period().is_some() {
            // Each history row is logged as an insert, so only the rows can tell which inserts were the user's.
            logged.values_mut().for_each(|tally| tally.inserted = 0);
        }
        let mut tallies = self.tally_rows(&mut trail, &logged)?;
        for (id, mut tally) in logged {
            if tally.updated > 0 && tallies.get(&id).is_none_or(|by_rows| by_rows.fields.is_empty()) {
                tally.fields = self.logged_fields(id, &trail);
            }
            tallies.entry(id).or_default().merge(tally, u64::max);
        }
        let table = trail.table;
        for (id, tally) in tallies.into_iter().filter(|(_, tally)| tally.inserted + tally.updated + tally.deleted > 0) {
            let seen = self.seen.entry(id).or_default();
            seen.tables.push((table.table.full_name(), column_names(table, &tally.fields)));
            seen.inserted += tally.inserted;
            seen.updated += tally.updated;
            seen.deleted += tally.deleted;
            seen.readable += tally.readable;
        }
        Ok(())
    }

    fn tally_rows(&self, trail: &mut Trail<'_>, logged: &Tallies) -> Result<Tallies> {
        // Every row names a writer, however long ago. Those from before the oldest log count only if a row leads to
        // one of their records.
        let oldest = self.logs.inventory().transactions.keys().next().copied().unwrap_or(0);
        let (mut all, table) = (Tallies::new(), trail.table);
        let visit = |chain: &mut Chain<'_>, fields: &Fields<'_>, part: &mut Tallies| {
            let tree = table.trees.iter().position(|tree| std::ptr::eq(tree, chain.tree)).unwrap_or(0);
            tally_row(chain, fields, (tree, oldest), part);
        };
        let take = |all: &mut Tallies, part: &mut Tallies| {
            for (id, tally) in std::mem::take(part) {
                if id >= oldest || tally.readable > 0 || all.len() < MOST_FORGOTTEN || all.contains_key(&id) {
                    all.entry(id).or_default().merge(tally, u64::saturating_add);
                }
            }
            Ok(())
        };
        trail.follow(None, visit, |part| take(&mut all, part))?;
        if logged.iter().any(|(id, tally)| tally.deleted > all.get(id).map_or(0, |by_rows| by_rows.deleted)) {
            let removed = trail.find_removed(|_| true)?;
            trail.follow(Some(&removed), visit, |part| take(&mut all, part))?;
        }
        all.retain(|id, tally| *id >= oldest || tally.readable > 0);
        Ok(all)
    }

    fn logged_fields(&self, id: u64, trail: &Trail<'_>) -> BTreeSet<(usize, usize)> {
        let mut fields = BTreeSet::new();
        let visit = |_, record: UndoRecord<'_>| {
            let Some(part) = trail.part_with_id(record.table_id).filter(|_| record.kind == ChangeKind::Update) else {
                return;
            };
            let change = record.change(trail.table.trees[part].layout.key_len).unwrap_or_default();
            fields.extend(change.old.iter().map(|(position, _)| (*position, part)));
        };
        self.logs.inventory().transactions.get(&id).map(|transaction| self.logs.each_change(transaction, visit));
        fields
    }

    /// The open ones first, and then by the time of the commit, where that is known.
    pub fn newest_first(self) -> Vec<Seen> {
        let dated = |(id, seen): (u64, Seen)| {
            let logged = self.logs.inventory().transactions.get(&id);
            let state = match logged.map_or(State::Purged, |logged| logged.state) {
                // The undo of an insert is of no use after the commit, so MySQL never keeps it.
                State::Purged if seen.updated + seen.deleted == 0 => State::Committed,
                state => state,
            };
            let time = (self.logs.is_open(id), logged.and_then(|logged| logged.commit_number).unwrap_or(id));
            (time, Seen { id, state, ..seen })
        };
        let mut all: Vec<_> = self.seen.into_iter().map(dated).collect();
        all.sort_by_key(|(time, _)| std::cmp::Reverse(*time));
        all.into_iter().map(|(_, seen)| seen).collect()
    }
}

fn tally_row(chain: &mut Chain<'_>, fields: &Fields<'_>, (part, oldest): (usize, u64), tallies: &mut Tallies) {
    chain.start(fields);
    // A system-versioned table logs each of its history rows as an insert.
    let is_history = chain.tree.is_history(fields);
    loop {
        let (writer, is_deleted) = (chain.version.trx_id, chain.version.is_deleted);
        match chain.back() {
            Back::Earlier(undone) if undone.is_certain => {
                let (tally, is_first) = (tallies.entry(writer).or_default(), chain.version.trx_id != writer);
                tally.count(undone.kind, is_first);
                tally.readable +=
                    u64::from(is_first && !chain.version.is_deleted && chain.version.is_whole(fields.layout));
                if undone.kind == ChangeKind::Update {
                    tally.fields.extend(chain.changed.iter().map(|position| (*position, part)));
                }
            }
            Back::Inserted if writer < oldest || is_history => return,
            Back::Inserted => return tallies.entry(writer).or_default().count(ChangeKind::Insert, true),
            _ if writer == 0 => return,
            _ => {
                let kind = if is_deleted { ChangeKind::Delete } else { ChangeKind::Update };
                return tallies.entry(writer).or_default().count(kind, true);
            }
        }
    }
}

/// In the table's order.
fn column_names(table: &OpenTable, fields: &BTreeSet<(usize, usize)>) -> Vec<String> {
    let named = |(position, part): &(usize, usize)| {
        let layout: &Layout = &table.trees[*part].layout;
        let field = layout.fields.get(*position).filter(|field| layout.column(field).is_users())?;
        Some((field.column, layout.column(field).name.clone()))
    };
    fields.iter().filter_map(named).collect::<BTreeMap<_, _>>().into_values().collect()
}
