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
    /// A general or the system tablespace, where the table has no file of its own.
    pub tablespace: Option<String>,
    pub comment: String,
    /// The remaining options in the server's order, each a name and its SQL: `("STATS_PERSISTENT", "1")`.
    pub others: Vec<(String, String)>,
}
