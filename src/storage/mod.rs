//! Plain, verified pages from files, and the trees and off-page values on them.
//!
//! Uses `support`, `model` and `format`.

pub(crate) mod btree;
pub(crate) mod tablespace;
