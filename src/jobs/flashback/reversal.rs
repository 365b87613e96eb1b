//! What reverses one transaction: for each row that it changed, the values before and after.

use std::collections::BTreeSet;

use super::left_out::{LeftOut, key_name};
use super::since::Moment;
use super::trail::{Removed, Trail, Work};
use crate::catalog::open::OpenTable;
use crate::format::record::Fields;
use crate::model::schema::{ColumnType, Table};
use crate::storage::btree::{BTree, Back, Chain, Doubt, Version};
use crate::storage::undo::State;
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};

/// What the transaction did to a row, all in all.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Action {
    Inserted,
    Updated,
    Deleted,
}

/// What later transactions did to the row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Since {
    Unchanged,
    /// They left the values that this one wrote.
    OtherColumns,
    Overwritten,
}

/// One column of a row, as stored. `None` is NULL, and also the side on which the row did not exist.
pub(crate) struct Cell {
    /// A position in the table's columns.
    pub column: usize,
    pub old: Option<Vec<u8>>,
    pub new: Option<Vec<u8>>,
    /// Whether it is needed to find the row: a column of the key, or any column where there is no key.
    pub identifies: bool,
}

pub(crate) struct Reversal {
    pub action: Action,
    /// The place of the row's last change among those of the transaction.
    pub number: u64,
    pub key: String,
    /// In the table's order. An update has only the columns that it changed and those that identify the row.
    pub cells: Vec<Cell>,
    pub since: Since,
}

/// The versions of one row on both sides of the transaction.
struct Sides {
    before: Option<Version>,
    after: Version,
    /// The newest committed one, where that is later.
    now: Option<Version>,
    changed: BTreeSet<usize>,
    number: u64,
}

#[derive(Default)]
struct Found {
    rows: Vec<Reversal>,
    left_out: LeftOut,
}

pub(crate) struct Reverser<'a> {
    moment: &'a Moment<'a>,
    work: Work<'a>,
    /// The rows that cannot be reversed.
    findings: Vec<Finding>,
    has_found_rows: bool,
}

impl<'a> Reverser<'a> {
    pub fn new(moment: &'a Moment<'a>, work: Work<'a>) -> Result<Self> {
        if moment.logs.is_open(moment.trx_id) {
            let error =
                Error::new(format!("transaction {} has not committed, so there is nothing to reverse", moment.trx_id));
            return Err(error.hint(match moment.own().map(|own| own.state) {
                Some(State::Prepared) => "It is prepared: XA RECOVER names it, and XA ROLLBACK ends it",
                _ => "If it is still running, KILL its connection, and the server rolls it back",
            }));
        }
        Ok(Self { moment, work, findings: Vec::new(), has_found_rows: false })
    }

    /// Gives `take` each row of the table that the transaction changed, in key order.
    pub fn table(
        &mut self,
        table: &mut OpenTable,
        mut take: impl FnMut(&Table, Reversal) -> Result<()> + Send,
    ) -> Result<()> {
        let (moment, mut left_out, mut has_rows) = (self.moment, LeftOut::default(), false);
        let mut trail = Trail::new(table, self.work);
        let definition = trail.table.table.clone();
        let mut follow = |trail: &mut Trail<'_>, removed: Option<&[Removed]>| {
            trail.follow(
                removed,
                |chain, fields, found: &mut Found| found.walk(chain, fields, moment),
                |found| {
                    left_out.absorb(&mut found.left_out);
                    has_rows |= !found.rows.is_empty();
                    found.rows.drain(..).try_for_each(|row| take(&definition, row))
                },
            )
        };
        follow(&mut trail, None)?;
        if add_unreached(&trail, moment, &mut LeftOut::default()) {
            let removed = trail.find_removed(|writer| !moment.snapshot.sees(writer))?;
            follow(&mut trail, Some(&removed))?;
            add_unreached(&trail, moment, &mut left_out);
        }
        self.findings.extend(left_out.findings(&definition.full_name()));
        self.has_found_rows |= has_rows;
        Ok(())
    }

    /// What is missing from the reversal.
    pub fn finish(mut self) -> Result<Vec<Finding>> {
        let own = self.moment.own().filter(|own| own.has_records);
        if own.is_none() && !self.has_found_rows && self.findings.is_empty() {
            return Err(self.moment.unknown());
        }
        if !self.moment.has_whole_history && own.is_none_or(|own| own.is_cut || own.commit_number.is_none()) {
            let id = self.moment.trx_id;
            let cause =
                format!("the undo log of transaction {id} is not whole, so it may have changed more rows than these");
            self.findings.push(Kind::Undo.with(Error::new(cause)));
        }
        Ok(self.findings)
    }
}

