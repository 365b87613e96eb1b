//! A server's tablespaces, as its crash recovery would leave them.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::directory::{DICTIONARY_SPACE, Directory, SYSTEM_SPACE};
use crate::catalog::dictionary::{Options, server_version};
use crate::catalog::folder;
use crate::catalog::open::StoredPart;
use crate::model::schema::{ASSUMED_MARIADB, is_mariadb_version};
use crate::storage::recovery::Recovery;
use crate::storage::tablespace::Tablespace;
use crate::storage::undo::UndoLogs;
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};

const LEGACY_SERVER: u32 = 50700;

pub(crate) struct Spaces<'a> {
    pub directory: Directory,
    pub options: &'a Options,
    /// Both are `None` with `--as-stored`.
    pub recovery: Option<Arc<Recovery>>,
    pub undo: Option<Arc<UndoLogs>>,
    pub undo_spaces: Vec<Arc<Tablespace>>,
    /// What is wrong with the logs.
    pub findings: Vec<Finding>,
    /// The spaces that many tables share stay open.
    shared: Mutex<BTreeMap<u32, Arc<Tablespace>>>,
    by_name: HashMap<String, Vec<PathBuf>>,
    /// Made only when a file is not where its name says, since it reads every file's first page.
    by_id: OnceLock<BTreeMap<u32, Vec<PathBuf>>>,
}

/// A path's folder and name. Letter case is ignored: 8.0 spells `#P#` both ways.
fn short_name(path: &Path) -> String {
    let text = path.to_string_lossy().replace('\\', "/").to_lowercase();
    let mut names = text.rsplit('/').filter(|name| *name != ".");
    let (file, folder) = (names.next().unwrap_or_default(), names.next().unwrap_or_default());
    format!("{folder}/{file}")
}

impl<'a> Spaces<'a> {
    pub fn open(directory: Directory, options: &'a Options) -> Self {
        let recover = || Recovery::open(&directory.log_folder, &directory.system_files, options.keyring.as_ref());
        let recovery = (!options.as_stored).then(recover).map(Arc::new);
        let mut by_name: HashMap<String, Vec<PathBuf>> = HashMap::new();
        for file in &directory.table_files {
            by_name
                .entry(short_name(file.strip_prefix(&directory.path).unwrap_or(file)))
                .or_default()
                .push(file.clone());
        }
        let findings = recovery.iter().flat_map(|recovery| recovery.findings()).cloned().collect();
        let (undo, undo_spaces, shared, by_id) = Default::default();
        let mut spaces = Self { directory, options, recovery, undo, undo_spaces, findings, shared, by_name, by_id };
        // The logs themselves name the undo spaces that are missing or cannot be opened.
        let undo_files = spaces.directory.undo_files.iter();
        spaces.undo_spaces = undo_files.filter_map(|file| spaces.open_files(std::slice::from_ref(file)).ok()).collect();
        if !options.as_stored {
            spaces.open_undo();
        }
        spaces
    }

    fn open_undo(&mut self) {
        match self.system() {
            Ok(system) => {
                let logs = UndoLogs::open(system, self.undo_spaces.clone());
                self.findings.extend(logs.findings().iter().cloned());
                self.undo = Some(logs);
            }
            Err(error) => {
                let consequence = "no transaction can be rolled back, so any table may hold uncommitted rows";
                self.findings.push(Kind::Undo.with(error.also(consequence)));
            }
        }
    }

    pub fn open_files(&self, paths: &[PathBuf]) -> Result<Arc<Tablespace>> {
        let keyring = self.options.keyring.as_ref();
        let space = match &self.recovery {
            Some(recovery) => recovery.open_space(paths, keyring),
            None => Tablespace::open_any(paths, keyring),
        };
        space.map(Arc::new)
    }

    fn keeping_shared(&self, id: u32, open: impl FnOnce() -> Result<Arc<Tablespace>>) -> Result<Arc<Tablespace>> {
        let shared = || self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(space) = shared().get(&id) {
            return Ok(space.clone());
        }
        let space = open()?;
        if space.is_shared() {
            shared().insert(id, space.clone());
        }
        Ok(space)
    }

    fn own_files(&self, id: u32, files: &[PathBuf], usual_name: &str) -> Result<Arc<Tablespace>> {
        let absent = || Error::new(format!("it has no {usual_name}")).in_file(&self.directory.path);
        self.keeping_shared(id, || if files.is_empty() { Err(absent()) } else { self.open_files(files) })
    }

