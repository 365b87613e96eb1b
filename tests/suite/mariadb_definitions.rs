//! MariaDB's `.frm` and CREATE TABLE.
