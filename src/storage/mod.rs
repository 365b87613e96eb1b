//! Plain, verified pages from files, and the trees and off-page values on them.
//!
//! Uses `support`, `model` and `format`.

pub(crate) mod btree;
pub(crate) mod mariadb_log;
pub(crate) mod recovery;
pub(crate) mod tablespace;
pub(crate) mod undo;
