//! A table opened for reading: its definition, and the tree of each partition.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::model::schema::Table;
use crate::storage::btree::BTree;
use crate::support::error::Result;
use crate::support::finding::Finding;

/// The note for a CREATE TABLE that is printed from a `.frm` alone.
pub(crate) const LACKS_FOREIGN_KEYS: &str = "a .frm holds no foreign keys, so the CREATE TABLE has none. They are in \
    ibdata1: give the whole data directory, with --table";

pub(crate) struct OpenTable {
    pub table: Arc<Table>,
    /// One for each file, in partition order.
    pub trees: Vec<BTree>,
    /// For `recover`: the leaves of those trees, by position, that the table no longer has.
    pub former_leaves: BTreeMap<usize, Vec<u32>>,
    /// Damage met while opening.
    pub findings: Vec<Finding>,
    /// What the user should know of the choices made.
    pub notes: Vec<String>,
    /// Whether the definition is a `.frm` alone. Before 8.0, foreign keys are kept only in `ibdata1`.
    pub lacks_foreign_keys: bool,
}

impl OpenTable {
    /// A table with no tree yet.
    pub fn new(table: Arc<Table>) -> Self {
        let (trees, former_leaves, findings, notes) = Default::default();
        Self { table, trees, former_leaves, findings, notes, lacks_foreign_keys: false }
    }

    /// The positions of the columns that a row shows: the user's stored ones.
    pub fn stored_columns(&self) -> Vec<usize> {
        let columns = self.table.columns.iter().enumerate();
        columns.filter(|(_, column)| column.is_users() && !column.is_virtual()).map(|(position, _)| position).collect()
    }

    pub fn page_count(&self) -> u64 {
        self.trees.iter().map(|tree| tree.space.page_total()).sum()
    }

    pub fn check_unchanged(&self) -> Result<()> {
        self.trees.iter().try_for_each(|tree| tree.space.check_unchanged())
    }
}
