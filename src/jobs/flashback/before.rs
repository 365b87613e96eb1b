//! A table as it was just before a transaction.
//!
//! A first pass walks every row back, and sets the undo records that it did not reach against the rows that seemed
//! unchanged. Only then are rows printed, so none is printed that a later finding would take back.

use std::collections::HashSet;

use super::left_out::LeftOut;
use super::since::Moment;
use super::trail::{Removed, Trail, Work};
use crate::catalog::open::OpenTable;
use crate::format::record::Fields;
use crate::format::undo::{ChangeKind, UndoRecord};
use crate::storage::btree::{Chain, Doubt, Snapshot, Step, Then, View, key_digest};
use crate::storage::undo::Address;
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};
use crate::support::text::counted;

/// What the caller adds to the scan of a rewound table, and tells after it.
pub(crate) struct Rewound {
    /// Deleted rows that were found outside the tree.
    pub more_steps: Vec<(usize, Step)>,
    pub findings: Vec<Finding>,
    pub notes: Vec<String>,
}

/// What the walks from the rows showed.
#[derive(Default)]
struct Survey {
    left_out: LeftOut,
    /// Writers of updates that began earlier, and whose time of commit went with the header of their log.
    undated: HashSet<u64>,
    /// Writers whose rows the transaction changed, which had therefore committed.
    ended: HashSet<u64>,
    newest_writer: u64,
    has_met_transaction: bool,
    has_reset_ids: bool,
}

/// The undo records of the time since to which no row leads.
#[derive(Default)]
struct Unreached {
    keys: HashSet<u64>,
    has_deletions: bool,
    /// Whether any is of another transaction than the one asked about.
    has_later: bool,
}

impl Survey {
    fn absorb(&mut self, other: &mut Self) {
        self.left_out.absorb(&mut other.left_out);
        self.undated.extend(other.undated.drain());
        self.ended.extend(other.ended.drain());
        self.newest_writer = self.newest_writer.max(other.newest_writer);
        self.has_met_transaction |= other.has_met_transaction;
        self.has_reset_ids |= other.has_reset_ids;
    }

    fn of(
        trail: &mut Trail<'_>,
        removed: Option<&[Removed]>,
        moment: &Moment<'_>,
        snapshot: &Snapshot,
    ) -> Result<Self> {
        let mut whole = Self::default();
        let visit =
            |chain: &mut Chain<'_>, fields: &Fields<'_>, part: &mut Self| part.walk(chain, fields, moment, snapshot);
        trail.follow(removed, visit, |part| {
            whole.absorb(part);
            Ok(())
        })?;
        Ok(whole)
    }

    fn walk(&mut self, chain: &mut Chain<'_>, fields: &Fields<'_>, moment: &Moment<'_>, snapshot: &Snapshot) {
        chain.start(fields);
        self.newest_writer = self.newest_writer.max(chain.version.trx_id);
        let mut replaced_by = None;
        let then = snapshot.rewind(chain, |later| {
            self.has_met_transaction |= later == snapshot.before;
            replaced_by = Some(later);
        });
        let writer = chain.version.trx_id;
        self.has_reset_ids |= writer == 0;
        match then {
            Then::Unproved(doubt) => self.left_out.add(doubt, fields.layout, chain.version.key(fields.layout)),
            _ if moment.has_whole_history || !snapshot.sees(writer) || writer == 0 => {}
            _ if replaced_by == Some(snapshot.before) => _ = self.ended.insert(writer),
            _ if !chain.version.roll_ptr.is_insert() && !moment.follows(writer) => _ = self.undated.insert(writer),
            _ => {}
        }
    }
}

impl Unreached {
    /// Counts in `left_out` the rows that these records show to have existed.
    fn of(trail: &Trail<'_>, moment: &Moment<'_>, left_out: &mut LeftOut) -> Self {
        let mut found = Self::default();
        let mut visit = |writer: Option<u64>, address: Address, record: UndoRecord<'_>| {
            let is_unreached = |_: &usize| record.is_of_row() && !trail.reached.contains(address);
            let Some(part) = trail.part_with_id(record.table_id).filter(is_unreached) else { return };
            let layout = &trail.table.trees[part].layout;
            let Some(change) = record.change(layout.key_len) else { return };
            let key = change.key.iter().map(|field| field.unwrap_or_default());
            found.keys.insert(key_digest(key.clone()));
            found.has_deletions |= record.kind == ChangeKind::Delete;
            found.has_later |= writer != Some(moment.trx_id);
            if !record.was_deleted && record.previous.is_some_and(|(id, _)| moment.snapshot.sees(id)) {
                left_out.add(Doubt::of_unreached(record.kind), layout, key);
            }
        };
        moment.each_later_change(|writer, address, record| visit(Some(writer), address, record));
        // A page that has lost its header is a later transaction's all the same, if a walk came through it.
        let strays = moment.logs.inventory().stray_pages().filter(|page| trail.reached.has_part_of(*page));
        strays.for_each(|page| moment.logs.each_record_on(page, |address, record| visit(None, address, record)));
        found
    }
}

