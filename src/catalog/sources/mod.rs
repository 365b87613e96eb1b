//! The one place that turns the user's paths into tables: files, partitions, folders and data directories, with
//! `--dict`, `--table` and `--keyring`. Every command and the library start here.

mod entry;
mod former;
mod groups;
mod listing;
mod loose;
mod paths;
mod surroundings;

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::dictionary::{ASSUMED_SERVER, Definition, Input, Options};
use super::open::{Files, OpenTable};
use super::server::{Listed, Role, Server, Spaces};
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};
pub(crate) use entry::Entry;
use entry::{Place, closeness, closest};
pub(crate) use groups::{Given, Group};
use loose::Opener;

pub(crate) struct Sources<'a> {
    paths: Vec<PathBuf>,
    pub options: &'a Options,
    /// The data directories among the paths or below them.
    pub servers: Vec<Server<'a>>,
    /// For each, whether the user named only its `ibdata1`.
    is_only_system_space: Vec<bool>,
    /// The other files that the user named, and those in folders that are no data directory.
    named: Vec<PathBuf>,
    sought: Vec<PathBuf>,
    /// The folders that could not be read.
    pub errors: Vec<Error>,
    entries: OnceLock<Vec<Entry>>,
    surroundings: surroundings::Surroundings<'a>,
}

/// A definition, with what was met in reading it.
pub(crate) struct Defined {
    pub definition: Definition,
    pub findings: Vec<Finding>,
    pub notes: Vec<String>,
}

impl<'a> Sources<'a> {
    /// Does the crash recovery of each data directory, and reads its list of tables. It opens no table's file.
    pub fn open(paths: &[PathBuf], options: &'a Options) -> Self {
        let paths::Sorted { directories, named, sought, errors } = paths::sort(paths);
        let open = |(directory, is_only_system)| (Server::open(Spaces::open(directory, options)), is_only_system);
        let (servers, is_only_system_space) = directories.into_iter().map(open).unzip();
        let (entries, surroundings) = Default::default();
        Self {
            paths: paths.to_vec(),
            options,
            servers,
            is_only_system_space,
            named,
            sought,
            errors,
            entries,
            surroundings,
        }
    }

    pub fn first_path(&self) -> &Path {
        self.paths.first().map_or(Path::new(""), PathBuf::as_path)
    }

    /// Whether the user named only tables' files and definitions: no folder, and no `ibdata1`.
    pub fn are_plain_files(&self) -> bool {
        self.servers.is_empty() && self.named.len() == self.paths.len()
    }

    /// Whether the user named this file itself.
    pub fn is_named(&self, file: &Path) -> bool {
        self.named.iter().any(|named| named == file)
    }

    pub fn is_one_file(&self) -> bool {
        self.are_plain_files() && self.paths.len() == 1
    }

