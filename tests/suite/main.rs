//! The binary, run on files that real servers wrote. One test program, so that it is linked once.

mod built;
mod common;
mod create_table;
mod damage;
mod ddl;
mod deleted;
mod explain;
mod export;
mod hostile;
mod manual;
mod plan;
mod rows;
