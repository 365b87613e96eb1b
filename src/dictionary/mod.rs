//! Table definitions from each of their sources.

pub(crate) mod frm;
pub(crate) mod json;
