//! The tables of a migration, by name.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::Subject;
use crate::model::schema::{ForeignKey, Origin, Table};
use crate::sql::ast::TableName;
use crate::support::error::{Error, Result};

pub(super) enum Entry {
    Known(Box<Subject>),
    /// It exists, but nothing can be planned for it, for this reason.
    Unplannable(&'static str),
    /// The server refuses its CREATE TABLE, on this line.
    Refused(usize),
    Dropped,
}

#[derive(Default)]
pub(super) struct Catalog {
    /// For each table name, the databases that have or had such a table.
    tables: HashMap<String, BTreeMap<String, Entry>>,
    /// The same, without those that have dropped it.
    live: HashMap<String, BTreeSet<String>>,
    /// For each table name, the tables that have or had a foreign key to it.
    children: HashMap<String, BTreeSet<TableName>>,
    /// The tables that may be known to be empty.
    emptied: Vec<TableName>,
}

/// A definition or a statement that names no database fits any.
fn schemas_fit(one: &str, other: &str) -> bool {
    one.is_empty() || other.is_empty() || one == other
}

fn parent_of(table: &Table, key: &ForeignKey) -> TableName {
    let schema = if key.parent_schema.is_empty() { &table.schema } else { &key.parent_schema };
    TableName { schema: schema.clone(), name: key.parent_table.clone() }
}

pub(super) fn refers_to(table: &Table, key: &ForeignKey, parent: &TableName) -> bool {
    key.parent_table == parent.name && schemas_fit(&parent_of(table, key).schema, &parent.schema)
}

impl Catalog {
    pub fn put(&mut self, name: TableName, entry: Entry) {
        if let Entry::Known(subject) = &entry {
            for key in &subject.table.foreign_keys {
                self.children.entry(key.parent_table.clone()).or_default().insert(name.clone());
            }
            self.emptied.extend((subject.facts.is_empty == Some(true)).then(|| name.clone()));
        }
        let live = self.live.entry(name.name.clone()).or_default();
        if matches!(entry, Entry::Dropped) {
            live.remove(&name.schema);
        } else {
            live.insert(name.schema.clone());
        }
        self.tables.entry(name.name).or_default().insert(name.schema, entry);
    }

    pub fn put_known(&mut self, subject: Subject) {
        self.put(TableName::of(&subject.table), Entry::Known(Box::new(subject)));
    }

    /// The full name and the entry of the table that a statement means.
    pub fn find(&self, name: &TableName) -> Result<Option<(TableName, &Entry)>> {
        let Some(namesakes) = self.tables.get(&name.name) else { return Ok(None) };
        let is_live = |(_, entry): &(&String, &Entry)| !matches!(entry, Entry::Dropped);
        let own = || [name.schema.as_str(), ""].into_iter().filter_map(|schema| namesakes.get_key_value(schema));
        let others = || namesakes.iter().take_while(|_| name.schema.is_empty());
        let live = self.live.get(&name.name).into_iter().flatten().take_while(|_| name.schema.is_empty());
        let mut live = live.filter_map(|schema| namesakes.get_key_value(schema));
        let found = match (own().find(is_live), live.next()) {
            (None, Some(first)) => match live.next() {
                Some(second) => {
                    let error = Error::new(format!("both {} and {} have a table {}", first.0, second.0, name.name));
                    return Err(error.hint("Name the database in the statement, or give only its folder"));
                }
                None => Some(first),
            },
            (exact, _) => exact.or_else(|| own().chain(others()).next()),
        };
        Ok(found.map(|(schema, entry)| (TableName { schema: schema.clone(), name: name.name.clone() }, entry)))
    }

    /// Like `find`, but where no table has the name, it allows for how files name tables: in lower case on some
    /// servers, and for a `.frm`, with no database but the folder that it happens to be in.
    pub fn find_loosely(&self, name: &TableName) -> Result<Option<(TableName, &Entry)>> {
        let lower = TableName { schema: name.schema.to_lowercase(), name: name.name.to_lowercase() };
        if let Some(found) = self.find(name)?.or(self.find(&lower)?) {
            return Ok(Some(found));
        }
        let is_frm = |(_, entry): &(TableName, &Entry)| matches!(entry, Entry::Known(subject) if subject.table.origin == Origin::Frm);
        Ok(self.find(&TableName { schema: String::new(), name: name.name.clone() })?.filter(is_frm))
    }

    pub fn subject(&self, name: &TableName) -> Option<&Subject> {
        match self.find(name) {
            Ok(Some((_, Entry::Known(subject)))) => Some(subject),
            _ => None,
        }
    }

    pub fn subject_mut(&mut self, name: &TableName) -> Option<&mut Subject> {
        let schema = self.find(name).ok()??.0.schema;
        match self.tables.get_mut(&name.name)?.get_mut(&schema)? {
            Entry::Known(subject) => Some(subject),
            _ => None,
        }
    }

    pub fn exists(&self, name: &TableName) -> bool {
        matches!(self.find(name), Ok(Some((_, Entry::Known(_) | Entry::Unplannable(_)))))
    }

    /// Whether no other table was given.
    pub fn is_alone(&self, name: &TableName) -> bool {
        self.tables.keys().all(|other| *other == name.name)
    }

    pub fn parent(&self, table: &Table, key: &ForeignKey) -> Option<&Table> {
        self.subject(&parent_of(table, key)).map(|subject| &subject.table)
    }

    /// The foreign keys that refer to a table, its own among them.
    pub fn referrers(&self, parent: &TableName) -> Vec<(&Table, &ForeignKey)> {
        let children = self.children.get(&parent.name).into_iter().flatten().filter_map(|name| self.subject(name));
        let keys = children.flat_map(|child| child.table.foreign_keys.iter().map(|key| (&child.table, key)));
        keys.filter(|(child, key)| refers_to(child, key, parent)).collect()
    }

    /// Makes foreign keys follow their parent's new name, and the new names of its columns.
    pub fn follow(&mut self, old: &TableName, new: &TableName, columns: &HashMap<String, String>) {
        for name in self.children.get(&old.name).cloned().unwrap_or_default() {
            let Some(child) = self.subject_mut(&name).map(|subject| &mut subject.table) else { continue };
            let mut keys = std::mem::take(&mut child.foreign_keys);
            for key in keys.iter_mut().filter(|key| refers_to(child, key, old)) {
                (key.parent_schema, key.parent_table) = (new.schema.clone(), new.name.clone());
                for column in &mut key.parent_columns {
                    *column = columns.get(&column.to_lowercase()).unwrap_or(column).clone();
                }
            }
            child.foreign_keys = keys;
            self.children.entry(new.name.clone()).or_default().insert(name);
        }
    }

    /// Forgets which tables are empty, after a statement that may have written to any.
    pub fn forget_emptiness(&mut self) {
        for name in std::mem::take(&mut self.emptied) {
            if let Some(subject) = self.subject_mut(&name) {
                subject.facts.is_empty = None;
            }
        }
    }

    /// Some of the tables' names, for a message.
    pub fn listing(&self) -> String {
        let entries = self
            .tables
            .iter()
            .flat_map(|(name, namesakes)| namesakes.iter().map(move |(schema, entry)| (schema, name, entry)));
        let mut names: Vec<_> = entries
            .filter(|(.., entry)| !matches!(entry, Entry::Dropped))
            .map(|(schema, name, _)| TableName { schema: schema.clone(), name: name.clone() }.to_string())
            .collect();
        names.sort_unstable();
        let more = if names.len() > 8 { ", ..." } else { "" };
        names.truncate(8);
        names.join(", ") + more
    }
}
