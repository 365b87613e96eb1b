//! Statements as they were written, with no name resolved yet.

mod column;
mod key;
mod partition;

use std::fmt;

pub(crate) use column::*;
pub(crate) use key::*;
pub(crate) use partition::*;

use crate::model::schema::{Check, EngineOption, Period, Table};

#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TableName {
    /// Empty where the statement names no database.
    pub schema: String,
    pub name: String,
}

impl TableName {
    pub fn of(table: &Table) -> Self {
        Self { schema: table.schema.clone(), name: table.name.clone() }
    }
}

impl fmt::Display for TableName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.schema.is_empty() { f.write_str(&self.name) } else { write!(f, "{}.{}", self.schema, self.name) }
    }
}

#[derive(Debug)]
pub(crate) struct Statement {
    pub kind: StatementKind,
    /// Where it starts in the script.
    pub offset: usize,
    pub line: usize,
    /// The start of its text, on one line.
    pub label: String,
    /// Syntax that the chosen server lacks, though another has it.
    pub objection: Option<String>,
}

impl Statement {
    pub fn clauses(&self) -> &[Clause] {
        match &self.kind {
            StatementKind::Alter { clauses, .. }
            | StatementKind::Clauses(clauses)
            | StatementKind::Create { body: TableBody::Clauses(clauses), .. } => clauses,
            _ => &[],
        }
    }
}

#[derive(Debug)]
pub(crate) enum StatementKind {
    Create {
        table: TableName,
        if_absent: bool,
        temporary: bool,
        body: TableBody,
    },
    /// ALTER TABLE, CREATE INDEX and DROP INDEX.
    Alter {
        table: TableName,
        clauses: Vec<Clause>,
    },
    /// Clauses of ALTER TABLE that stand alone.
    Clauses(Vec<Clause>),
    Rename(Vec<(TableName, TableName)>),
    Optimize(Vec<TableName>),
    Drop(Vec<TableName>),
    Truncate(TableName),
    /// CREATE DATABASE and ALTER DATABASE.
    Database {
        name: String,
        encoding: Encoding,
    },
    Use(String),
    /// Session variables in lower case, each with its value.
    Set(Vec<(String, Assigned)>),
    /// INSERT, DELETE and their kin, with the table where it is plain to see.
    ChangesRows(Option<TableName>),
    /// CALL, EXECUTE and SOURCE, which run statements that the script does not show.
    Indirect,
    Other,
}

/// What SET gives a variable.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Assigned {
    /// In lower case.
    Constant(String),
    /// DEFAULT, or what a script saved before it changed the variable, such as a dump's `@OLD_SQL_MODE`.
    Default,
    Computed,
}

#[derive(Debug)]
pub(crate) enum TableBody {
    /// Columns, keys and options, as the clauses that would add them to a table with none.
    Clauses(Vec<Clause>),
    Like(TableName),
    /// The columns come from a query.
    Select,
}

#[derive(Debug)]
pub(crate) struct Clause {
    /// Several where a column brings its own key or CHECK.
    pub actions: Vec<Action>,
    pub label: String,
    /// Where it starts in the script.
    pub offset: usize,
    /// Whether it has MariaDB's IF EXISTS or IF NOT EXISTS.
    pub is_conditional: bool,
}

#[derive(Debug)]
pub(crate) enum Action {
    AddColumn(Box<ColumnSpec>),
    /// CHANGE and MODIFY, with the old name.
    ChangeColumn(String, Box<ColumnSpec>),
    EditColumn(String, ColumnEdit),
    DropColumn(String),
    AddKey(KeySpec),
    DropKey(String),
    RenameKey(String, String),
    HideKey(String, bool),
    AddForeignKey(ForeignKeySpec),
    DropForeignKey(String),
    /// Its name is empty where the server is to choose one.
    AddCheck(Check),
    DropCheck(String),
    /// A key, foreign key or check, whichever has the name.
    DropConstraint(String),
    EnforceCheck(String, bool),
    /// A table option by its name in capitals, with its value unquoted.
    Option(&'static str, String),
    DefaultEncoding(Encoding),
    Convert(Encoding),
    Rename(TableName),
    Force,
    OrderBy(Vec<String>),
    /// ENABLE KEYS and DISABLE KEYS.
    SwitchKeys,
    Validation(bool),
    /// `None` for DEFAULT.
    Algorithm(Option<Algorithm>),
    Lock(Option<Lock>),
    PartitionBy(PartitionScheme),
    RemovePartitioning,
    /// Changes which partitions there are: it takes away the named ones or the last few, and adds others.
    ChangePartitions(PartitionChange),
    /// Work on files or rows that leaves the definition alone, such as IMPORT TABLESPACE.
    Maintenance,
    Mariadb(MariadbAction),
}

#[derive(Debug)]
pub(crate) enum MariadbAction {
    /// WITH, ADD and DROP SYSTEM VERSIONING.
    Versioning(bool),
    /// `None` for DROP PERIOD.
    Period(Option<Period>),
    EngineOption(EngineOption),
}

/// From the cheapest to the dearest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Algorithm {
    Instant,
    Inplace,
    Copy,
}

impl Algorithm {
    pub fn name(self) -> &'static str {
        match self {
            Self::Instant => "INSTANT",
            Self::Inplace => "INPLACE",
            Self::Copy => "COPY",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lock {
    None,
    Shared,
    Exclusive,
}

/// CHARACTER SET and COLLATE.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Encoding {
    pub charset: Option<String>,
    pub collation: Option<String>,
}
