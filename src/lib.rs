//! Reads MySQL's InnoDB `.ibd` files offline.

mod charset;
mod ddl;
mod dictionary;
mod error;
mod plan;
mod schema;
mod sql;
mod text;
mod value;

pub use error::{Error, Result};
