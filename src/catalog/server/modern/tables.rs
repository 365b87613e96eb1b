//! The tables inside `mysql.ibd`, each opened by that file's own SDI.

use std::collections::HashMap;
use std::sync::Arc;

use crate::catalog::dictionary::sdi::{self, Deflated};
use crate::catalog::open::OpenTable;
use crate::catalog::server::spaces::Spaces;
use crate::catalog::stored_rows::{StoredRow, each_row, each_row_ever};
use crate::storage::btree::{BTree, Location};
use crate::storage::tablespace::Tablespace;
use crate::storage::undo::UndoLogs;
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};

pub(crate) struct DictionaryTables {
    pub space: Arc<Tablespace>,
    undo: Option<Arc<UndoLogs>>,
    documents: HashMap<String, Deflated>,
}

impl DictionaryTables {
    pub fn open(spaces: &Spaces<'_>, findings: &mut Vec<Finding>) -> Result<Self> {
        let space = spaces.dictionary()?;
        let (documents, faults) = sdi::deflated(&space, spaces.undo.as_ref());
        findings.extend(faults);
        let named = documents.into_iter().filter_map(|document| Some((document.plain_name()?, document)));
        Ok(Self { documents: named.collect(), undo: spaces.undo.clone(), space })
    }

    pub fn has(&self, name: &str) -> bool {
        self.documents.contains_key(name)
    }

    pub fn table(&self, name: &str) -> Result<OpenTable> {
        let lost = || Error::new(format!("the table mysql.{name} is lost")).in_file(&self.space.path);
        let document = self.documents.get(name).ok_or_else(lost)?;
        let table = sdi::definition_of(&document.parse()?, &self.space.path)?.table;
        let clustered = table.indexes.iter().filter_map(|index| index.tree).min_by_key(|tree| tree.id);
        let location = clustered.and_then(|tree| Location::named(&self.space, tree)).ok_or_else(lost)?;
        let layout = location.layout(&self.space, table.clone(), table.instant_cols)?;
        let mut tree = BTree::new(self.space.clone(), location, layout);
        if let Some(logs) = &self.undo {
            tree.roll_back(logs, table.id);
        }
        Ok(OpenTable { trees: vec![tree], ..OpenTable::new(table) })
    }

    /// The deleted rows too.
    pub fn each_row_ever(&self, name: &str, mut visit: impl FnMut(&StoredRow<'_>)) {
        self.table(name).iter().flat_map(|table| &table.trees).for_each(|tree| each_row_ever(tree, &mut visit));
    }

    /// Gives `visit` each row of a table, and adds what could not be read to `findings`.
    pub fn each_row(&self, name: &str, findings: &mut Vec<Finding>, visit: impl FnMut(&StoredRow<'_>)) {
        let faults = match self.table(name) {
            Ok(table) => each_row(&table, visit).into_iter().map(Error::from).collect(),
            Err(error) => vec![error],
        };
        let in_table = |error: Error| error.context(format!("in mysql.{name}")).in_file(&self.space.path);
        findings.extend(faults.into_iter().map(|error| Kind::Dictionary.with(in_table(error))));
    }
}
