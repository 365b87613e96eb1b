//! The binary, run on files that real servers wrote. One test program, so that it is linked once.

mod built;
mod common;
mod crash;
mod create_table;
mod damage;
mod ddl;
mod deleted;
mod directory;
mod explain;
mod export;
mod flashback;
mod guess;
mod hostile;
mod indexes;
mod layers;
mod library;
mod manual;
mod mariadb_definitions;
mod mariadb_pages;
mod mariadb_records;
mod mishaps;
mod plan;
mod report;
mod restore;
mod rows;
mod values;
