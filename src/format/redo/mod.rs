//! MySQL's redo log: its blocks and records, and what each record does to a page.

pub(crate) mod index;
