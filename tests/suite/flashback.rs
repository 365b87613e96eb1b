//! Rollback, `transactions`, `undo` and earlier forms of rows.
