//! Reads MySQL's InnoDB `.ibd` files offline.

mod btree;
mod charset;
mod ddl;
mod dictionary;
mod error;
mod finding;
mod page;
mod parallel;
mod plan;
mod record;
mod schema;
mod sql;
mod tablespace;
mod text;
mod value;

pub use error::{Error, Result};
