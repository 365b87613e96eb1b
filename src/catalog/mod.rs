//! From the user's paths to tables: their files, and their definitions from each source.
//!
//! Uses `storage`, `sql` and the layers below them.

pub(crate) mod database_options;
pub(crate) mod dictionary;
pub(crate) mod folder;
pub(crate) mod guess;
pub(crate) mod objects;
pub(crate) mod open;
pub(crate) mod server;
pub(crate) mod sources;
pub(crate) mod stored_rows;
