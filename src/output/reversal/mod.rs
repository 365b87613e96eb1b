//! The SQL that reverses a transaction.
