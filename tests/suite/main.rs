//! The binary, run on files that real servers wrote. One test program, so that it is linked once.

mod common;
mod create_table;
mod ddl;
mod plan;
