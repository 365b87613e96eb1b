//! A table's rows, in key order.

mod row;
mod scan;

pub(crate) use row::{Cell, Row};
pub(crate) use scan::{Batch, Scan, Visit};
