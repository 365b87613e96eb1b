//! The files below a folder, and what their first pages say.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::dictionary::file_name;
use crate::storage::tablespace::{MappedFile, Tablespace, foreign, identify};
use crate::support::error::Error;

/// Every file below a folder, by name. Folders that cannot be read go to `errors`.
pub(crate) fn files_below(folder: &Path, errors: &mut Vec<Error>) -> Vec<PathBuf> {
    let mut files = Vec::new();
    // A database's folder is often a link to another disk.
    for entry in walkdir::WalkDir::new(folder).follow_links(true).sort_by_file_name() {
        match entry {
            Ok(entry) if entry.file_type().is_file() => files.push(entry.into_path()),
            Ok(_) => {}
            Err(error) => {
                let at = error.path().unwrap_or(folder);
                let is_other_link = at.is_symlink() && !has_extension(at, "ibd");
                let cause = error.io_error().filter(|_| !is_other_link);
                errors.extend(cause.map(|cause| Error::new(cause.to_string()).in_file(at)));
            }
        }
    }
    files
}

/// The files that are at most `depth` folders down, with no word of those that cannot be read.
pub(crate) fn files_within(folder: &Path, depth: usize) -> Vec<PathBuf> {
    let entries = walkdir::WalkDir::new(folder).follow_links(true).max_depth(depth).sort_by_file_name().into_iter();
    entries.flatten().filter(|entry| entry.file_type().is_file()).map(walkdir::DirEntry::into_path).collect()
}

pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own == extension)
}

/// The space that a file holds, where its page 0 is sound.
pub(crate) fn space_id(path: &Path) -> Option<u32> {
    identify::by_header(MappedFile::open(path).ok()?.bytes()).map(|(_, id)| id)
}

/// Whether a file found in a folder should hold tables. A `.ibd` should, whatever is left of it.
pub(crate) fn holds_tables(path: &Path) -> bool {
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("ibd") => true,
        // The doublewrite buffer can start with a copy of a table's first page.
        Some("dblwr" | "bdblwr" | "frm" | "MYD" | "MYI" | "MAD" | "MAI" | "sdi") => false,
        _ => MappedFile::open(path).is_ok_and(|file| {
            let bytes = file.bytes();
            let is_tablespace = identify::by_header(bytes).is_some() && identify::foreign(bytes, "").is_none();
            // Packers and ransomware add to a file's name.
            let was_tablespace = path.file_name().is_some_and(|name| name.to_string_lossy().contains(".ibd."));
            is_tablespace || was_tablespace && (foreign::packed(bytes).is_some() || identify::space_in(bytes).is_ok())
        }),
    }
}

/// When the space was last written, which tells the newer of two copies. It reads every page's header.
pub(crate) fn newest_lsn(space: &Tablespace) -> u64 {
    let pages = space.page_numbers().map(|number| (number, space.stored(number)));
    let mut ages: Vec<(u64, u32)> = pages.map(|(number, page)| (page.lsn(), number)).collect();
    ages.sort_unstable();
    // A damaged page can claim any age.
    ages.into_iter().rev().find(|(_, number)| space.page(*number).is_ok()).map_or(0, |(lsn, _)| lsn)
}

pub(crate) fn nothing_in(path: &Path) -> Error {
    Error::new("it holds no tablespace").in_file(path).hint("Give a data directory, or a table's .ibd file")
}

/// Each file alone, but all partitions of one table together.
pub(crate) fn by_table(files: impl IntoIterator<Item = PathBuf>) -> Vec<Vec<PathBuf>> {
    let (mut groups, mut position_of) = (Vec::<Vec<PathBuf>>::new(), BTreeMap::new());
    for file in files {
        let is_partition = file_name::partition(&file).is_some() && !file_name::is_leftover(&file);
        let table = if is_partition { file.with_file_name(file_name::stem(&file) + "#p#") } else { file.clone() };
        let position = *position_of.entry(table).or_insert(groups.len());
        match groups.get_mut(position) {
            Some(group) if group.contains(&file) => {}
            Some(group) => group.push(file),
            None => groups.push(vec![file]),
        }
    }
    groups
}
