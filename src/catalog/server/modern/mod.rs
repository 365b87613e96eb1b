//! The dictionary of MySQL 8.0 and later: ordinary InnoDB tables inside `mysql.ibd`.

mod document;
mod listing;
mod tables;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use serde_json::Value;

use super::listed::{Listed, property};
use super::spaces::Spaces;
use crate::catalog::dictionary::Definition;
use crate::catalog::dictionary::sdi::{self, Deflated};
use crate::format::redo::input::Input;
use crate::model::schema::{Table, Tree};
use crate::storage::tablespace::Tablespace;
use crate::support::error::{Error, Result};
use crate::support::finding::Finding;
pub(crate) use tables::DictionaryTables;

/// A space's SDI, and what was wrong with it.
type Documents = Arc<(Vec<Deflated>, Vec<Finding>)>;

/// In `innodb_dynamic_metadata`, the byte before an AUTO_INCREMENT counter.
const PM_TABLE_AUTO_INC: u8 = 2;

pub(crate) struct Dictionary {
    pub tables: DictionaryTables,
    shared_documents: Mutex<HashMap<u32, Documents>>,
    rows: OnceLock<document::Rows>,
    /// By InnoDB's table id: the version of the table's counter, and its last value.
    counters: OnceLock<HashMap<u64, (u64, u64)>>,
}

impl Dictionary {
    pub fn open(spaces: &Spaces<'_>, findings: &mut Vec<Finding>) -> Result<(Self, Vec<Listed>)> {
        let tables = DictionaryTables::open(spaces, findings)?;
        let listed = listing::list(&tables, findings);
        let (shared_documents, rows, counters) = Default::default();
        Ok((Self { tables, shared_documents, rows, counters }, listed))
    }

    pub fn past_indexes(&self) -> Vec<(String, Tree)> {
        listing::past_indexes(&self.tables)
    }

    fn documents(&self, space: &Arc<Tablespace>, spaces: &Spaces<'_>) -> Documents {
        let read = || Arc::new(sdi::deflated(space, spaces.undo.as_ref()));
        if !space.is_shared() {
            return read();
        }
        let mut shared = self.shared_documents.lock().unwrap_or_else(PoisonError::into_inner);
        shared.entry(space.id).or_insert_with(read).clone()
    }

    /// The table's documents from its own space, which costs far less than the dictionary's rows do.
    fn own_documents(&self, listed: &Listed, documents: &[Deflated], is_shared: bool) -> Option<Value> {
        let is_table = |document: &&Deflated| document.kind == sdi::TABLE;
        let table = documents.iter().filter(is_table).find(|document| Some(document.id) == listed.dictionary_id)?;
        let tablespace = documents.iter().filter(|_| !is_shared).find(|document| !is_table(document));
        std::iter::once(table).chain(tablespace).map(|document| document.parse().ok()).collect()
    }

    /// `first_space` holds the table's first part, if its file is there.
    pub fn definition(
        &self,
        listed: &Listed,
        (first_space, spaces): (Option<&Arc<Tablespace>>, &Spaces<'_>),
        findings: &mut Vec<Finding>,
    ) -> Result<Definition> {
        if let Some(space) = first_space {
            let stored = self.documents(space, spaces);
            let documents = self.own_documents(listed, &stored.0, space.is_shared());
            let read = |documents: Value| Some((sdi::definition_of(&documents, &space.path).ok()?, documents));
            let own = documents.and_then(read).filter(|(definition, _)| is_current(&definition.table, listed));
            // Damage to a shared file's SDI concerns only the tables that it costs their definition.
            if own.is_none() || !space.is_shared() {
                let instead =
                    |error: Error| if own.is_none() { error.also("mysql.ibd gives the definition") } else { error };
                findings.extend(stored.1.iter().map(|finding| finding.clone().map(instead)));
            }
            if let Some((definition, documents)) = own {
                return Ok(self.with_counter(definition, &documents, listed, spaces));
            }
        }
        let documents = self.documents_from_rows(listed)?;
        let definition = sdi::definition_of(&documents, &self.tables.space.path)?;
        Ok(self.with_counter(definition, &documents, listed, spaces))
    }

    pub fn documents_from_rows(&self, listed: &Listed) -> Result<Value> {
        let rows = self.rows.get_or_init(|| document::Rows::read(&self.tables));
        let documents = rows.documents(listed.dictionary_id.unwrap_or(0), &listed.schema);
        documents.map_err(|error| error.context(format!("the definition of {} is lost", listed.full_name())))
    }

    /// A definition has AUTO_INCREMENT as of the last DDL. Inserts raise it in the redo log, and each checkpoint
    /// moves it from there to `innodb_dynamic_metadata`.
    fn with_counter(
        &self,
        mut definition: Definition,
        documents: &Value,
        listed: &Listed,
        spaces: &Spaces<'_>,
    ) -> Definition {
        if !definition.table.columns.iter().any(|column| column.declared.auto_increment) {
            return definition;
        }
        let private_data = documents[0]["dd_object"]["se_private_data"].as_str().unwrap_or_default();
        let version = property(private_data, "version").unwrap_or(0);
        let stored = self.counters.get_or_init(|| read_counters(&self.tables));
        let counters = listed.parts.iter().flat_map(|part| {
            let logged = spaces.recovery.as_ref().and_then(|recovery| recovery.auto_increment(part.table_id));
            logged.into_iter().chain(stored.get(&part.table_id).copied())
        });
        // An ALTER TABLE that sets the counter raises the version, which voids the earlier values.
        let last = counters.filter(|(of_version, _)| *of_version >= version).map(|(_, last)| last).max();
        let next = &mut Arc::make_mut(&mut definition.table).options.auto_increment;
        *next = last.map(|last| last.saturating_add(1)).max(*next);
        definition
    }
}

/// Whether an SDI describes the table that the dictionary lists, and not an earlier one in the same file.
fn is_current(table: &Table, listed: &Listed) -> bool {
    let partitions = table.partitioning.iter().flat_map(|all| &all.partitions);
    let ids = table.id.into_iter().chain(partitions.filter_map(|partition| partition.table_id));
    (&table.schema, &table.name) == (&listed.schema, &listed.name)
        && ids.eq(listed.parts.iter().map(|part| part.table_id))
}

fn read_counters(tables: &DictionaryTables) -> HashMap<u64, (u64, u64)> {
    let mut counters = HashMap::new();
    // Without its counter a table still gets one above its rows.
    tables.each_row("innodb_dynamic_metadata", &mut Vec::new(), |row| {
        let last = row.bytes("metadata").and_then(|metadata| counter(&metadata));
        counters.extend(row.number("table_id").zip(row.number("version").zip(last)));
    });
    counters
}

fn counter(metadata: &[u8]) -> Option<u64> {
    Input(metadata.strip_prefix(&[PM_TABLE_AUTO_INC])?).much_compressed().ok()
}
