//! What a server's dictionary says of where a table lies.

use std::path::PathBuf;

use crate::catalog::dictionary::Definition;
use crate::format::page::types;
use crate::model::schema::{RowFormat, Tree};
use crate::storage::btree::Location;
use crate::storage::tablespace::Tablespace;

/// A table, or one partition of it, as InnoDB knows it.
#[derive(Debug, Clone, Default)]
pub(crate) struct StoredPart {
    /// `p0` or `p0#sp#p0sp1`, in lower case.
    pub partition: Option<String>,
    pub table_id: u64,
    pub space_id: u32,
    /// The file's name as the dictionary has it. It is only ever compared with the files that the user gave.
    pub file: Option<PathBuf>,
    /// Before 8.0, a definition has only the format that was asked for.
    pub row_format: Option<RowFormat>,
    /// Each index's name and B-tree.
    pub trees: Vec<(String, Tree)>,
}

impl StoredPart {
    /// The index that holds the rows. It is made first, so it has the lowest id.
    pub fn clustered(&self) -> Option<&(String, Tree)> {
        self.trees.iter().min_by_key(|(_, tree)| tree.id)
    }

    /// Another server's file can have the same space id, but seldom the same index at the same page too.
    pub fn could_be_in(&self, space: &Tablespace) -> bool {
        let Some((_, tree)) = self.clustered() else { return true };
        Location::at_root(space, tree.root, types::INDEX).is_none_or(|found| found.id == tree.id)
    }
}

/// A table that a server's dictionary lists.
#[derive(Clone)]
pub(crate) struct Described {
    pub definition: Definition,
    /// In partition order.
    pub parts: Vec<StoredPart>,
}
