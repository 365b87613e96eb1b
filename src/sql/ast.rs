//! Statements as they were written, with no name resolved yet.

use std::fmt;

use crate::model::schema::{Check, Declaration, EngineOption, Generated, Index, Partition, Period, SystemTime, Table};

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
    /// Session variables in lower case, each with its value where that is a constant.
    Set(Vec<(String, Option<String>)>),
    /// INSERT, DELETE and their kin, with the table where it is plain to see.
    ChangesRows(Option<TableName>),
    /// CALL, EXECUTE and SOURCE, which run statements that the script does not show.
    Indirect,
    Other,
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

#[derive(Debug, Default)]
pub(crate) struct TypeSpec {
    /// The name that SHOW CREATE TABLE uses, whichever synonym was written.
    pub name: &'static str,
    pub length: Option<u32>,
    pub scale: Option<u32>,
    pub members: Vec<Member>,
    pub unsigned: bool,
    pub zerofill: bool,
    pub encoding: Encoding,
    /// The BINARY attribute, which picks the character set's `_bin` collation.
    pub binary_collation: bool,
    pub old_format: bool,
    pub compressed: bool,
}

/// A member of an ENUM or SET.
#[derive(Debug)]
pub(crate) enum Member {
    Text(String),
    /// Written in hexadecimal, and so in the column's own character set.
    Bytes(Vec<u8>),
}

impl TypeSpec {
    pub fn is_integer(&self) -> bool {
        matches!(self.name, "tinyint" | "smallint" | "mediumint" | "int" | "bigint")
    }

    /// Whether it has a character set.
    pub fn is_text(&self) -> bool {
        matches!(self.name, "char" | "varchar" | "enum" | "set") || self.name.ends_with("text")
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum DefaultSpec {
    Null,
    Number(String),
    Text(String),
    /// A literal as it was written, where it is not plain text: `0x00FF`, `b'1'`.
    Bytes(String),
    /// CURRENT_TIMESTAMP, with the digits of its fraction.
    Now(u32),
    Expression(String),
}

#[derive(Debug)]
pub(crate) enum Position {
    First,
    After(String),
}

#[derive(Debug, Default)]
pub(crate) struct ColumnSpec {
    pub name: String,
    pub data_type: TypeSpec,
    /// `None` where it says neither NULL nor NOT NULL.
    pub nullable: Option<bool>,
    pub default: Option<DefaultSpec>,
    /// ON UPDATE CURRENT_TIMESTAMP, with the digits of its fraction.
    pub on_update: Option<u32>,
    pub invisible: bool,
    pub generated: Option<Generated>,
    pub system_time: Option<SystemTime>,
    /// MariaDB's WITH SYSTEM VERSIONING.
    pub asks_versioning: bool,
    /// The attributes that need no resolving: all but the default, ON UPDATE and the collation.
    pub declared: Declaration,
    pub position: Option<Position>,
}

#[derive(Debug)]
pub(crate) enum ColumnEdit {
    Rename(String),
    /// `None` for DROP DEFAULT.
    Default(Option<DefaultSpec>),
    Invisible(bool),
}

#[derive(Debug, Clone)]
pub(crate) enum KeySource {
    /// With a prefix length in characters, or none.
    Column(String, Option<u32>),
    Expression(String),
}

#[derive(Debug, Clone)]
pub(crate) struct KeyPartSpec {
    pub source: KeySource,
    pub descending: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct KeySpec {
    /// All but its parts. Its name is empty where the server is to choose one.
    pub index: Index,
    pub parts: Vec<KeyPartSpec>,
}

impl KeySpec {
    pub fn on_columns(index: Index, columns: &[String]) -> Self {
        let part = |name: &String| KeyPartSpec { source: KeySource::Column(name.clone(), None), descending: false };
        Self { index, parts: columns.iter().map(part).collect() }
    }
}

#[derive(Debug, Default)]
pub(crate) struct ForeignKeySpec {
    /// Empty where the server is to choose one.
    pub name: String,
    pub columns: Vec<String>,
    pub parent: TableName,
    pub parent_columns: Vec<String>,
    pub on_delete: Option<String>,
    pub on_update: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum PartitionMethod {
    Range,
    List,
    Hash,
    Key,
    SystemTime,
}

/// How rows are dealt to partitions, or to subpartitions.
#[derive(Debug)]
pub(crate) struct PartitionFunction {
    pub method: PartitionMethod,
    /// What its brackets hold: an expression or a list of columns. Empty for KEY(), which takes the primary key.
    pub argument: String,
    /// Whether the argument is a list of columns.
    pub by_columns: bool,
}

#[derive(Debug)]
pub(crate) struct PartitionScheme {
    pub functions: Vec<PartitionFunction>,
    pub leaves: Vec<Partition>,
    pub clause: String,
}

#[derive(Debug)]
pub(crate) enum PartitionChange {
    Add(Vec<Partition>),
    /// ADD PARTITION PARTITIONS n.
    AddCount(usize),
    Drop(Vec<String>),
    Coalesce(usize),
    Reorganize(Vec<String>, Vec<Partition>),
}
