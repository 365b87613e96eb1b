//! A table as plain data, character sets, and stored bytes as values. No I/O.
//!
//! Uses `support`.

pub(crate) mod charset;
pub(crate) mod schema;
pub(crate) mod value;
