//! Which definition describes a tablespace: `--dict`, its own SDI, the first partition's, or the `.frm` beside it.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::{ASSUMED_SERVER, Definition, Input, file_name, parse, pick, sdi};
use crate::model::charset::Collation;
use crate::model::schema::{ASSUMED_MARIADB, Table};
use crate::storage::tablespace::{Keyring, Tablespace};
use crate::support::error::{Error, Result};
use crate::support::finding::Finding;

/// How the user said to open tables.
#[derive(Default)]
pub(crate) struct Options {
    pub dict: Option<PathBuf>,
    pub table: Option<String>,
    pub keyring: Option<Keyring>,
    /// The clustered index's root page, for a shared file with no SDI.
    pub root: Option<u32>,
    /// Whether to accept a definition that fits the pages but gives unlikely values.
    pub trust_dict: bool,
    /// Whether to read a data directory's files as they lie, with no crash recovery.
    pub as_stored: bool,
    /// For a CREATE TABLE that names no character set.
    pub default_collation: Option<&'static Collation>,
    /// The tables of `--dict`, as read for a server version: a folder of files shares one reading.
    pub supplied: Mutex<Option<(u32, Vec<Definition>)>>,
}

/// What is known of the tables in a tablespace.
pub(crate) struct Found {
    /// Those of the file's own SDI.
    pub own: Vec<Definition>,
    /// What was wrong with that SDI.
    pub findings: Vec<Finding>,
}

impl Found {
    pub fn in_space(space: &Arc<Tablespace>) -> Self {
        let (own, findings) = sdi::definitions(space);
        Self {
            own,
            findings: findings.into_iter().map(|found| found.map(|error| error.in_file(&space.path))).collect(),
        }
    }

    fn missing(&self, space: &Tablespace) -> Error {
        let error = match (self.findings.first(), space.header) {
            (Some(finding), _) => finding.error.clone(),
            (None, None) => Error::new("the file's start is damaged, and no dictionary is left in it"),
            (None, Some(header)) if !header.flags.has_sdi() => {
                Error::new("it is from before MySQL 8.0, so it holds no definition, and there is no .frm beside it")
            }
            (None, Some(_)) if file_name::partition(&space.path).is_some() => {
                Error::new("only the first partition's file holds the definition, and none beside this one has it")
            }
            (None, Some(_)) => Error::new("its dictionary (SDI) defines no table"),
        };
        error.in_file(&space.path).hint(
            "Give the definition with --dict: a dictionary JSON, an older .ibd, a .frm or a CREATE TABLE; \
                 or draft one from the pages with `ibdinspect ddl FILE --guess`",
        )
    }
}

impl Options {
    pub fn open_space(&self, path: &Path) -> Result<Arc<Tablespace>> {
        Tablespace::open(path, self.keyring.as_ref()).map(Arc::new)
    }

    /// The tables that a `.frm`, JSON or SQL file defines, with `--default-charset` where they name no set.
    pub fn parse(&self, file: &[u8], path: &Path, mysql_version: u32) -> Result<Vec<Definition>> {
        let with_default = |definition: Definition| match self.default_collation {
            Some(collation) if definition.assumes_charset => definition.with_default_collation(collation),
            _ => Ok(definition),
        };
        parse(file, path, mysql_version)?.into_iter().map(with_default).collect()
    }

    /// The definitions that may describe a tablespace, from the first source that has any.
    pub fn definitions(&self, space: &Arc<Tablespace>, found: &Found) -> Result<Vec<Definition>> {
        match &self.dict {
            Some(path) => self.supplied(path, server_version(space)),
            None => self.nearby(space, found),
        }
    }

    /// The one definition that is meant for a tablespace.
    pub fn definition(&self, space: &Arc<Tablespace>, found: &Found) -> Result<Definition> {
        self.pick(&self.definitions(space, found)?, &space.path)
    }

