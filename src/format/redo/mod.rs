//! MySQL's redo log: its blocks, its records, and what each does to a page.
