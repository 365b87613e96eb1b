//! What the bytes of one page, record, redo record or undo record mean. No I/O.
//!
//! Uses `support` and `model`.

pub(crate) mod mariadb_redo;
pub(crate) mod page;
pub(crate) mod record;
pub(crate) mod redo;
pub(crate) mod undo;
pub(crate) mod zip;
