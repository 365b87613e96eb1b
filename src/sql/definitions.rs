//! The tables that a script leaves behind.

use std::collections::HashMap;

use super::apply::{Dialect, Verdict, actions, add_system_period, apply, is_passed_over, rename};
use super::ast::{Action, Clause, Statement, StatementKind, TableBody, TableName};
use super::budget::Budget;
use super::databases::{Databases, server_collation};
use super::origin::{fenced_code, has_json_column, mariadb_release, shown_by_mariadb, without_wide_defaults};
use super::script::Script;
use crate::model::charset::Collation;
use crate::model::schema::{ASSUMED_MARIADB, Column, Origin, Table, is_mariadb_version};
use crate::support::error::Result;
use crate::support::text::utf8_bytes;

/// The server whose defaults a CREATE TABLE gets where no tablespace says otherwise.
pub(crate) const ASSUMED_SERVER: u32 = 80400;
/// What a tablespace with no dictionary is taken for.
const ASSUMED_LEGACY: u32 = 50700;

/// The table with no columns that CREATE TABLE starts from.
pub(crate) fn blank_table(name: TableName, dialect: Dialect) -> Table {
    let table = Table::new(name.name, Origin::CreateTable, dialect.database_collation);
    Table { schema: name.schema, mysql_version: dialect.version, ..table }
}

/// What CREATE TABLE ... LIKE makes.
pub(crate) fn copy_of(model: &Table, name: &TableName) -> Table {
    let mut table = Table { foreign_keys: Vec::new(), id: None, ..model.clone() };
    table.options.auto_increment = None;
    rename(&mut table, name);
    table
}

pub(crate) struct Definition {
    pub table: Table,
    /// Whether a column's character set is the server's default, because the script names none for it.
    pub assumes_charset: bool,
}

struct Entry {
    table: Table,
    has_named_charset: bool,
    /// A dropped table's definition may be the very one that is wanted, so it stays until another takes its name.
    is_dropped: bool,
}

#[derive(Default)]
struct Reader {
    version: u32,
    databases: Databases,
    entries: Vec<Entry>,
    positions: HashMap<TableName, usize>,
    budget: Budget,
}

/// Every table that a script creates, as its later ALTER TABLE statements leave it.
///
/// `mysql_version` is the server whose defaults fill in what the script leaves unsaid, and `default_collation`
/// replaces that server's.
pub(crate) fn definitions(
    script: &[u8],
    mysql_version: u32,
    default_collation: Option<&'static Collation>,
) -> Result<Vec<Definition>> {
    let text = utf8_bytes(script)?;
    let text = fenced_code(&text);
    let mariadb = match mysql_version {
        ASSUMED_MARIADB => mariadb_release(&text).or(Some(ASSUMED_MARIADB)),
        // A file of MariaDB's can look like one of 5.7, but never like one with a dictionary.
        ASSUMED_LEGACY | ASSUMED_SERVER => mariadb_release(&text).or_else(|| shown_by_mariadb(&text)),
        ..80000 => None,
        _ => return read_all(&text, mysql_version, default_collation),
    };
    read_all(&text, mariadb.unwrap_or(mysql_version), default_collation).or_else(|refused| {
        // Only MariaDB can have run what MySQL refuses, unless a slip is the cause. JSON would then be read as text.
        if mariadb.is_some() || has_json_column(&text) {
            return Err(refused);
        }
        // The character set stays, since it could be the cause too.
        let collation = default_collation.unwrap_or_else(|| server_collation(mysql_version));
        read_all(&text, ASSUMED_MARIADB, Some(collation)).map_err(|_| refused)
    })
}

fn read_all(text: &[u8], version: u32, default_collation: Option<&'static Collation>) -> Result<Vec<Definition>> {
    let text = if is_mariadb_version(version) { without_wide_defaults(text) } else { text.into() };
    let mut script = Script::of_definitions(&text, version);
    let databases = Databases::with_fallback(default_collation);
    let mut reader = Reader { version, databases, ..Reader::default() };
    while let Some(mut statement) = script.next_statement()? {
        reader.drop_idle_clauses(&mut statement);
        let changed = reader.read(&statement).map_err(|refusal| {
            let clause = refusal.clause.and_then(|at| statement.clauses().get(at));
            script.error_at(clause.map_or(statement.offset, |clause| clause.offset), refusal.message)
        })?;
        if let Some(at) = changed {
            reader.budget.charge(&reader.entries[at].table)?;
        }
    }
    Ok(reader.entries.into_iter().map(Entry::finish).collect())
}

