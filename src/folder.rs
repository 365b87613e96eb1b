//! The tablespaces below some paths, with each table's partitions together.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::dictionary::file_name;
use crate::error::Error;
use crate::tablespace::identify;

#[derive(Default)]
pub(crate) struct Listing {
    /// A file each, or all partitions of one table.
    pub groups: Vec<Vec<PathBuf>>,
    /// Folders that could not be read.
    pub errors: Vec<Error>,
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
