//! MariaDB's instant ALTER.