    /// The one data directory, for a command that needs its logs.
    pub fn server(&self) -> Result<&Server<'a>> {
        match &self.servers[..] {
            [only] => Ok(only),
            [] => Err(Error::new("it is not a data directory").hint("Give the folder that has ibdata1 and the logs")),
            _ => Err(Error::new("it holds several data directories").hint("Give one of them")),
        }
        .map_err(|error| error.in_file(self.first_path()))
    }

    fn opener(&self, server: Option<usize>) -> Opener<'_, 'a> {
        Opener { server: server.map(|at| (at, &self.servers[at])), options: self.options }
    }

    /// Every table, those that cannot be read too. Files that no dictionary gives are opened once, to be named.
    pub fn entries(&self) -> &[Entry] {
        self.entries.get_or_init(|| self.list())
    }

    /// The files of an entry, with its remarks among their findings.
    pub fn files(&self, entry: &Entry) -> Result<Files<'a>> {
        let mut files = match &entry.place {
            Place::Dictionary { server, table } => {
                self.servers[*server].files(&self.servers[*server].tables[*table])?
            }
            Place::Files { server, paths, definition } => {
                let mut files = self.opener(*server).files(paths)?.settled_on(definition.clone());
                files.should_be_whole = !self.is_named(&entry.path);
                files
            }
            Place::Nowhere(error) => return Err(error.clone()),
        };
        files.findings.extend(entry.remarks.iter().cloned());
        Ok(files)
    }

    pub fn open_table(&self, entry: &Entry) -> Result<OpenTable> {
        self.table_in(&self.files(entry)?)
    }

    /// The table that the user means in some files.
    pub fn table_in(&self, files: &Files<'_>) -> Result<OpenTable> {
        let mut table = files.table()?;
        if !files.is_in_data_directory {
            table.findings.extend(self.surroundings.warning(&table, self.options));
        }
        Ok(table)
    }

    /// `--table`, or else the name of the one table in `--dict`.
    pub fn wanted_name(&self) -> Option<String> {
        let only_in_dict = || {
            let definitions = self.options.supplied(self.options.dict.as_ref()?, ASSUMED_SERVER).ok()?;
            if let [only] = &definitions[..] { Some(only.table.full_name()) } else { None }
        };
        self.options.table.clone().or_else(only_in_dict)
    }

    /// The table of that name that a server's dictionary gives. Finding it costs no look at any other file.
    fn listed(&self, wanted: &str) -> Option<(&Server<'a>, &Listed)> {
        let all = (0..self.servers.len())
            .flat_map(|at| self.listed_tables(at).map(move |(_, table)| (&self.servers[at], table)));
        let rank = |(_, table): &(_, &Listed)| closeness(wanted, (&table.schema, &table.name, table.role));
        let found = closest(all.filter(|(_, table)| table.role != Role::Leftover), rank);
        if let [only] = found[..] { Some(only) } else { None }
    }

    fn chosen_entry(&self, wanted: Option<&str>) -> Result<&Entry> {
        entry::pick(self.entries(), wanted).map_err(|error| error.in_file(self.first_path()))
    }

    /// The files of the one table that the user means. For `ibdata1` with no table named, that space with all of its.
    pub fn chosen(&self) -> Result<Files<'a>> {
        if self.are_plain_files() {
            let files = Files::open(&self.paths, self.options)?;
            let by_dictionary = files.lacks_definition().then(|| surroundings::described(&files, self.options));
            return Ok(by_dictionary.flatten().unwrap_or(files));
        }
        let wanted = self.wanted_name();
        if let Some((server, table)) = wanted.as_ref().and_then(|name| self.listed(name)) {
            return server.files(table);
        }
        match (&self.servers[..], &self.is_only_system_space[..]) {
            ([server], [true]) if wanted.is_none() && server.has_whole_dictionary() => {
                Ok(server.shared_files(server.spaces.system()?, |_| true))
            }
            _ => self.files(self.chosen_entry(wanted.as_deref())?),
        }
    }

    /// The one table that the user means, with the damage met on the way.
    pub fn table(&self) -> Result<OpenTable> {
        self.table_in(&self.chosen()?)
    }

    /// The content of the one file that the user named, if it is a `.frm`, JSON or SQL. A pipe gives it only once.
    pub fn text(&self) -> Result<Option<Vec<u8>>> {
        let Some(path) = self.paths.first().filter(|_| self.is_one_file()) else { return Ok(None) };
        Ok(if let Input::Definition(text) = Input::open(path, self.options.keyring.as_ref())? {
            Some(text)
        } else {
            None
        })
    }

    /// The definition of the one table that the user means. `text` is what [`Self::text`] gave.
    pub fn definition(&self, text: Option<&[u8]>) -> Result<Defined> {
        let path = self.first_path();
        if let Some(text) = text {
            let definition = self.options.pick(&self.options.parse(text, path, ASSUMED_SERVER)?, path)?;
            return Ok(Defined { definition, findings: Vec::new(), notes: Vec::new() });
        }
        // A dictionary can define a table whose file is gone.
        let listed =
            self.options.table.as_ref().filter(|_| self.options.dict.is_none()).and_then(|name| self.listed(name));
        let (definition, files) = match listed {
            Some((server, table)) => server.definition(table)?,
            None => self.chosen().and_then(|files| Ok((files.definition()?, files)))?,
        };
        let changes = files.spaces.iter().filter_map(|space| space.check_unchanged().err());
        let findings = files.dictionary_damage().chain(changes.map(|error| Kind::Unreadable.with(error))).collect();
        Ok(Defined { definition, findings, notes: files.notes })
    }
}
