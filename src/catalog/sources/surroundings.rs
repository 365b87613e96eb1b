//! What the data directory round a lone file can still give: a definition that the file has lost, and a warning that
//! the logs hold a newer truth.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::catalog::dictionary::Options;
use crate::catalog::open::{Files, OpenTable};
use crate::catalog::server::directory::{self, Directory};
use crate::catalog::server::{Server, Spaces};
use crate::storage::tablespace::Tablespace;
use crate::support::error::Error;
use crate::support::finding::{Finding, Kind};
use crate::support::text::shell_word;

/// The data directories round lone files; `None` for one that was stopped cleanly.
#[derive(Default)]
pub(super) struct Surroundings<'a>(Mutex<BTreeMap<PathBuf, Option<Server<'a>>>>);

fn unfinished<'a>(path: &Path, options: &'a Options) -> Option<Server<'a>> {
    let spaces = Spaces::open(Directory::without_tables(path), options);
    let has_redo = spaces.recovery.as_ref().is_some_and(|recovery| recovery.summary().is_some());
    (has_redo || spaces.undo.as_ref().is_some_and(|logs| logs.open_count() > 0)).then(|| Server::open(spaces))
}

fn warning(server: &Server<'_>, space: &Tablespace, table: &OpenTable) -> Option<Finding> {
    let in_space = server.tables.iter().filter(|listed| listed.parts.iter().any(|part| part.space_id == space.id));
    let listed = in_space.min_by_key(|listed| listed.name != table.table.name);
    let mut table_ids = listed.iter().flat_map(|listed| &listed.parts).map(|part| part.table_id).chain(table.table.id);
    let cause = if server.recovery()?.changes(space.id) {
        "the redo log of its data directory holds changes that it lacks"
    } else if server.undo().is_some_and(|logs| table_ids.any(|id| logs.touches(id))) {
        "its data directory has open transactions whose rows it may hold"
    } else {
        return None;
    };
    let name = listed.map_or_else(|| table.table.full_name(), |listed| listed.full_name());
    let (directory, name) = (shell_word(&server.path().to_string_lossy()), shell_word(&name));
    let hint = format!("Read it as the server would with `ibdinspect dump {directory} --table {name}`");
    Some(Kind::Redo.with(Error::new(format!("it is read as stored, but {cause}")).in_file(&space.path).hint(hint)))
}

/// The same files with the definitions of their directory's dictionary, where it has any for them.
pub(super) fn described<'a>(files: &Files<'_>, options: &'a Options) -> Option<Files<'a>> {
    let path = directory::around(&files.spaces.first()?.path)?;
    let server = Server::open(Spaces::open(Directory::without_tables(&path), options));
    let mut described = server.describing(&files.spaces);
    described.notes.push(format!("the definition is from the dictionary of {}", path.display()));
    Some(described).filter(|described| !described.described_tables().is_empty())
}

impl<'a> Surroundings<'a> {
    pub fn warning(&self, table: &OpenTable, options: &'a Options) -> Option<Finding> {
        let mut servers = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        table.trees.iter().filter(|_| !options.as_stored).find_map(|tree| {
            let server = servers
                .entry(directory::around(&tree.space.path)?)
                .or_insert_with_key(|path| unfinished(path, options));
            warning(server.as_ref()?, &tree.space, table)
        })
    }
}
