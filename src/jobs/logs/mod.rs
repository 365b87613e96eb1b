//! The records of the redo log, listed.
