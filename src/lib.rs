//! Reads the InnoDB files of MySQL and MariaDB offline, whatever instant ADD and DROP COLUMN have done to their records.
//!
//! ```
//! use ibdinspect::{Table, Value};
//!
//! let table = Table::open("fixtures/tables/member.ibd")?;
//! assert_eq!(table.column_names().collect::<Vec<_>>(), ["id", "name", "age"]);
//!
//! let rows = table.rows().collect::<Result<Vec<_>, _>>()?;
//! assert_eq!(rows.iter().map(|row| row.version).collect::<Vec<_>>(), [0, 0, 1, 2]);
//! assert_eq!(rows[0].values, [Value::Signed(1), Value::Text("may".into()), Value::Signed(25)]);
//! # Ok::<(), ibdinspect::Error>(())
//! ```

mod api;
mod catalog;
mod cli;
mod format;
#[cfg(fuzzing)]
pub mod fuzzing;
mod jobs;
mod model;
mod output;
mod sql;
mod storage;
mod support;

pub use api::{OpenOptions, Row, Table, Value};
/// The binary's entry point. It is no part of the library's API.
#[doc(hidden)]
pub use cli::run as run_command_line;
pub use support::error::{Error, Result};
