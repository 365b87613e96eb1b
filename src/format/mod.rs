//! What the bytes of one page, record, redo record or undo record mean. No I/O.
//!
//! Uses `support` and `model`.

pub(crate) mod page;
pub(crate) mod record;
