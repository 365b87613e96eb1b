//! One table among the user's paths.

use std::path::PathBuf;

use crate::catalog::dictionary::Definition;
use crate::catalog::server::{Role, is_server_schema};
use crate::support::error::{Error, Result};
use crate::support::finding::Finding;

/// How many tables a message names.
const LISTED_TABLES: usize = 100;

pub(super) enum Place {
    /// Positions among the servers, and among that one's tables.
    Dictionary { server: usize, table: usize },
    /// Files that are read by their own definition, perhaps inside a data directory.
    Files { server: Option<usize>, paths: Vec<PathBuf>, definition: Definition },
    /// It cannot be read, for this reason.
    Nowhere(Error),
}

pub(crate) struct Entry {
    /// Where nothing names the database, it is the name of the folder.
    pub schema: String,
    pub name: String,
    pub role: Role,
    /// The file or the data directory that tells of it.
    pub path: PathBuf,
    /// The size of its own files; 0 in a shared tablespace.
    pub bytes: u64,
    /// Why a copy or a leftover is not the table, or what the table's reader should know of those.
    pub remarks: Vec<Finding>,
    pub(super) place: Place,
}

impl Entry {
    pub fn full_name(&self) -> String {
        format!("{}/{}", self.schema, self.name)
    }

    /// Whether a user could mean it by `table`, `schema/table` or `schema.table`.
    pub fn is_named(&self, wanted: &str) -> bool {
        closeness(wanted, (&self.schema, &self.name, self.role)).is_some()
    }

    /// Why it cannot be read, where that is known without opening it.
    pub fn refusal(&self) -> Option<&Error> {
        if let Place::Nowhere(error) = &self.place { Some(error) } else { None }
    }
}

/// How well a table answers to `table`, `schema/table` or `schema.table`; the least is the best.
pub(super) fn closeness(wanted: &str, (schema, name, role): (&str, &str, Role)) -> Option<(bool, bool, bool)> {
    let spellings = [name.to_owned(), format!("{schema}/{name}"), format!("{schema}.{name}")];
    let is_exact = spellings.iter().any(|spelling| spelling == wanted);
    let is_loose = || spellings.iter().any(|spelling| spelling.to_lowercase() == wanted.to_lowercase());
    (is_exact || is_loose()).then(|| (!is_exact, role != Role::Table, is_server_schema(schema)))
}

/// Those of `all` that answer best to a name.
pub(super) fn closest<T>(all: impl Iterator<Item = T>, rank: impl Fn(&T) -> Option<(bool, bool, bool)>) -> Vec<T> {
    let ranked: Vec<_> = all.filter_map(|item| Some((rank(&item)?, item))).collect();
    let best = ranked.iter().map(|(rank, _)| *rank).min();
    ranked.into_iter().filter(|(rank, _)| Some(*rank) == best).map(|(_, item)| item).collect()
}

fn names<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> String {
    let names: Vec<String> = entries.into_iter().take(LISTED_TABLES + 1).map(Entry::full_name).collect();
    let more = if names.len() > LISTED_TABLES { ", ..." } else { "" };
    names[..names.len().min(LISTED_TABLES)].join(", ") + more
}

/// The table that `wanted` names, or the only one of the user's.
pub(super) fn pick<'a>(entries: &'a [Entry], wanted: Option<&str>) -> Result<&'a Entry> {
    let users = || entries.iter().filter(|entry| entry.role == Role::Table && !is_server_schema(&entry.schema));
    let found: Vec<&Entry> = match wanted {
        Some(wanted) => closest(entries.iter(), |entry| closeness(wanted, (&entry.schema, &entry.name, entry.role))),
        None => users().collect(),
    };
    match (&found[..], wanted) {
        // A dropped table's file can outlive it.
        ([first, ..], Some(wanted)) if matches!(first.role, Role::Copy | Role::Leftover) => {
            let error = Error::new(format!("there is no table `{wanted}`, only a file that is left of one"));
            Err(error.hint(format!("Name the file itself to read it: {}", first.path.display())))
        }
        ([only], _) => Ok(only),
        ([], None) => Err(Error::new("it holds no table").hint("Give a data directory, or a table's .ibd file")),
        ([], Some(wanted)) => Err(Error::new(format!("there is no table `{wanted}`; it has: {}", names(users())))
            .hint(
                "If it was dropped, `recover` with --dict searches ibdata1 for its rows, and `carve` searches the disk",
            )),
        (several, _) => {
            Err(Error::new(format!("it holds {} tables: {}", several.len(), names(several.iter().copied())))
                .hint("Pick one with --table SCHEMA/NAME"))
        }
    }
}