    pub fn system(&self) -> Result<Arc<Tablespace>> {
        self.own_files(SYSTEM_SPACE, &self.directory.system_files, "ibdata1")
    }

    pub fn dictionary(&self) -> Result<Arc<Tablespace>> {
        self.own_files(DICTIONARY_SPACE, self.directory.dictionary_file.as_slice(), "mysql.ibd")
    }

    /// The server, as near as its files show. In the old page format MariaDB's look like MySQL's.
    pub fn version(&self) -> u32 {
        let has_aria_log = self.directory.path.join("aria_log_control").is_file();
        let by_pages = self.system().map_or(LEGACY_SERVER, |system| server_version(&system));
        if has_aria_log && by_pages < 80000 { ASSUMED_MARIADB } else { by_pages }
    }

    pub fn is_mariadb(&self) -> bool {
        is_mariadb_version(self.version())
    }

    /// The file that holds a part, or that has its name.
    pub fn file_of(&self, part: &StoredPart) -> Option<PathBuf> {
        match self.namesakes(part)[..] {
            [only] => Some(only.clone()),
            _ => self.of(part).ok().map(|space| space.path.clone()),
        }
    }

    pub fn space_id(&self, file: &Path) -> Option<u32> {
        let by_header = self.recovery.as_ref().map_or_else(|| folder::space_id(file), |logs| logs.space_id(file));
        by_header.or_else(|| Some(self.open_files(&[file.to_owned()]).ok()?.id))
    }

    /// The user's files that have the name which the dictionary gives a part's file, the likeliest first.
    pub fn namesakes(&self, part: &StoredPart) -> Vec<&PathBuf> {
        let Some(named) = &part.file else { return Vec::new() };
        let mut files: Vec<&PathBuf> = self.by_name.get(&short_name(named)).into_iter().flatten().collect();
        let in_place = self.directory.path.join(named);
        files.sort_by_key(|file| (**file != in_place, file.file_name() != named.file_name()));
        files
    }

    fn with_id(&self, id: u32) -> &[PathBuf] {
        let all = self.by_id.get_or_init(|| {
            let mut all: BTreeMap<u32, Vec<PathBuf>> = BTreeMap::new();
            for file in &self.directory.table_files {
                self.space_id(file).into_iter().for_each(|id| all.entry(id).or_default().push(file.clone()));
            }
            all
        });
        all.get(&id).map_or(&[], Vec::as_slice)
    }

    /// The space that holds a table or a partition.
    pub fn of(&self, part: &StoredPart) -> Result<Arc<Tablespace>> {
        match part.space_id {
            SYSTEM_SPACE => self.system(),
            DICTIONARY_SPACE => self.dictionary(),
            id => self.keeping_shared(id, || self.find(part)),
        }
    }

    fn find(&self, part: &StoredPart) -> Result<Arc<Tablespace>> {
        let mut fault = None;
        for file in self.namesakes(part) {
            match self.open_files(std::slice::from_ref(file)) {
                Ok(space) if space.id == part.space_id => return Ok(space),
                Ok(space) => _ = fault.get_or_insert_with(|| other_space(&space, part)),
                Err(error) => _ = fault.get_or_insert(error),
            }
        }
        let opened =
            self.with_id(part.space_id).iter().filter_map(|file| self.open_files(std::slice::from_ref(file)).ok());
        let mut found: Vec<Arc<Tablespace>> = opened.filter(|space| part.could_be_in(space)).collect();
        if found.len() > 1 {
            found.sort_by_cached_key(|space| folder::newest_lsn(space));
        }
        found.pop().ok_or_else(|| fault.unwrap_or_else(|| self.no_file(part)))
    }

    fn no_file(&self, part: &StoredPart) -> Error {
        let name = part.file.as_ref().map_or(String::new(), |file| format!(", {},", file.display()));
        Error::new(format!("the file of space {}{name} is missing", part.space_id))
            .in_file(&self.directory.path)
            .hint("If it lies elsewhere, give its folder after the data directory")
    }
}

fn other_space(space: &Tablespace, part: &StoredPart) -> Error {
    Error::new(format!("it holds space {}, and the dictionary gives the table space {}", space.id, part.space_id))
        .in_file(&space.path)
        .hint("It may be from another server, or an older table of that name: name the file itself to read it")
}
