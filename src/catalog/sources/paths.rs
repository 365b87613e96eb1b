//! What each of the user's paths is: a file, a folder of files, or a data directory.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::catalog::folder::{self, has_extension};
use crate::catalog::server::directory::{self, Directory, folder_of};
use crate::support::error::Error;

#[derive(Default)]
pub(super) struct Sorted {
    /// Each with whether the user named only its `ibdata1`.
    pub directories: Vec<(Directory, bool)>,
    /// The files that the user named, but for system tablespaces.
    pub named: Vec<PathBuf>,
    /// The tablespaces and `.frm` files in folders that are no data directory.
    pub sought: Vec<PathBuf>,
    /// Folders that could not be read.
    pub errors: Vec<Error>,
}

pub(super) fn sort(paths: &[PathBuf]) -> Sorted {
    let (mut sorted, mut below, mut system_files) = (Sorted::default(), Vec::new(), Vec::new());
    for path in paths {
        match path {
            folder if folder.is_dir() => below.extend(folder::files_below(folder, &mut sorted.errors)),
            file if directory::starts_system_space(file) => system_files.push(file),
            file => sorted.named.push(file.clone()),
        }
    }
    let roots = roots(&below);
    let root_of =
        |file: &Path| roots.iter().filter(|root| file.starts_with(root)).max_by_key(|root| root.as_os_str().len());
    let outside: Vec<PathBuf> = below.iter().filter(|file| root_of(file).is_none()).cloned().collect();
    for root in &roots {
        let mut files: Vec<PathBuf> = below.iter().filter(|file| root_of(file) == Some(root)).cloned().collect();
        // With several servers, nothing tells whose the other files are.
        if roots.len() == 1 {
            files.extend(outside.iter().chain(&sorted.named).chain(system_files.drain(..)).cloned());
        }
        sorted.directories.push((Directory::new(root, &files, None), false));
    }
    if roots.len() == 1 {
        sorted.named.clear();
    } else {
        sorted.sought =
            outside.into_iter().filter(|file| has_extension(file, "frm") || folder::holds_tables(file)).collect();
    }
    for file in system_files {
        let directory = Directory::around_system_file(file);
        sorted.named.retain(|named| !directory.system_files.contains(named));
        sorted.directories.push((directory, true));
    }
    sorted
}

/// The data directories among the folders of some files. `innodb_data_home_dir` gives `ibdata1` a folder of its own,
/// which is then no second server.
fn roots(files: &[PathBuf]) -> Vec<PathBuf> {
    let marked: BTreeSet<&Path> =
        files.iter().filter(|file| directory::marks_directory(file)).map(|file| folder_of(file)).collect();
    let has_tables = |root: &Path| root.join("mysql.ibd").is_file() || root.join("mysql").is_dir();
    let whole: Vec<PathBuf> = marked.iter().filter(|root| has_tables(root)).map(|root| root.to_path_buf()).collect();
    let lacks_system_space =
        |root: &PathBuf| !files.iter().any(|file| folder_of(file) == root && directory::starts_system_space(file));
    match &whole[..] {
        [only] if marked.len() == 2 && lacks_system_space(only) => whole,
        _ => marked.into_iter().map(Path::to_owned).collect(),
    }
}
