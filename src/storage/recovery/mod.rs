//! Crash recovery in memory: pages restored from the doublewrite buffer, and redone.