    /// The definition that `--dict` gives for a server's table, or else the server's own.
    pub fn in_place_of(&self, own: &Definition, space: &Tablespace) -> Result<Definition> {
        let Some(path) = &self.dict else { return Ok(own.clone()) };
        let version = own.table.written_by().unwrap_or_else(|| server_version(space));
        let supplied = self.supplied(path, version)?;
        let is_in_schema =
            |found: &&Definition| found.table.schema == own.table.schema || found.table.schema.is_empty();
        let by_name = supplied.iter().filter(is_in_schema).find(|found| found.table.name == own.table.name);
        let definition = match (by_name, &self.table) {
            (Some(found), _) => found.clone(),
            (None, Some(_)) => pick(&supplied, None, std::slice::from_ref(&own.table.name))?,
            (None, None) => return Ok(own.clone()),
        };
        // The table keeps its place in the server, whatever the file calls it.
        let (schema, name) = (own.table.schema.clone(), own.table.name.clone());
        Ok(Definition { table: Arc::new(Table { schema, name, ..Table::clone(&definition.table) }), ..definition })
    }

    /// Of several in `--dict`, the file's name picks one.
    pub fn pick(&self, definitions: &[Definition], path: &Path) -> Result<Definition> {
        let name = file_name::table(path);
        let likely = [format!("{}/{name}", file_name::schema(path)), name];
        match (&self.dict, &self.table) {
            (Some(_), None) => pick(definitions, None, &likely)
                .map_err(|error| error.context(format!("the name of {} does not pick a table", path.display()))),
            // A CREATE TABLE seldom names its database.
            (Some(_), Some(wanted)) => pick(definitions, Some(wanted), &[]).or_else(|error| {
                let bare = wanted.split_once(['/', '.']).map(|(_, name)| name);
                let found = bare.and_then(|name| pick(definitions, Some(name), &[]).ok());
                found.filter(|found| found.table.schema.is_empty()).ok_or(error)
            }),
            (None, table) => pick(definitions, table.as_deref(), &[]),
        }
    }

    pub fn supplied(&self, path: &Path, mysql_version: u32) -> Result<Vec<Definition>> {
        let mut cached = self.supplied.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        if let Some((_, definitions)) = cached.as_ref().filter(|(version, _)| *version == mysql_version) {
            return Ok(definitions.clone());
        }
        let definitions = match Input::open(path, self.keyring.as_ref())? {
            Input::Definition(file) => self.parse(&file, path, mysql_version)?,
            Input::Space(space) => {
                let space = Arc::from(space);
                self.nearby(&space, &Found::in_space(&space))?
            }
        };
        *cached = Some((mysql_version, definitions.clone()));
        Ok(definitions)
    }

    fn nearby(&self, space: &Arc<Tablespace>, found: &Found) -> Result<Vec<Definition>> {
        if !found.own.is_empty() {
            return Ok(found.own.clone());
        }
        let stem = file_name::stem(&space.path);
        if file_name::partition(&space.path).is_some() && server_version(space) >= 80000 {
            let in_sibling =
                |path: PathBuf| Some(sdi::definitions(&self.open_space(&path).ok()?).0).filter(|own| !own.is_empty());
            if let Some(definitions) = partition_files(&space.path, &stem).into_iter().find_map(in_sibling) {
                return Ok(definitions);
            }
        }
        let frm = space.path.with_file_name(format!("{stem}.frm"));
        if frm.is_file() {
            return parse(&crate::support::text::read_file(&frm)?, &frm, server_version(space));
        }
        Err(found.missing(space))
    }
}

/// The other partitions' files beside this one.
fn partition_files(path: &Path, stem: &str) -> Vec<PathBuf> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let files = folder.read_dir().into_iter().flatten().flatten().map(|entry| path.with_file_name(entry.file_name()));
    let is_sibling = |other: &PathBuf| {
        other != path
            && other.extension() == path.extension()
            && file_name::partition(other).is_some()
            && file_name::stem(other) == stem
    };
    let mut siblings: Vec<PathBuf> = files.filter(is_sibling).collect();
    siblings.sort();
    siblings
}

/// The server that wrote a file, as near as it shows.
pub(crate) fn server_version(space: &Tablespace) -> u32 {
    match space.header {
        _ if space.is_mariadb() => ASSUMED_MARIADB,
        Some(header) if !header.flags.has_sdi() => 50700,
        header => header.and_then(|header| header.server_version).unwrap_or(ASSUMED_SERVER),
    }
}
