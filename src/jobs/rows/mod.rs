//! A table's rows, in key order.

mod scan;
mod scout;
mod sweep;

pub(crate) use crate::storage::btree::{Cell, Row};
pub(crate) use scan::{Batch, Scan, Visit};
