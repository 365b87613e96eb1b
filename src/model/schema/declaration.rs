//! What a CREATE TABLE says that does not change how records are read.

use super::RowFormat;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) enum ColumnDefault {
    /// No DEFAULT clause is printed.
    #[default]
    Absent,
    Null,
    /// The SQL after DEFAULT, as SHOW CREATE TABLE has it: `'25'`, `b'0'`, `0x00FF`, `CURRENT_TIMESTAMP(3)`.
    Sql(String),
    /// An expression, without the brackets round it.
    Expression(String),
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Declaration {
    pub default: ColumnDefault,
    /// The SQL after ON UPDATE.
    pub on_update: Option<String>,
    pub auto_increment: bool,
    /// Whether the column names its own character set or collation.
    pub explicit_collation: bool,
    pub srid: Option<u32>,
    pub comment: String,
    /// DISK or MEMORY.
    pub storage: Option<String>,
    /// FIXED or DYNAMIC.
    pub column_format: Option<String>,
    pub not_secondary: bool,
    pub attributes: EngineAttributes,
    /// The expression of a CHECK that MariaDB keeps with the column.
    pub check: Option<String>,
    /// MariaDB's WITHOUT SYSTEM VERSIONING: a change of this column alone leaves no history.
    pub is_unversioned: bool,
}

/// An option that MariaDB hands to the engine unread, such as PAGE_COMPRESSED.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct EngineOption {
    pub name: String,
    pub value: String,
    pub is_quoted: bool,
}

/// MariaDB's PERIOD FOR: two columns, by name, that bound the time for which a row holds.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Period {
    pub name: String,
    pub start: String,
    pub end: String,
}

/// The JSON of ENGINE_ATTRIBUTE and SECONDARY_ENGINE_ATTRIBUTE; empty where unset.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct EngineAttributes {
    pub primary: String,
    pub secondary: String,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct TableOptions {
    /// Only where ROW_FORMAT was named.
    pub row_format: Option<RowFormat>,
    /// In KiB; 0 where unset.
    pub key_block_size: u32,
    /// The next value, where it is known.
    pub auto_increment: Option<u64>,
    pub compression: Option<String>,
    pub encrypted: bool,
    /// The value of ENCRYPTION as it was typed, where the server shows it.
    pub encryption_text: Option<String>,
    /// A general or the system tablespace, where the table has no file of its own.
    pub tablespace: Option<String>,
    /// Whether `TABLESPACE innodb_file_per_table` was named.
    pub names_own_file: bool,
    pub attributes: EngineAttributes,
    pub comment: String,
    /// The remaining options in the server's order, each a name and its SQL: `("STATS_PERSISTENT", "1")`.
    pub others: Vec<(String, String)>,
    pub engine_options: Vec<EngineOption>,
    /// MariaDB's WITH SYSTEM VERSIONING.
    pub is_system_versioned: bool,
}

impl TableOptions {
    /// What TABLESPACE names to give the table a file of its own.
    pub const FILE_PER_TABLE: &str = "innodb_file_per_table";
}
