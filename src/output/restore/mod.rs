//! The SQL that makes a whole server again.
