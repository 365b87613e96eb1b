//! Every table among the user's paths, from the dictionaries and from the files that those do not know.

use std::path::PathBuf;

use super::entry::{Entry, Place};
use super::{Sources, loose};
use crate::catalog::server::directory::SYSTEM_SPACE;
use crate::catalog::server::{Listed, Role, Server};
use crate::support::error::Error;
use crate::support::finding::Kind;

impl Sources<'_> {
    pub(super) fn list(&self) -> Vec<Entry> {
        let mut entries = Vec::new();
        for (position, server) in self.servers.iter().enumerate() {
            entries
                .extend(self.listed_tables(position).map(|(at, table)| listed_entry((position, server), (at, table))));
            let mut unknown = self.opener(Some(position)).entries(&self.unknown_files(position));
            if server.has_whole_dictionary() {
                judge_unknown(server, &mut unknown);
            }
            entries.append(&mut unknown);
        }
        let files: Vec<PathBuf> = self.named.iter().chain(&self.sought).cloned().collect();
        entries.extend(self.opener(None).entries(&files));
        loose::settle_copies(&mut entries, |entry| match entry.place {
            Place::Files { server, .. } => self.opener(server).standing(entry),
            _ => Default::default(),
        });
        entries
    }

    /// Those of a server's tables that the user's paths cover, with their positions.
    pub(super) fn listed_tables(&self, server: usize) -> impl Iterator<Item = (usize, &Listed)> {
        let is_only_system = self.is_only_system_space[server];
        let is_covered =
            move |table: &Listed| !is_only_system || table.parts.iter().any(|part| part.space_id == SYSTEM_SPACE);
        self.servers[server].tables.iter().enumerate().filter(move |(_, table)| is_covered(table))
    }

    /// Where `mysql.ibd` is lost, the tables inside `ibdata1` still have an SDI there.
    pub(super) fn unknown_files(&self, position: usize) -> Vec<PathBuf> {
        let server = &self.servers[position];
        let has_sdi =
            server.spaces.system().is_ok_and(|space| space.header.is_some_and(|header| header.flags.has_sdi()));
        let system = server.directory().system_files.first().filter(|_| has_sdi && server.tables.is_empty());
        let others = if self.is_only_system_space[position] { Vec::new() } else { server.unknown_files() };
        system.cloned().into_iter().chain(others).collect()
    }
}

fn listed_entry((position, server): (usize, &Server<'_>), (at, table): (usize, &Listed)) -> Entry {
    let own_files = table.parts.iter().filter_map(|part| server.spaces.namesakes(part).first().copied());
    let leftover =
        Error::new(format!("table {} is left over from an ALTER TABLE", table.full_name())).in_file(server.path());
    Entry {
        schema: table.schema.clone(),
        name: table.name.clone(),
        role: table.role,
        path: server.path().to_owned(),
        bytes: own_files.filter_map(|file| file.metadata().ok()).map(|metadata| metadata.len()).sum(),
        remarks: (table.role == Role::Leftover).then(|| Kind::Copy.with(leftover)).into_iter().collect(),
        place: server.refusal(table).map_or(Place::Dictionary { server: position, table: at }, Place::Nowhere),
    }
}

/// Says of each table in a data directory that its sound dictionary does not know it. From 8.0 the dictionary alone
/// says what exists. Before, DROP TABLE removes the `.frm`, so a table that has one has only outlived its `ibdata1`.
fn judge_unknown(server: &Server<'_>, entries: &mut [Entry]) {
    let in_ddl_log = if entries.is_empty() { Default::default() } else { server.spaces_in_ddl_log() };
    for entry in entries.iter_mut().filter(|entry| entry.role == Role::Table && entry.path.starts_with(server.path())) {
        let has_frm =
            entry.path.with_file_name(crate::catalog::dictionary::file_name::stem(&entry.path) + ".frm").is_file();
        let (role, cause) = match server.spaces.space_id(&entry.path) {
            _ if has_frm && entry.refusal().is_some() => continue,
            _ if has_frm && !server.is_modern() => {
                (Role::Table, "ibdata1 does not know it, so it is read by its .frm alone")
            }
            Some(id) if in_ddl_log.contains(&id) => {
                (Role::Leftover, "it is left over from a DDL statement that was cut short")
            }
            _ => (Role::Copy, "the server's dictionary has no table in it"),
        };
        let error = Error::new(cause).in_file(&entry.path);
        let error = if role == Role::Table { error } else { error.hint("Name the file itself to read it") };
        (entry.role, entry.remarks) = (role, vec![Kind::Copy.with(error)]);
    }
}
