//! Undo pages and records: a row's earlier values.
