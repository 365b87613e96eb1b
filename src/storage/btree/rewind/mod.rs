//! A leaf's rows at another time: without the changes of open transactions, before some transaction, or in every form.

mod begun;
mod chain;
mod made;
mod off_page;
mod snapshot;
mod system_time;
mod version;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

pub(crate) use chain::{Back, Chain, Followed};
pub(crate) use made::Lifetime;
pub(super) use made::MadePages;
pub(crate) use snapshot::{Doubt, Snapshot, Then, key_digest};
pub(super) use system_time::row_end;
pub(crate) use version::Version;

use super::BTree;
use crate::format::page::Page;
use crate::format::record::{Fields, Records};
use crate::format::undo::RollPtr;
use crate::storage::undo::UndoLogs;
use crate::support::error::Error;
use crate::support::finding::{Finding, Kind};
use crate::support::text::counted;
use made::Maker;

/// Which rows the reading of a tree gives.
#[derive(Default)]
pub(crate) enum View {
    /// The records as they lie, but for the history of a system-versioned table.
    #[default]
    Stored,
    Everything,
    Committed,
    /// Rows that cannot be proved are left out in silence: whoever made the snapshot has counted them.
    Before(Arc<Snapshot>),
    /// Each committed form of each row, the newest first. It counts the forms that lack an off-page value.
    Versions(AtomicU64),
}

/// A tree's way into the undo logs.
pub(super) struct Undo {
    pub logs: Arc<UndoLogs>,
    pub table_id: Option<u64>,
    patches: OnceLock<off_page::TablePatches>,
    first_seen: OnceLock<begun::FirstSeen>,
    has_told_doubt: AtomicBool,
}

impl Undo {
    pub fn new(logs: Arc<UndoLogs>, table_id: Option<u64>) -> Self {
        Self {
            logs,
            table_id,
            patches: OnceLock::new(),
            first_seen: OnceLock::new(),
            has_told_doubt: AtomicBool::new(false),
        }
    }

    fn is_bulk_loaded(&self) -> bool {
        self.table_id.is_some_and(|id| self.logs.is_bulk_loaded(id))
    }
}

impl BTree {
    /// The pages that stand in for a leaf in the tree's view. `None` where the leaf itself will do.
    pub(super) fn rewind(
        &self,
        leaf: Page<'_>,
        records: &Records,
        salvage: bool,
        findings: &mut Vec<Finding>,
    ) -> Option<MadePages> {
        let (mut maker, mut chain) = (Maker::new(&self.layout, leaf), Chain::new(self));
        let rows = || records.iter(leaf, &self.layout);
        findings.extend((!matches!(self.view, View::Everything)).then(|| self.doubt_about(rows())).flatten());
        match (&self.view, &mut chain) {
            (View::Versions(incomplete), _) => {
                let left_out = rows().map(|fields| self.add_versions(&fields, chain.as_mut(), &mut maker)).sum();
                incomplete.fetch_add(left_out, Ordering::Relaxed);
            }
            (View::Committed, Some(chain)) => {
                let undo = self.undo.as_ref()?;
                if !undo.is_bulk_loaded() {
                    rows().find(|fields| undo.logs.is_open(fields.trx_id()))?;
                    findings.extend(self.roll_back_rows(rows(), &undo.logs, chain, &mut maker));
                }
            }
            (View::Before(snapshot), Some(chain)) => {
                findings.extend(
                    rows().filter_map(|fields| self.add_before(&fields, (snapshot, salvage), chain, &mut maker)),
                );
            }
            _ => return None,
        }
        Some(maker.pages)
    }

