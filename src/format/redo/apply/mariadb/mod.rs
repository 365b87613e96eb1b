//! What MariaDB's redo records do to a page.
