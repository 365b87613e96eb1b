//! The user's paths a file at a time, for the commands that must see each file once: `check`, `tables` and `plan`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Sources;
use super::entry::closeness;
use crate::catalog::dictionary::Input;
use crate::catalog::folder::{self, has_extension};
use crate::catalog::open::{Files, StoredPart};
use crate::catalog::server::directory::{DICTIONARY_SPACE, SYSTEM_SPACE};
use crate::catalog::server::{Listed, Server};
use crate::storage::tablespace::Tablespace;
use crate::support::error::Result;

pub(crate) enum Given<'a> {
    /// A `.frm`, JSON or SQL that the user named.
    Text(Vec<u8>),
    Files(Box<Files<'a>>),
}

/// One file, or all partitions of one table.
pub(crate) struct Group<'s, 'a> {
    /// The first of the files, or the data directory that should have them.
    pub path: &'s Path,
    /// Whether the user named that file.
    pub is_named: bool,
    pub given: Result<Given<'a>>,
}

type Visit<'v, 'a> = &'v mut dyn FnMut(Group<'_, 'a>) -> Result<()>;

fn sought<'s, 'a>(path: &'s Path, files: Result<Files<'a>>) -> Group<'s, 'a> {
    Group { path, is_named: false, given: files.map(|files| Given::Files(Box::new(files))) }
}

impl<'a> Sources<'a> {
    /// With `wanted`, a server's other tables are passed over. Files are opened one group at a time.
    pub fn each_group(&self, wanted: Option<&str>, mut visit: impl FnMut(Group<'_, 'a>) -> Result<()>) -> Result<()> {
        for paths in folder::by_table(self.named.iter().cloned()) {
            visit(Group { path: &paths[0], is_named: true, given: self.named_group(&paths) })?;
        }
        self.each_loose_group(None, &self.sought, &mut visit)?;
        (0..self.servers.len()).try_for_each(|server| self.each_server_group(server, wanted, &mut visit))
    }

    fn named_group(&self, paths: &[PathBuf]) -> Result<Given<'a>> {
        let files = match paths {
            [only] => match Input::open(only, self.options.keyring.as_ref())? {
                Input::Definition(text) => return Ok(Given::Text(text)),
                Input::Space(space) => Files::new(vec![Arc::from(space)], self.options),
            },
            several => self.opener(None).files(several)?,
        };
        Ok(Given::Files(Box::new(files)))
    }

    fn each_loose_group(&self, server: Option<usize>, files: &[PathBuf], visit: Visit<'_, 'a>) -> Result<()> {
        for paths in folder::by_table(files.iter().filter(|file| !has_extension(file, "frm")).cloned()) {
            let files = self.opener(server).files(&paths).map(Files::sought);
            visit(sought(&paths[0], files))?;
        }
        Ok(())
    }

    fn each_server_group(&self, position: usize, wanted: Option<&str>, visit: Visit<'_, 'a>) -> Result<()> {
        let server = &self.servers[position];
        let is_wanted = |table: &Listed| {
            wanted.is_none_or(|name| closeness(name, (&table.schema, &table.name, table.role)).is_some())
        };
        let mut visit_shared = |space: Result<Arc<Tablespace>>| {
            let files = space.map(|space| server.shared_files(space, is_wanted));
            let holds_nothing_wanted =
                wanted.is_some() && !files.as_ref().is_ok_and(|files| !files.described_tables().is_empty());
            if holds_nothing_wanted { Ok(()) } else { visit(sought(server.path(), files)) }
        };
        let has_system_space = !server.directory().system_files.is_empty();
        if has_system_space && !server.tables.is_empty() || server.has_whole_dictionary() {
            visit_shared(server.spaces.system())?;
        }
        if self.is_only_system_space[position] {
            return self.each_loose_group(Some(position), &self.unknown_files(position), visit);
        }
        let shared = shared_spaces(server);
        for (_, part) in shared.iter().filter(|(id, _)| **id != SYSTEM_SPACE) {
            visit_shared(server.spaces.of(part))?;
        }
        server.spaces.undo_spaces.iter().try_for_each(|space| visit_shared(Ok(space.clone())))?;
        let is_own = |part: &StoredPart| !shared.contains_key(&part.space_id);
        for table in server.tables.iter().filter(|table| is_wanted(table) && table.parts.iter().any(is_own)) {
            visit(sought(server.path(), server.files_of_parts(table, is_own)))?;
        }
        // The server's recovery deletes the half-built file of an ALTER TABLE that the crash cut short.
        let mut unknown = self.unknown_files(position);
        let doomed = if unknown.is_empty() { Default::default() } else { server.spaces_in_ddl_log() };
        unknown.retain(|file| server.spaces.space_id(file).is_none_or(|id| !doomed.contains(&id)));
        self.each_loose_group(Some(position), &unknown, visit)
    }
}

/// The spaces that hold several tables, or can, each with a part that lies in it.
fn shared_spaces(server: &Server<'_>) -> BTreeMap<u32, StoredPart> {
    let mut counts: BTreeMap<u32, (usize, &StoredPart)> = BTreeMap::new();
    for part in server.tables.iter().flat_map(|table| &table.parts) {
        counts.entry(part.space_id).or_insert((0, part)).0 += 1;
    }
    counts.retain(|id, (count, _)| *count > 1 || matches!(*id, SYSTEM_SPACE | DICTIONARY_SPACE));
    let general = server.general_tablespaces().iter().map(|space| (space.space_id, space.as_part()));
    counts.into_iter().map(|(id, (_, part))| (id, part.clone())).chain(general).collect()
}
