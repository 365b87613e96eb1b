//! The files of a data directory, told apart by their names and first pages.

use std::path::{Path, PathBuf};

use crate::catalog::folder;

pub(crate) const SYSTEM_SPACE: u32 = 0;
pub(crate) const DICTIONARY_SPACE: u32 = 0xFFFF_FFFE;
const DICTIONARY_FILE: &str = "mysql.ibd";
const FIRST_SYSTEM_FILE: &str = "ibdata1";

#[derive(Default, Clone)]
pub(crate) struct Directory {
    pub path: PathBuf,
    /// `ibdata1` and the files that continue it.
    pub system_files: Vec<PathBuf>,
    /// `mysql.ibd`, from 8.0 on.
    pub dictionary_file: Option<PathBuf>,
    pub undo_files: Vec<PathBuf>,
    /// The folder of the redo log.
    pub log_folder: PathBuf,
    /// Every other file that should hold tables, in it or among the user's other paths.
    pub table_files: Vec<PathBuf>,
    /// Each `.frm` in a database's folder.
    pub definition_files: Vec<PathBuf>,
}

fn name_of(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

/// The folder that a file is in, as a path that can be opened.
pub(crate) fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Whether a file is the first of a system tablespace. `innodb_data_file_path` can give it any name.
pub(crate) fn starts_system_space(file: &Path) -> bool {
    let could_be = file
        .extension()
        .is_none_or(|extension| !["ibd", "frm", "dblwr", "bdblwr"].iter().any(|other| extension == *other));
    could_be && file.is_file() && (name_of(file) == FIRST_SYSTEM_FILE || folder::space_id(file) == Some(0))
}

/// `undo_001`, `undo001` and `name.ibu`.
pub(crate) fn is_undo_file(file: &Path) -> bool {
    let number = name_of(file).strip_prefix("undo").map(|rest| rest.trim_start_matches('_'));
    number.is_some_and(|number| number.parse::<u16>().is_ok()) || file.extension().is_some_and(|end| end == "ibu")
}

/// Whether a file shows that its folder is a data directory.
pub(crate) fn marks_directory(file: &Path) -> bool {
    match name_of(file) {
        FIRST_SYSTEM_FILE => true,
        // A user's table can have that name too.
        DICTIONARY_FILE => folder::space_id(file).is_none_or(|id| id == DICTIONARY_SPACE),
        name => name.starts_with("ibdata") && starts_system_space(file),
    }
}

/// The data directory that a table's file lies in.
pub(crate) fn around(file: &Path) -> Option<PathBuf> {
    let near = folder_of(file);
    let above = if near.file_name().is_some() { folder_of(near).to_owned() } else { near.join("..") };
    [near.to_owned(), above].into_iter().find(|folder| folder.join(FIRST_SYSTEM_FILE).is_file())
}

/// `ibdata1`, and then `ibdata2` and so on for as long as they are there.
fn system_run(first: &Path) -> Vec<PathBuf> {
    let name = name_of(first);
    let stem = name.trim_end_matches(|character: char| character.is_ascii_digit());
    let digits = &name[stem.len()..];
    let Ok(start) = digits.parse::<u16>() else { return vec![first.to_owned()] };
    let later = (u32::from(start) + 1..)
        .map(|number| first.with_file_name(format!("{stem}{number:0width$}", width = digits.len())));
    std::iter::once(first.to_owned()).chain(later.take_while(|file| file.is_file())).collect()
}

fn is_redo_file(file: &Path) -> bool {
    name_of(file) == "ib_logfile0" || name_of(file).starts_with("#ib_redo")
}

impl Directory {
    /// `files` are all that lie below `path`, and after them those of the user's other paths: the server's options
    /// can put its logs and its system tablespace elsewhere.
    pub fn new(path: &Path, files: &[PathBuf], named_system_file: Option<&Path>) -> Self {
        let is_at_top = |file: &&PathBuf| folder_of(file) == path;
        let by_name = || files.iter().find(|file| name_of(file) == FIRST_SYSTEM_FILE);
        let by_content = || files.iter().filter(is_at_top).find(|file| starts_system_space(file));
        let at_top = files.iter().filter(is_at_top).find(|file| name_of(file) == FIRST_SYSTEM_FILE);
        let first = named_system_file.or_else(|| at_top.or_else(by_content).or_else(by_name).map(PathBuf::as_path));
        let mut directory = Self {
            path: path.to_owned(),
            system_files: first.map(system_run).unwrap_or_default(),
            log_folder: log_folder(path, files),
            ..Self::default()
        };
        files.iter().for_each(|file| directory.sort(file));
        directory
    }

    /// The directory that a system tablespace's first file lies in.
    pub fn around_system_file(file: &Path) -> Self {
        Self::new(folder_of(file), &all_but_tables(folder_of(file)), Some(file))
    }

    pub fn without_tables(path: &Path) -> Self {
        Self::new(path, &all_but_tables(path), None)
    }

    fn sort(&mut self, file: &Path) {
        let folder = folder_of(file);
        if self.system_files.iter().any(|system| name_of(system) == name_of(file)) {
            return;
        }
        if name_of(file) == DICTIONARY_FILE && folder == self.path {
            self.dictionary_file = Some(file.to_owned());
        } else if is_undo_file(file) {
            self.undo_files.push(file.to_owned());
        } else if file.extension().is_some_and(|extension| extension == "frm") {
            self.definition_files.extend((folder_of(folder) == self.path).then(|| file.to_owned()));
        } else if !is_redo_file(file) && folder::holds_tables(file) {
            self.table_files.push(file.to_owned());
        }
    }
}

/// The logs, the shared tablespaces and the definitions.
fn all_but_tables(path: &Path) -> Vec<PathBuf> {
    let is_needed = |file: &PathBuf| folder_of(file) == path || folder::has_extension(file, "frm");
    folder::files_within(path, 2).into_iter().filter(is_needed).collect()
}

/// The directory's own log comes before one that lies deeper, or among the other paths.
fn log_folder(path: &Path, files: &[PathBuf]) -> PathBuf {
    let home = |file: &PathBuf| match folder_of(file) {
        folder if name_of(folder) == "#innodb_redo" => folder_of(folder).to_owned(),
        folder => folder.to_owned(),
    };
    let homes: Vec<PathBuf> = files.iter().filter(|file| is_redo_file(file)).map(home).collect();
    homes.first().filter(|_| !homes.iter().any(|home| home == path)).cloned().unwrap_or_else(|| path.to_owned())
}
