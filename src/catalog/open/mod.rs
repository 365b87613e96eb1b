//! From files to a table whose rows can be read.

mod described;
mod files;
mod fit;
mod parts;
mod table;
mod tree;

pub(crate) use described::{Described, StoredPart};
pub(crate) use files::Files;
pub(crate) use parts::{partition_name, partition_of};
pub(crate) use table::{LACKS_FOREIGN_KEYS, OpenTable};
