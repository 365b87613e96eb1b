//! A server's undo logs: its transactions, and records as they were before them.
