//! The table definition file of MySQL 5.x.
