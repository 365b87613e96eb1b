//! Indexes and constraints.

use super::{EngineAttributes, EngineOption};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum IndexKind {
    Primary,
    Unique,
    #[default]
    Plain,
    Fulltext,
    Spatial,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct KeyPart {
    /// A position in `Table::columns`. A functional part names its hidden virtual column.
    pub column: usize,
    /// Set only where the key takes less than the whole column.
    pub prefix_bytes: Option<u32>,
    pub descending: bool,
}

/// Where an index's B-tree is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Tree {
    pub id: u64,
    pub root: u32,
    pub space_id: Option<u32>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Index {
    pub name: String,
    pub kind: IndexKind,
    /// The parts that the user named, without those that InnoDB appends.
    pub parts: Vec<KeyPart>,
    /// InnoDB's own: the index on DB_ROW_ID, and FTS_DOC_ID_INDEX.
    pub hidden: bool,
    /// INVISIBLE, which MariaDB calls IGNORED.
    pub invisible: bool,
    /// Whether the server made it for a foreign key.
    pub generated: bool,
    /// MariaDB's UNIQUE key of any length. Its tree holds an eight-byte hash of the parts, not the parts.
    pub is_hashed: bool,
    /// MariaDB's WITHOUT OVERLAPS: the last two parts are the end and the start of the table's period.
    pub without_overlaps: bool,
    pub engine_options: Vec<EngineOption>,
    /// BTREE or HASH, where USING names one.
    pub algorithm: Option<String>,
    pub parser: Option<String>,
    pub key_block_size: u32,
    pub comment: String,
    pub attributes: EngineAttributes,
    /// Known only from the SDI. A partitioned table's trees are in its partitions.
    pub tree: Option<Tree>,
}

impl Index {
    /// The `algorithm` of MariaDB's VECTOR key.
    pub const VECTOR: &str = "VECTOR";
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct ForeignKey {
    pub name: String,
    /// Positions in `Table::columns`.
    pub columns: Vec<usize>,
    /// Empty for the table's own database.
    pub parent_schema: String,
    pub parent_table: String,
    pub parent_columns: Vec<String>,
    /// RESTRICT, CASCADE, SET NULL or SET DEFAULT; `None` for NO ACTION.
    pub on_delete: Option<String>,
    pub on_update: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Check {
    pub name: String,
    /// As SHOW CREATE TABLE has it, inside `CHECK (` and `)`.
    pub expression: String,
    pub not_enforced: bool,
}