/// Whether the table shows that purge has not got past the transaction. MariaDB's purge resets each row's DB_TRX_ID,
/// so only then is a row without one known to be older.
fn shows_purge_behind(survey: &Survey, unreached: &Unreached) -> bool {
    survey.has_met_transaction && !unreached.has_later
}

fn is_witness(mut table: OpenTable, moment: &Moment<'_>, work: Work<'_>) -> bool {
    let mut trail = Trail::new(&mut table, Work { absorb: &|findings, _| findings.clear(), ..work });
    Survey::of(&mut trail, None, moment, &moment.snapshot)
        .is_ok_and(|survey| shows_purge_behind(&survey, &Unreached::of(&trail, moment, &mut LeftOut::default())))
}

/// Makes the table's trees give the rows of that moment. `open_changed` opens a table that the transaction changed.
pub(crate) fn rewind(
    table: &mut OpenTable,
    moment: &Moment<'_>,
    work: Work<'_>,
    open_changed: impl FnOnce() -> Option<OpenTable>,
) -> Result<Rewound> {
    let may_be_newer = table.trees.iter().any(|tree| moment.may_predate(tree.table_id()));
    let mut snapshot = Snapshot { trusts_reset_ids: true, ..moment.snapshot.clone() };
    snapshot.emptied_tables.extend(&moment.emptied_tables);
    // The printing will meet the same damage, and report it.
    let absorb = |findings: &mut Vec<Finding>, pages| {
        findings.clear();
        (work.absorb)(findings, pages);
    };
    let mut trail = Trail::new(table, Work { absorb: &absorb, ..work });

    let mut survey = Survey::of(&mut trail, None, moment, &snapshot)?;
    let mut unreached = Unreached::of(&trail, moment, &mut LeftOut::default());
    let mut removed = Vec::new();
    if unreached.has_deletions {
        removed = trail.find_removed(|writer| !snapshot.sees(writer))?;
        survey.absorb(&mut Survey::of(&mut trail, Some(&removed), moment, &snapshot)?);
        unreached = Unreached::of(&trail, moment, &mut LeftOut::default());
    }
    if moment.is_beyond_logs() && survey.newest_writer < moment.trx_id {
        return Err(moment.unknown());
    }

    let is_purge_behind = || match survey.has_met_transaction {
        true => shows_purge_behind(&survey, &unreached),
        false => !unreached.has_later && open_changed().is_some_and(|other| is_witness(other, moment, work)),
    };
    snapshot.trusts_reset_ids =
        !survey.has_reset_ids || (moment.has_whole_history && !may_be_newer && is_purge_behind());
    (snapshot.suspects, snapshot.doubted) = (unreached.keys, &survey.undated - &survey.ended);
    if !(snapshot.trusts_reset_ids && snapshot.suspects.is_empty() && snapshot.doubted.is_empty()) {
        survey = Survey::of(&mut trail, None, moment, &snapshot)?;
        survey.absorb(&mut Survey::of(&mut trail, Some(&removed), moment, &snapshot)?);
        Unreached::of(&trail, moment, &mut survey.left_out);
    }

    let rewound = outcome(&table.table.full_name(), moment, &survey, &removed, may_be_newer);
    let snapshot = std::sync::Arc::new(snapshot);
    table.trees.iter_mut().for_each(|tree| tree.view = View::Before(snapshot.clone()));
    Ok(rewound)
}

fn outcome(name: &str, moment: &Moment<'_>, survey: &Survey, removed: &[Removed], may_be_newer: bool) -> Rewound {
    let (id, mut notes) = (moment.trx_id, Vec::new());
    let mut findings: Vec<Finding> = survey.left_out.findings(name).collect();
    let mut warn = |cause: String| findings.push(Kind::Undo.with(Error::new(cause)));
    if !moment.has_whole_history {
        warn(format!(
            "purge has freed undo logs of the time since transaction {id}, so rows deleted since may be missing"
        ));
    }
    if may_be_newer && !survey.has_met_transaction {
        warn(format!(
            "{name} may have been created, truncated or rebuilt since transaction {id}, which loses its earlier rows"
        ));
    }
    if moment.own().is_none() && !survey.has_met_transaction {
        notes.push(format!("nothing shows a transaction {id}; the rows are those of the moment when that id was next"));
    }
    if !removed.is_empty() {
        let records = counted(removed.len() as u64, "deleted record");
        notes.push(format!("{records} that purge had removed could be read in free space; such rows come last"));
    }
    Rewound { more_steps: removed.iter().map(Removed::step).collect(), findings, notes }
}