impl Entry {
    /// Adds what the server stores beyond what the script says.
    fn finish(self) -> Definition {
        let Self { mut table, has_named_charset, .. } = self;
        add_system_period(&mut table);
        table.set_vector_keys_apart();
        table.add_engine_columns();
        // In a dump of many tables, the spare room would be half of all memory.
        table.columns.shrink_to_fit();
        Definition { assumes_charset: !has_named_charset && inherits_charset(&table), table }
    }
}

/// Whether any column takes its character set from the table.
pub(crate) fn inherits_charset(table: &Table) -> bool {
    let has_text = |column: &&Column| column.has_charset() && !column.collation.charset.is_binary();
    table.columns.iter().filter(has_text).any(|column| !column.declared.explicit_collation)
}

/// Whether the clauses give a character set to the columns that name none.
pub(crate) fn names_charset(clauses: &[Clause], is_creation: bool) -> bool {
    actions(clauses).any(|(_, action)| match action {
        Action::DefaultEncoding(_) => is_creation,
        other => matches!(other, Action::Convert(_)),
    })
}

impl Reader {
    fn find(&self, name: &TableName) -> Option<usize> {
        let unqualified = || self.positions.get(&TableName { schema: String::new(), name: name.name.clone() });
        self.positions.get(&self.databases.qualified(name)).or_else(unqualified).copied()
    }

    /// Leaves out the clauses that MariaDB would pass over.
    fn drop_idle_clauses(&self, statement: &mut Statement) {
        if let StatementKind::Alter { table, clauses } = &mut statement.kind
            && let Some(at) = self.find(table)
        {
            clauses.retain(|clause| !is_passed_over(clause, &self.entries[at].table));
        }
    }

    /// Returns the position of the table that the statement made or changed.
    fn read(&mut self, statement: &Statement) -> Verdict<Option<usize>> {
        match &statement.kind {
            StatementKind::Create { table, if_absent, temporary: false, body } => {
                return self.create(table, *if_absent, body);
            }
            StatementKind::Alter { table, clauses } => return self.alter(table, clauses),
            StatementKind::Rename(pairs) => pairs.iter().for_each(|(old, new)| self.rename(old, new)),
            StatementKind::Drop(names) => {
                for at in names.iter().filter_map(|name| self.find(name)).collect::<Vec<_>>() {
                    self.entries[at].is_dropped = true;
                }
            }
            other => self.databases.observe(other, self.version)?,
        }
        Ok(None)
    }

    fn alter(&mut self, name: &TableName, clauses: &[Clause]) -> Verdict<Option<usize>> {
        let Some(at) = self.find(name) else { return Ok(None) };
        let entry = &mut self.entries[at];
        let altered = apply(&entry.table, clauses, self.databases.dialect(&entry.table.schema, self.version))?.table;
        entry.has_named_charset |= names_charset(clauses, false);
        self.positions.remove(&TableName::of(&entry.table));
        self.positions.insert(TableName::of(&altered), at);
        entry.table = altered;
        Ok(Some(at))
    }

    fn rename(&mut self, old: &TableName, new: &TableName) {
        let Some(at) = self.find(old) else { return };
        let table = &mut self.entries[at].table;
        self.positions.remove(&TableName::of(table));
        rename(table, new);
        self.positions.insert(TableName::of(table), at);
    }

    fn create(&mut self, name: &TableName, if_absent: bool, body: &TableBody) -> Verdict<Option<usize>> {
        let name = self.databases.qualified(name);
        let earlier = self.positions.get(&name).copied();
        if if_absent && earlier.is_some_and(|at| !self.entries[at].is_dropped) {
            return Ok(None);
        }
        let (table, has_named_charset) = match body {
            TableBody::Clauses(clauses) => {
                let dialect = self.databases.dialect(&name.schema, self.version);
                let table = apply(&blank_table(name.clone(), dialect), clauses, dialect)?.table;
                (table, names_charset(clauses, true) || self.databases.collation(&name.schema).is_some())
            }
            TableBody::Like(model) => match self.find(model).map(|at| &self.entries[at]) {
                Some(model) => (copy_of(&model.table, &name), model.has_named_charset),
                None => return Ok(None),
            },
            TableBody::Select => return Ok(None),
        };
        let entry = Entry { table, has_named_charset, is_dropped: false };
        let at = earlier.unwrap_or(self.entries.len());
        match self.entries.get_mut(at) {
            Some(slot) => *slot = entry,
            None => self.entries.push(entry),
        }
        self.positions.insert(name, at);
        Ok(Some(at))
    }
}
