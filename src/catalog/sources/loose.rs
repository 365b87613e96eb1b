//! The tables of files that no server's dictionary gives: each is read by its own SDI, or the `.frm` beside it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::entry::{Entry, Place};
use crate::catalog::dictionary::{self, Definition, Options, file_name};
use crate::catalog::folder::{self, has_extension};
use crate::catalog::open::Files;
use crate::catalog::server::{Role, Server};
use crate::storage::tablespace::Tablespace;
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};
use crate::support::text::read_file;

/// What a `.frm` alone is taken to come from. It names its server itself.
const FRM_SERVER: u32 = 50700;

/// Opens files as they lie, or as the recovery of the data directory that they are in leaves them.
#[derive(Clone, Copy)]
pub(super) struct Opener<'s, 'a> {
    pub server: Option<(usize, &'s Server<'a>)>,
    pub options: &'a Options,
}

impl<'a> Opener<'_, 'a> {
    fn space(&self, path: &PathBuf) -> Result<Arc<Tablespace>> {
        match self.server {
            Some((_, server)) if server.directory().system_files.first() == Some(path) => server.spaces.system(),
            Some((_, server)) => server.spaces.open_files(std::slice::from_ref(path)),
            None => self.options.open_space(path),
        }
    }

    /// Opens those of a table's files that can be opened, if there are any. The faults of the rest are findings.
    pub fn files(&self, paths: &[PathBuf]) -> Result<Files<'a>> {
        let (mut spaces, mut findings) = (Vec::new(), Vec::new());
        for path in paths {
            match self.space(path) {
                Ok(space) => keep_newer(space, &mut spaces, &mut findings),
                Err(error) => findings.push(Kind::Unreadable.with(error)),
            }
        }
        if let Some(fault) = findings.first().filter(|_| spaces.is_empty()) {
            return Err(fault.error.clone());
        }
        let mut files = match self.server {
            Some((_, server)) => server.loose_files(spaces),
            None => Files::new(spaces, self.options),
        };
        files.findings.append(&mut findings);
        Ok(files)
    }

    /// The tables in `files`, which are tablespaces and `.frm` files.
    pub fn entries(&self, files: &[PathBuf]) -> Vec<Entry> {
        let (definitions, spaces): (Vec<_>, Vec<_>) = files.iter().partition(|file| has_extension(file, "frm"));
        let stem = |path: &PathBuf| path.with_file_name(file_name::stem(path));
        let with_space: BTreeSet<PathBuf> = spaces.iter().map(|file| stem(file)).collect();
        let alone = definitions.into_iter().filter(|file| !with_space.contains(&stem(file)));
        let groups = folder::by_table(spaces.into_iter().cloned());
        groups
            .iter()
            .flat_map(|group| self.entries_of(group))
            .chain(alone.filter_map(|file| without_space(file)))
            .collect()
    }

    fn entries_of(&self, paths: &[PathBuf]) -> Vec<Entry> {
        let read = self.files(paths).and_then(|files| Ok((files.all_definitions_named()?, files)));
        let (definitions, files) = match read {
            Ok(read) => read,
            Err(error) => return vec![unreadable(&paths[0], error)],
        };
        let own_spaces = files.spaces.iter().filter(|space| !space.is_shared());
        let bytes = own_spaces.map(|space| space.byte_count()).sum();
        let entry = |definition: Definition| {
            let (table, named) = (definition.table.clone(), named_after(&paths[0]));
            Entry {
                schema: if table.schema.is_empty() { named.schema } else { table.schema.clone() },
                name: table.name.clone(),
                role: if table.hidden && named.role == Role::Table { Role::Hidden } else { named.role },
                bytes,
                place: Place::Files { server: self.server.map(|(at, _)| at), paths: paths.to_vec(), definition },
                ..named_after(&paths[0])
            }
        };
        definitions.into_iter().map(entry).collect()
    }

    /// What makes one of a table's copies the likelier to be the table; the greatest is.
    pub fn standing(&self, entry: &Entry) -> (bool, u64, bool) {
        let Place::Files { paths, definition, .. } = &entry.place else { return Default::default() };
        let partitions = definition.table.partitioning.as_ref().map_or(1, |all| all.partitions.len());
        let age = paths.iter().filter_map(|path| self.space(path).ok()).map(|space| folder::newest_lsn(&space)).max();
        (paths.len() >= partitions, age.unwrap_or(0), file_name::table(&entry.path) == entry.name)
    }
}

