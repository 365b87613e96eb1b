//! How a server will run an ALTER TABLE. As the server does, it applies the statement to the definition, compares
//! the two tables, and lets each difference rule algorithms out.

mod algorithm;
mod catalog;
mod change;
mod creation;
mod diff;
mod disk;
mod instant;
mod migration;
mod obstacle;
mod outcome;
mod predict;
mod record_size;
mod rules;
mod session;
mod settle;

pub(crate) use migration::{plan, refuse_mariadb};
pub(crate) use record_size::fits_strict_mode;

use crate::model::schema::Table;
use crate::sql::Refusal;
pub(crate) use crate::sql::ast::Algorithm;
use crate::sql::ast::{Statement, TableName};

/// What a tablespace tells that a definition does not.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Facts {
    pub page_size: usize,
    /// The size of the table on disk.
    pub bytes: Option<u64>,
    pub is_empty: Option<bool>,
}

impl Default for Facts {
    fn default() -> Self {
        Self { page_size: 16 * 1024, bytes: None, is_empty: None }
    }
}

/// A table that statements may alter.
#[derive(Debug, Clone)]
pub(crate) struct Subject {
    pub table: Table,
    pub facts: Facts,
}

/// A way for the server to make a change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Way {
    pub algorithm: Algorithm,
    pub rebuilds: bool,
    pub concurrent_dml: bool,
}

impl Way {
    const INSTANT: Self = Self { algorithm: Algorithm::Instant, rebuilds: false, concurrent_dml: true };
    const COPY: Self = Self { algorithm: Algorithm::Copy, rebuilds: true, concurrent_dml: false };

    /// Orders ways from the cheapest to the dearest.
    fn cost(self) -> impl Ord {
        (self.algorithm, self.rebuilds, !self.concurrent_dml)
    }
}

/// What one clause does, and what it would need alone.
#[derive(Debug, Clone)]
pub(crate) struct Reason {
    pub clause: String,
    /// `None` for a clause that the server refuses, or that only says how to run the others.
    pub way: Option<Way>,
    pub text: String,
}

/// The prediction for one statement on one table.
#[derive(Debug, Clone)]
pub(crate) struct Plan {
    pub table: String,
    pub line: usize,
    pub statement: String,
    /// The cheapest way that the server accepts, or why it accepts none.
    pub outcome: Result<Way, Refusal>,
    /// What the server does where no ALGORITHM is named, if that is another way.
    pub server_picks: Option<Way>,
    pub row_versions_after: u8,
    /// `None` where the size of the table is not known.
    pub extra_bytes: Option<u64>,
    pub reasons: Vec<Reason>,
    /// Whole sentences: how the clauses bear on each other, and what the files cannot tell.
    pub notes: Vec<String>,
}

impl Plan {
    fn refused(statement: &Statement, table: &TableName, refusal: Refusal) -> Self {
        Self {
            table: table.to_string(),
            line: statement.line,
            statement: statement.label.clone(),
            outcome: Err(refusal),
            server_picks: None,
            row_versions_after: 0,
            extra_bytes: Some(0),
            reasons: Vec::new(),
            notes: Vec::new(),
        }
    }
}
