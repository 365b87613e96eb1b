//! MariaDB's page formats and redo log.
