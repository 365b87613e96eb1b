//! Applies a statement's clauses to a table as the server does, all at once. CREATE TABLE applies them to a table
//! with no columns. The result tells where each column and key came from.

mod columns;
mod constraints;
mod declare;
mod encoding;
mod keys;
mod mariadb;
mod options;
mod partitions;
mod strings;
mod types;

use std::collections::HashMap;

pub(crate) use encoding::resolve_encoding;
pub(crate) use mariadb::{add_system_period, is_passed_over};
pub(crate) use options::rename;

use super::ast::{Action, Clause, ColumnSpec, Statement};
use crate::model::charset::Collation;
use crate::model::schema::{Column, Hidden, Table, is_mariadb_version};
use crate::sql::ddl;

/// Why the server rejects a statement.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Refusal {
    /// The server's error number, where it is the same on every server and by every algorithm.
    pub code: Option<u16>,
    pub message: String,
    /// The position of the clause at fault, where one alone is.
    pub clause: Option<usize>,
}

impl Refusal {
    pub fn by(mut self, clause: Option<usize>) -> Self {
        self.clause = self.clause.or(clause);
        self
    }
}

pub(crate) type Verdict<T = ()> = Result<T, Refusal>;

/// Returns a [`Refusal`] with a formatted message, after `by clause;` and `error number,` where those are known.
macro_rules! refuse {
    (by $clause:expr; error $code:expr, $($message:tt)*) => {
        return Err($crate::sql::Refusal { code: $code.into(), message: format!($($message)*), clause: $clause })
    };
    (by $clause:expr; $($message:tt)*) => {
        $crate::sql::refuse!(by $clause; error None, $($message)*)
    };
    ($($rest:tt)*) => {
        $crate::sql::refuse!(by None; $($rest)*)
    };
}
pub(crate) use refuse;

impl Statement {
    /// Refuses syntax that the chosen server lacks.
    pub fn check_syntax(&self) -> Verdict {
        self.objection.as_ref().map_or(Ok(()), |objection| refuse!("{objection}"))
    }
}

/// What the server and the session decide.
#[derive(Clone, Copy)]
pub(crate) struct Dialect {
    pub version: u32,
    pub database_collation: &'static Collation,
    /// Whether `sql_mode` is strict.
    pub strict: bool,
}

impl Dialect {
    fn is_mariadb(self) -> bool {
        is_mariadb_version(self.version)
    }

    /// How the server shows what it has made.
    fn shown(self) -> ddl::Dialect {
        ddl::Dialect::of_server(self.version)
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Lineage<'a> {
    /// Its position in the old table; `None` for a new one.
    pub from: Option<usize>,
    /// The clause that made or changed it.
    pub clause: Option<usize>,
    /// A column's definition, where the statement gives one.
    pub spec: Option<&'a ColumnSpec>,
}

/// Something of the old table that is gone: its position there, and the clause that took it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Removal {
    pub from: usize,
    pub clause: Option<usize>,
}

pub(crate) struct Altered<'a> {
    /// Without InnoDB's own columns and indexes.
    pub table: Table,
    /// One for each of the table's columns, indexes, foreign keys and checks.
    pub columns: Vec<Lineage<'a>>,
    pub indexes: Vec<Lineage<'a>>,
    pub foreign_keys: Vec<Lineage<'a>>,
    pub checks: Vec<Lineage<'a>>,
    pub dropped_columns: Vec<Removal>,
    pub dropped_indexes: Vec<Removal>,
    /// The clauses that drop a foreign key, each with the key's name.
    pub dropped_foreign_keys: Vec<(usize, &'a str)>,
    /// The positions of the user's columns, by name in lower case.
    positions: HashMap<String, usize>,
    /// For each column of the old table, its position now.
    successors: HashMap<usize, usize>,
}

impl Altered<'_> {
    /// Where a column of the old table is now.
    pub fn position_of(&self, old_column: usize) -> Option<usize> {
        self.successors.get(&old_column).copied()
    }

    pub fn position_named(&self, name: &str) -> Option<usize> {
        self.positions.get(&name.to_lowercase()).copied()
    }

    fn index_columns(&mut self) {
        let users = self.table.columns.iter().enumerate().filter(|(_, column)| column.is_users());
        self.positions = users.map(|(at, column)| (column.name.to_lowercase(), at)).collect();
        self.successors =
            self.columns.iter().enumerate().filter_map(|(at, lineage)| Some((lineage.from?, at))).collect();
    }
}

/// Every action, with the position of its clause.
pub(crate) fn actions(clauses: &[Clause]) -> impl DoubleEndedIterator<Item = (usize, &Action)> {
    clauses.iter().enumerate().flat_map(|(at, clause)| clause.actions.iter().map(move |action| (at, action)))
}

/// Names of columns, keys and constraints match in any letter case.
pub(crate) fn same_name(one: &str, other: &str) -> bool {
    if one.is_ascii() && other.is_ascii() {
        one.eq_ignore_ascii_case(other)
    } else {
        one.to_lowercase() == other.to_lowercase()
    }
}

/// Whether the SQL layer knows the column, as it does a functional index's but not InnoDB's own.
pub(crate) fn is_declared(column: &Column) -> bool {
    column.hidden != Hidden::Engine && !column.is_dropped()
}

struct Editor<'t, 'a> {
    old: &'t Table,
    clauses: &'a [Clause],
    dialect: Dialect,
    /// What CONVERT TO names.
    conversion: Option<(usize, &'static Collation)>,
    new: Altered<'a>,
}

pub(crate) fn apply<'a>(old: &Table, clauses: &'a [Clause], dialect: Dialect) -> Verdict<Altered<'a>> {
    let table = Table {
        schema: old.schema.clone(),
        mysql_version: old.mysql_version,
        id: old.id,
        row_format: old.row_format,
        options: old.options.clone(),
        partitioning: old.partitioning.clone(),
        instant_cols: old.instant_cols,
        period: old.period.clone(),
        is_sequence: old.is_sequence,
        ..Table::new(old.name.clone(), old.origin, old.collation)
    };
    let new = Altered {
        table,
        columns: Vec::new(),
        indexes: Vec::new(),
        foreign_keys: Vec::new(),
        checks: Vec::new(),
        dropped_columns: Vec::new(),
        dropped_indexes: Vec::new(),
        dropped_foreign_keys: Vec::new(),
        positions: HashMap::new(),
        successors: HashMap::new(),
    };
    let mut editor = Editor { old, clauses, dialect, conversion: None, new };
    editor.apply_options()?;
    let drops = editor.resolve_drops()?;
    editor.apply_columns(&drops.indexes)?;
    editor.new.index_columns();
    editor.apply_mariadb_clauses()?;
    editor.apply_keys(&drops.indexes)?;
    editor.new.index_columns();
    editor.apply_foreign_keys()?;
    editor.apply_checks(&drops.checks)?;
    editor.apply_partitions()?;
    editor.apply_name();
    Ok(editor.new)
}
