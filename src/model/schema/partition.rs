//! A table's partitions.

use super::Tree;

/// A partition that has records of its own: a subpartition, where the table has those.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Partition {
    pub name: String,
    pub subpartition: Option<String>,
    pub table_id: Option<u64>,
    /// Its own `instant_col`, which may exceed the table's, or be absent where the table has one.
    pub instant_cols: Option<u16>,
    /// Its B-trees, each with its position in `Table::indexes`. Known only from the SDI.
    pub trees: Vec<(usize, Tree)>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Partitioning {
    /// The whole clause as SHOW CREATE TABLE prints it, version comment included.
    pub clause: String,
    /// In the server's order.
    pub partitions: Vec<Partition>,
}
