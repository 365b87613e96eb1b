//! MariaDB's redo log from 10.5 on, which shares no record type with MySQL's.
//!
//! A record describes bytes of one page, and needs no table definition. Records come in groups, the
//! mini-transactions, which count only whole. Until 10.7 they lie in blocks like MySQL's; from 10.8 each group has its
//! own checksum instead.

pub(crate) mod change;
pub(crate) mod file;
pub(crate) mod record;