/// Counts the rows that the transaction's log names, and to which no walk came. Returns whether there were any.
fn add_unreached(trail: &Trail<'_>, moment: &Moment<'_>, left_out: &mut LeftOut) -> bool {
    let (Some(own), mut is_any) = (moment.own(), false) else { return false };
    moment.logs.each_change(own, |address, record| {
        let part =
            trail.part_with_id(record.table_id).filter(|_| record.is_of_row() && !trail.reached.contains(address));
        let Some(layout) = part.map(|part| &trail.table.trees[part].layout) else { return };
        let key = record.change(layout.key_len).unwrap_or_default().key;
        left_out.add(Doubt::of_unreached(record.kind), layout, key.iter().map(|field| field.unwrap_or_default()));
        is_any = true;
    });
    is_any
}

impl Found {
    fn walk(&mut self, chain: &mut Chain<'_>, fields: &Fields<'_>, moment: &Moment<'_>) {
        if moment.snapshot.sees(fields.trx_id()) {
            return;
        }
        chain.start(fields);
        match Sides::find(chain, moment).and_then(|sides| sides.map_or(Ok(None), |sides| sides.reversal(chain.tree))) {
            Ok(row) => self.rows.extend(row),
            Err(doubt) => self.left_out.add(doubt, fields.layout, chain.version.key(fields.layout)),
        }
    }
}

impl Sides {
    /// `None` where the walk does not come to a version that the transaction wrote.
    fn find(chain: &mut Chain<'_>, moment: &Moment<'_>) -> Result<Option<Self>, Doubt> {
        let mut now = None;
        while chain.version.trx_id != moment.trx_id {
            if now.is_none() && !moment.logs.is_open(chain.version.trx_id) {
                now = Some(chain.version.clone());
            }
            if moment.snapshot.sees(chain.version.trx_id) || !matches!(chain.back(), Back::Earlier(_)) {
                return Ok(None);
            }
        }
        let (after, mut changed, mut last) = (chain.version.clone(), BTreeSet::new(), None);
        let mut existed = true;
        while existed && chain.version.trx_id == moment.trx_id {
            match chain.back() {
                Back::Earlier(undone) if undone.is_certain => {
                    changed.extend(&chain.changed);
                    last.get_or_insert(undone.number);
                }
                Back::Inserted => existed = false,
                _ => return Err(Doubt::UndoGone),
            }
        }
        let before = (existed && chain.tree.is_row(&chain.version)).then(|| chain.version.clone());
        Ok(Some(Self { before, after, now, changed, number: last.unwrap_or(0) }))
    }

    fn reversal(&self, tree: &BTree) -> Result<Option<Reversal>, Doubt> {
        let (layout, after) = (&tree.layout, Some(&self.after).filter(|after| tree.is_row(after)));
        let action = match (&self.before, after) {
            (None, None) => return Ok(None),
            (None, Some(_)) => Action::Inserted,
            (Some(_), Some(_)) => Action::Updated,
            (Some(_), None) => Action::Deleted,
        };
        let key = &layout.fields[..layout.key_len];
        let has_key = key.iter().all(|field| layout.column(field).kind != ColumnType::RowId);
        let (mut cells, mut is_overwritten) = (Vec::new(), false);
        for (position, field) in layout.fields.iter().enumerate() {
            let (column, identifies) =
                (layout.column(field), !has_key || key.iter().any(|part| part.column == field.column));
            let is_wanted = identifies || action != Action::Updated || self.changed.contains(&position);
            if field.prefix || !column.is_users() || column.system_time.is_some() || !is_wanted {
                continue;
            }
            let value = |version: &Version| version.value(&tree.space, layout, position).map_err(|_| Doubt::ValueFreed);
            let side = |version: Option<&Version>| version.map_or(Ok(None), value);
            let cell =
                Cell { column: field.column.into(), old: side(self.before.as_ref())?, new: side(after)?, identifies };
            if identifies || action != Action::Updated || cell.old != cell.new {
                is_overwritten |= self.now.as_ref().is_some_and(|now| value(now).as_ref() != Ok(&cell.new));
                cells.push(cell);
            }
        }
        cells.sort_by_key(|cell| cell.column);
        let since = match &self.now {
            None => Since::Unchanged,
            Some(now) if tree.is_row(now) != after.is_some() => Since::Overwritten,
            Some(_) if after.is_none() => Since::Unchanged,
            Some(_) if is_overwritten => Since::Overwritten,
            Some(_) => Since::OtherColumns,
        };
        let key = key_name(layout, self.after.key(layout).map(Some));
        let is_change = action != Action::Updated || cells.iter().any(|cell| cell.old != cell.new);
        Ok(is_change.then_some(Reversal { action, number: self.number, key, cells, since }))
    }
}
