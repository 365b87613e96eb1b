//! PARTITION BY, and changes to partitions.

use crate::model::schema::Partition;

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
