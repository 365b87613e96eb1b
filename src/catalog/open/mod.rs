//! From files to a table whose rows can be read.

mod files;
mod fit;
mod table;

pub(crate) use files::{Files, partition_name, partition_of};
pub(crate) use table::OpenTable;
