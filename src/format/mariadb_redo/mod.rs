//! MariaDB's redo log: its mini-transactions, and what each record does to a page.
