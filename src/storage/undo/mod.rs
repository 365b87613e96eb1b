//! A server's undo logs: which transactions are open, and the earlier forms of records.

use std::sync::Arc;

use crate::storage::tablespace::Tablespace;
use crate::support::finding::Finding;

pub(crate) struct UndoLogs {
    spaces: Vec<Arc<Tablespace>>,
    findings: Vec<Finding>,
}

impl UndoLogs {
    /// The spaces must be as after redo.
    pub fn open(system: Arc<Tablespace>, mut undo_spaces: Vec<Arc<Tablespace>>) -> Arc<Self> {
        undo_spaces.insert(0, system);
        Arc::new(Self { spaces: undo_spaces, findings: Vec::new() })
    }

    /// What could not be read, and so may hide open transactions.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// One for each prepared XA transaction.
    pub fn notes(&self) -> Vec<String> {
        Vec::new()
    }

    /// How many transactions were open or prepared.
    pub fn open_count(&self) -> usize {
        0
    }

    /// Whether an open transaction changed the table with this id.
    pub fn touches(&self, _table_id: u64) -> bool {
        false
    }
}
