//! Errors, findings, saved and printed text, and ordered parallel work. Nothing here knows InnoDB.
//!
//! Uses no other layer.

pub(crate) mod error;
pub(crate) mod finding;
pub(crate) mod parallel;
pub(crate) mod printable;
pub(crate) mod text;
