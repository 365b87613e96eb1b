//! The rows of the tables in the `mysql` database, from InnoDB or MyISAM.

use std::path::PathBuf;

use super::myisam;
use super::system_row::SystemRow;
use crate::catalog::server::Server;
use crate::catalog::stored_rows::each_row;
use crate::support::error::Error;

/// A data directory's `mysql` database.
#[derive(Clone, Copy)]
pub(super) struct SystemTables<'a>(pub &'a Server<'a>);

impl SystemTables<'_> {
    /// The path of a table's files, with no extension.
    pub fn path(self, table: &str) -> PathBuf {
        self.0.path().join("mysql").join(table)
    }

    /// The rows that can be read. `holds` says what the user loses with the rest.
    pub fn rows(self, table: &str, holds: &str, faults: &mut Vec<Error>) -> Vec<SystemRow> {
        let (mut rows, mut errors, path) = (Vec::new(), Vec::new(), self.path(table));
        let read = if !self.0.is_modern() && !path.with_extension("ibd").exists() {
            myisam::read_rows(&path, &mut rows)
        } else {
            self.0.own_table(table).map(|open| {
                let findings = each_row(&open, |row| rows.push(SystemRow::of_innodb(&open.table.columns, row)));
                errors.extend(findings.into_iter().map(Error::from));
            })
        };
        errors.extend(read.err());
        faults.extend(
            errors.into_iter().map(|error| error.context(format_args!("{holds} in mysql/{table} may be lost"))),
        );
        rows
    }
}
