//! A table opened by a definition that was worked out from its pages.

use std::sync::Arc;

use crate::catalog::dictionary::file_name;
use crate::catalog::guess::{self, Subject};
use crate::catalog::open::OpenTable;
use crate::format::page::types;
use crate::storage::btree::{Location, census};
use crate::storage::tablespace::Tablespace;
use crate::support::error::{Error, Result};

/// How many roots a message lists.
const LISTED_ROOTS: usize = 40;

pub(crate) struct Guessed {
    /// The draft: a CREATE TABLE with no final semicolon.
    pub statement: String,
    pub table: OpenTable,
    /// How many pages the draft was tried on, how many records it fitted there, and how many pages it did not fit.
    pub pages: usize,
    pub records: usize,
    pub misfits: usize,
}

/// Guesses the one table that these files hold, as its partitions if they are several. `root` picks one of the tables
/// in a shared file.
pub(crate) fn open(spaces: &[Arc<Tablespace>], name: &str, root: Option<u32>) -> Result<Guessed> {
    let Some(first) = spaces.first() else { return Err(Error::new("no file was given")) };
    let is_sibling = |space: &&Arc<Tablespace>| {
        file_name::partition(&space.path).is_some() && file_name::stem(&space.path) == file_name::stem(&first.path)
    };
    if let Some(other) = spaces.iter().find(|space| spaces.len() > 1 && !is_sibling(space)) {
        return Err(Error::new("it is not a partition of the same table")
            .in_file(&other.path)
            .hint("Guess one table at a time"));
    }
    let subject = |space: &Arc<Tablespace>| {
        let location = clustered(space, root).map_err(|error| error.in_file(&space.path))?;
        Ok(Subject { space: space.clone(), location })
    };
    let subjects: Vec<Subject> = spaces.iter().map(subject).collect::<Result<_>>()?;
    let guess::Guess { statement, trees, pages, records, misfits } =
        guess::guess(&subjects, name).map_err(|error| {
            error
                .context("its definition cannot be guessed")
                .in_file(&first.path)
                .hint("Give the definition with --dict")
        })?;
    let damage = |space: &Arc<Tablespace>| {
        space.damage().into_iter().map(|finding| finding.map(|error| error.in_file(&space.path))).collect::<Vec<_>>()
    };
    let findings = spaces.iter().flat_map(damage).collect();
    let table = OpenTable { findings, ..OpenTable::new(trees[0].layout.table.clone()) };
    let table = OpenTable { trees, ..table };
    Ok(Guessed { statement, table, pages, records, misfits })
}

fn clustered(space: &Arc<Tablespace>, root: Option<u32>) -> Result<Location> {
    if let Some(root) = root {
        let location = Location::at_root(space, root, types::INDEX);
        return location.ok_or_else(|| Error::new("it is not the root of an index").at_page(root));
    }
    if !space.is_shared() {
        return Location::first(space).ok_or_else(|| Error::new("no page of its clustered index is left"));
    }
    let mut tables: Vec<Location> = census(space, types::INDEX).into_values().collect();
    tables.retain(|location| Subject { space: space.clone(), location: *location }.holds_rows());
    if let [only] = tables[..] {
        return Ok(only);
    }
    let roots: Vec<String> =
        tables.iter().filter_map(|table| Some(table.root?.to_string())).take(LISTED_ROOTS).collect();
    Err(match tables.len() {
        0 => Error::new("it holds no table with a record to go by"),
        count => Error::new(format!("it holds {count} tables with rows; their roots are pages {}", roots.join(", ")))
            .hint("Pick one with --root PAGE"),
    })
}