/// Of two copies of one partition's file, keeps the newer.
fn keep_newer(space: Arc<Tablespace>, spaces: &mut Vec<Arc<Tablespace>>, findings: &mut Vec<Finding>) {
    let Some(kept) = spaces.iter_mut().find(|other| other.id == space.id) else { return spaces.push(space) };
    let standing = |space: &Tablespace| (folder::newest_lsn(space), std::cmp::Reverse(space.path.as_os_str().len()));
    let older = if standing(&space) > standing(kept) { std::mem::replace(kept, space) } else { space };
    findings.push(older_copy(&older.path, &kept.path));
}

fn older_copy(older: &Path, newest: &Path) -> Finding {
    let error =
        Error::new(format!("it is a copy of {}, and no newer, so that file is taken for the table", newest.display()));
    Kind::Copy.with(error.in_file(older).hint("Name this file itself to read it"))
}

/// The table that a file's name and folder suggest.
fn named_after(path: &Path) -> Entry {
    let is_leftover = file_name::is_leftover(path);
    let leftover = || Error::new("it is left over from an ALTER TABLE, and is not a table").in_file(path);
    Entry {
        schema: file_name::schema(path),
        name: file_name::table(path),
        role: if is_leftover { Role::Leftover } else { Role::Table },
        path: path.to_owned(),
        bytes: 0,
        remarks: is_leftover.then(|| Kind::Copy.with(leftover())).into_iter().collect(),
        place: Place::Nowhere(leftover()),
    }
}

fn unreadable(path: &Path, error: Error) -> Entry {
    Entry { place: Place::Nowhere(error), ..named_after(path) }
}

/// `None` for a view, and for the tables of `performance_schema`, which are not stored.
fn without_space(path: &Path) -> Option<Entry> {
    let file = read_file(path);
    if file.as_ref().is_ok_and(|file| file.starts_with(b"TYPE=VIEW")) || file_name::schema(path) == "performance_schema"
    {
        return None;
    }
    let name = named_after(path).full_name();
    let error = match file.and_then(|file| dictionary::parse(&file, path, FRM_SERVER)) {
        Ok(_) => {
            Error::new(format!("table {name} has no .ibd beside it, and may be in ibdata1 or a general tablespace"))
                .hint("Give the whole data directory")
        }
        Err(error) => Error::new(error.cause()).context(format!("table {name}")),
    };
    Some(unreadable(path, error.in_file(path)))
}

/// Where several files hold a table of one name, makes all but the likeliest copies, and tells the table of them.
/// The tables that a server's dictionary gives come first, and are never copies of files.
pub(super) fn settle_copies(entries: &mut [Entry], standing: impl Fn(&Entry) -> (bool, u64, bool)) {
    let mut by_name: BTreeMap<(String, String), Vec<usize>> = BTreeMap::new();
    for (position, entry) in entries.iter().enumerate().filter(|(_, entry)| entry.role != Role::Hidden) {
        by_name.entry((entry.schema.clone(), entry.name.clone())).or_default().push(position);
    }
    for rivals in by_name.into_values().filter(|rivals| rivals.len() > 1) {
        let is_listed = |entry: &Entry| matches!(entry.place, Place::Dictionary { .. });
        let rank = |at: &&usize| {
            let entry = &entries[**at];
            (
                entry.role == Role::Table,
                is_listed(entry),
                entry.refusal().is_none(),
                standing(entry),
                std::cmp::Reverse(**at),
            )
        };
        let Some(&best) = rivals.iter().max_by_key(rank) else { continue };
        for at in rivals.into_iter().filter(|at| *at != best) {
            if entries[at].role == Role::Table {
                entries[at].remarks = vec![older_copy(&entries[at].path, &entries[best].path)];
                entries[at].role = Role::Copy;
            }
            if !is_listed(&entries[best]) {
                let remarks = entries[at].remarks.clone();
                entries[best].remarks.extend(remarks);
            }
        }
    }
}