    fn add_before(
        &self,
        fields: &Fields<'_>,
        (snapshot, salvage): (&Snapshot, bool),
        chain: &mut Chain<'_>,
        maker: &mut Maker<'_>,
    ) -> Option<Finding> {
        chain.start(fields);
        let mut record = fields.record;
        match snapshot.rewind(chain, drop) {
            Then::Present if chain.followed.is_empty() => {
                maker.keep(fields);
                return None;
            }
            Then::Present => {}
            Then::Unproved(Doubt::WriterUnknown) if salvage => record.unverified = true,
            Then::Absent | Then::Unproved(_) => return None,
        }
        (!maker.add(record, &chain.version, None)).then(|| {
            let error =
                Error::new(format!("the earlier form of row {} is too large, and is left out", fields.key_text()));
            Kind::Undo.with(fields.locate(error).in_file(&self.space.path))
        })
    }

    /// Leaves out each row that is known to be uncommitted, and whose committed form is lost.
    fn roll_back_rows<'a>(
        &self,
        rows: impl Iterator<Item = Fields<'a>>,
        logs: &UndoLogs,
        chain: &mut Chain<'_>,
        maker: &mut Maker<'_>,
    ) -> Option<Finding> {
        let mut lost = Vec::new();
        for fields in rows {
            if !logs.is_open(fields.trx_id()) {
                maker.keep(&fields);
                continue;
            }
            chain.start(&fields);
            match chain.back_while(|version| logs.is_open(version.trx_id)) {
                Then::Absent => {}
                Then::Present if maker.add(fields.record, &chain.version, None) => {}
                _ => lost.push(fields),
            }
        }
        let (first, rows) = (lost.first()?, counted(lost.len() as u64, "row"));
        let cause = format!(
            "the undo log does not give the committed form of {rows} with uncommitted changes, starting at {}; left out",
            first.key_text()
        );
        Some(Kind::Undo.at(first.page.number(), cause).map(|error| error.in_file(&self.space.path)))
    }

    /// Said once for a tree, where a row's writer kept its undo log in a place that cannot be read.
    fn doubt_about<'a>(&self, mut rows: impl Iterator<Item = Fields<'a>>) -> Option<Finding> {
        let undo = self.undo.as_ref().filter(|undo| undo.logs.is_in_doubt())?;
        rows.find(|fields| undo.logs.doubts(RollPtr::from_bytes(fields.roll_ptr())))?;
        (!undo.has_told_doubt.swap(true, Ordering::Relaxed)).then(|| {
            let cause = format!(
                "{} may hold uncommitted rows, or lack committed ones: some rows' undo logs cannot be read",
                self.layout.table.full_name()
            );
            Kind::Undo.with(Error::new(cause).in_file(&self.space.path))
        })
    }

    /// Returns how many forms it left out for lack of a value.
    fn add_versions(&self, fields: &Fields<'_>, chain: Option<&mut Chain<'_>>, maker: &mut Maker<'_>) -> u64 {
        let is_versioned = self.row_end.is_some();
        let mut lifetime = Some(if self.is_history(fields) { Lifetime::History } else { Lifetime::Current });
        let (Some(chain), Some(undo)) = (chain, &self.undo) else {
            let mut version = Version::default();
            version.load(fields);
            return u64::from(!version.is_deleted && !maker.add(fields.record, &version, lifetime));
        };
        chain.start(fields);
        if undo.is_bulk_loaded() {
            return 0;
        }
        let (mut left_out, mut newer_writer) = (0, None);
        loop {
            let writer = chain.version.trx_id;
            // Of the forms that one transaction wrote, only the last was ever committed.
            if !undo.logs.is_open(writer) && newer_writer != Some(writer) {
                if chain.version.is_deleted {
                    lifetime = Some(Lifetime::Deleted(writer));
                } else {
                    left_out += u64::from(!maker.add(fields.record, &chain.version, lifetime));
                    lifetime = Some(Lifetime::Replaced(writer));
                }
                // Such a table keeps its earlier forms as rows of their own.
                if is_versioned {
                    return left_out;
                }
            }
            newer_writer = Some(writer);
            if !matches!(chain.back(), Back::Earlier(undone) if undone.is_certain) {
                return left_out;
            }
        }
    }
}
