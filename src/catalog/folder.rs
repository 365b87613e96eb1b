//! The tablespaces below some paths, with each table's partitions together.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::catalog::dictionary::{self, Definition, file_name, sdi};
use crate::storage::tablespace::{MappedFile, Tablespace, identify};
use crate::support::error::Error;
use crate::support::text::read_file;

#[derive(Default)]
pub(crate) struct Listing {
    /// A file each, or all partitions of one table.
    pub groups: Vec<Vec<PathBuf>>,
    /// Folders that could not be read.
    pub errors: Vec<Error>,
    /// Each `.frm` and system tablespace.
    definitions: Vec<PathBuf>,
}

impl Listing {
    /// The InnoDB tables that have no file of their own in the listing, so that none is missed without a word.
    pub fn tables_elsewhere(&self) -> impl Iterator<Item = Error> {
        let stem = |path: &PathBuf| path.with_file_name(file_name::stem(path));
        let listed: BTreeSet<PathBuf> = self.groups.iter().flatten().map(stem).collect();
        self.definitions.iter().filter(move |path| !listed.contains(&stem(path))).flat_map(|path| {
            let is_frm = path.extension().is_some();
            let place = if is_frm {
                "has no .ibd beside it, and may be in ibdata1 or a general tablespace"
            } else {
                "is in the system tablespace, which is not supported"
            };
            let tables = if is_frm {
                read_file(path).and_then(|file| dictionary::parse(&file, path, 50700)).ok()
            } else {
                in_system_space(path)
            };
            tables
                .into_iter()
                .flatten()
                .map(move |found| Error::new(format!("table {} {place}", found.table.full_name())).in_file(path))
        })
    }
}

fn in_system_space(path: &Path) -> Option<Vec<Definition>> {
    let file = Arc::new(MappedFile::open(path).ok()?);
    let (size, id) = identify::by_header(file.bytes())?;
    Some(sdi::definitions(&Arc::new(Tablespace::new(path, file, None, size, id, None).ok()?)).0)
}

/// Whether a file found in a folder should hold tables. A `.ibd` should, whatever is left of it.
pub(crate) fn holds_tables(path: &Path) -> bool {
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("ibd") => true,
        // The doublewrite buffer can start with a copy of a table's first page.
        Some("dblwr" | "bdblwr") => false,
        _ => {
            let mut start = Vec::new();
            let _ = std::fs::File::open(path).and_then(|file| file.take(4 << 16).read_to_end(&mut start));
            identify::by_header(&start).is_some() && identify::foreign(&start, "").is_none()
        }
    }
}

pub(crate) fn nothing_in(path: &Path) -> Error {
    Error::new("it holds no tablespace").in_file(path).hint("Give a data directory, or a table's .ibd file")
}

/// A file that is named itself is always listed.
pub(crate) fn list(paths: &[PathBuf]) -> Listing {
    let mut listing = Listing::default();
    let mut group_of: BTreeMap<PathBuf, usize> = BTreeMap::new();
    let mut add = |file: PathBuf, groups: &mut Vec<Vec<PathBuf>>| {
        let table =
            file_name::partition(&file).map_or(file.clone(), |_| file.with_file_name(file_name::stem(&file) + "#p#"));
        let position = *group_of.entry(table).or_insert(groups.len());
        match groups.get_mut(position) {
            Some(group) if group.contains(&file) => {}
            Some(group) => group.push(file),
            None => groups.push(vec![file]),
        }
    };
    for path in paths {
        if !path.is_dir() {
            add(path.clone(), &mut listing.groups);
            continue;
        }
        // A database's folder is often a link to another disk.
        for entry in walkdir::WalkDir::new(path).follow_links(true).sort_by_file_name() {
            match entry {
                Ok(entry) if entry.file_type().is_file() && holds_tables(entry.path()) => {
                    add(entry.into_path(), &mut listing.groups)
                }
                Ok(entry)
                    if entry.file_name() == "ibdata1" || entry.path().extension().is_some_and(|end| end == "frm") =>
                {
                    listing.definitions.push(entry.into_path())
                }
                Ok(_) => {}
                Err(error) => {
                    let at = error.path().unwrap_or(path);
                    let is_other_link = at.is_symlink() && at.extension().is_none_or(|extension| extension != "ibd");
                    if let Some(cause) = error.io_error().filter(|_| !is_other_link) {
                        listing.errors.push(Error::new(cause.to_string()).in_file(at));
                    }
                }
            }
        }
    }
    listing
}
