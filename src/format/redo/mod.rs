//! MySQL's redo log: its blocks and records, and what each record does to a page.
//!
//! The server writes each change to the log before it writes the page. A position in the endless log is an LSN, and
//! each page bears the LSN of its last change. Changes that must happen together form a mini-transaction, or group.

pub(crate) mod apply;
pub(crate) mod block;
mod describe;
mod description;
pub(crate) mod index;
pub(crate) mod input;
pub(crate) mod record;
pub(crate) mod stream;
mod types;
