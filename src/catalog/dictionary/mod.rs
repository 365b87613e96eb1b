//! Table definitions from each of their sources: the SDI, JSON, a `.frm`, a CREATE TABLE.

pub(crate) mod column_rows;
mod document;
pub(crate) mod file_name;
mod find;
pub(crate) mod frm;
pub(crate) mod json;
pub(crate) mod sdi;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

pub(crate) use document::{is_json, parse_json};
pub(crate) use find::{Found, Options, server_version};
pub(crate) use json::Properties;

use crate::model::charset::Collation;
use crate::model::schema::{ColumnType, Origin, Table};
use crate::sql;
pub(crate) use crate::sql::ASSUMED_SERVER;
use crate::storage::tablespace::{Keyring, MappedFile, Tablespace, foreign};
use crate::support::error::{Error, Result, bail};
use crate::support::text;

#[derive(Clone)]
pub(crate) struct Definition {
    pub table: Arc<Table>,
    /// The file that it was read from.
    pub source: PathBuf,
    /// Whether a CREATE TABLE left the character set to the server.
    pub assumes_charset: bool,
    /// Kept where `assumes_charset`, to be read again with another character set.
    script: Option<Arc<SqlScript>>,
}

/// A file of SQL, with the tables that it has given for each default collation.
struct SqlScript {
    text: Vec<u8>,
    mysql_version: u32,
    readings: Mutex<HashMap<u16, Result<Vec<Arc<Table>>>>>,
}

impl Definition {
    pub fn new(mut table: Table, source: &Path) -> Self {
        let is_old = table.origin != Origin::Sdi && table.mysql_version < 80000;
        table
            .columns
            .iter_mut()
            .for_each(|column| column.has_old_json_text = is_old && column.kind == ColumnType::Json);
        Self { table: Arc::new(table), source: source.to_owned(), assumes_charset: false, script: None }
    }

    /// The CREATE TABLE read again, in a database of this collation. A definition that assumes no character set is
    /// returned as it is. It fails where the server would refuse the table in that set.
    pub fn with_default_collation(&self, collation: &'static Collation) -> Result<Self> {
        let Some(script) = &self.script else { return Ok(self.clone()) };
        let read = || {
            let made = sql::definitions(&script.text, script.mysql_version, Some(collation))?;
            Ok(made.into_iter().map(|made| Self::new(made.table, &self.source).table).collect())
        };
        let mut readings = script.readings.lock().unwrap_or_else(PoisonError::into_inner);
        let tables = readings.entry(collation.id).or_insert_with(read).as_ref();
        let tables = tables.map_err(|error| error.clone().in_file(&self.source))?;
        match tables.iter().find(|table| table.name == self.table.name && table.schema == self.table.schema) {
            Some(table) => Ok(Self { table: table.clone(), assumes_charset: false, ..self.clone() }),
            None => bail!("the server would refuse the table in {}", collation.charset.name),
        }
    }

    /// The same definition, with the rows stored by the key at this position in `Table::indexes`.
    pub fn clustered_by(&self, position: usize) -> Self {
        Self { table: Arc::new(self.table.clustered_by(position)), ..self.clone() }
    }

    /// Whether a user would mean this table by `table`, `schema/table` or `schema.table`.
    pub fn is_named(&self, name: &str) -> bool {
        self.table.is_named(name)
    }
}

/// A file that a command was given, told apart by its content.
pub(crate) enum Input {
    Space(Box<Tablespace>),
    /// A `.frm`, JSON or SQL.
    Definition(Vec<u8>),
}

impl Input {
    pub fn open(path: &Path, keyring: Option<&Keyring>) -> Result<Self> {
        let is_pipe = path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir());
        let is_empty = path.metadata().is_ok_and(|metadata| metadata.is_file() && metadata.len() == 0);
        if is_empty && path.extension().is_none_or(|extension| extension != "ibd") {
            return Err(Error::new("the file is empty").in_file(path).hint("Export or copy it again"));
        }
        if is_pipe || is_definition(MappedFile::open(path)?.bytes(), path) {
            return text::read_file(path).map(Self::Definition);
        }
        Tablespace::open(path, keyring).map(|space| Self::Space(Box::new(space)))
    }
}

/// A page header has zeros in its first bytes, and text has none.
fn is_definition(file: &[u8], path: &Path) -> bool {
    let start = &file[..file.len().min(32)];
    let is_text = || text::utf8_bytes(start).is_ok_and(|text| !text.contains(&0));
    path.extension().is_none_or(|extension| extension != "ibd") && (frm::is_frm(file) || is_text())
}

/// The tables that a `.frm`, JSON or SQL file defines. `mysql_version` gives a CREATE TABLE its defaults.
pub(crate) fn parse(file: &[u8], path: &Path, mysql_version: u32) -> Result<Vec<Definition>> {
    let read = || -> Result<Vec<Definition>> {
        if let Some(error) = foreign::packed(file) {
            return Err(error);
        }
        if frm::is_frm(file) {
            let mut table = frm::table(file, &file_name::table(path))?;
            table.schema = file_name::schema(path);
            return Ok(vec![Definition::new(table, path)]);
        }
        let text = text::utf8_bytes(file)?;
        if is_json(&text) {
            let documents = parse_json(&text).map_err(|error| error.hint("Make it again with `ibdinspect sdi`"))?;
            let tables = documents.iter().map(json::tables).collect::<Result<Vec<_>>>()?;
            return Ok(tables.into_iter().flatten().map(|table| Definition::new(table, path)).collect());
        }
        let made = sql::definitions(&text, mysql_version, None)?;
        if made.is_empty() {
            bail!("it defines no table: it has no CREATE TABLE, and does not start with [ or {{ as JSON does");
        }
        let keep = || Arc::new(SqlScript { text: text.to_vec(), mysql_version, readings: Mutex::default() });
        let script = made.iter().any(|made| made.assumes_charset).then(keep);
        let definition = |made: sql::Definition| Definition {
            assumes_charset: made.assumes_charset,
            script: script.clone().filter(|_| made.assumes_charset),
            ..Definition::new(made.table, path)
        };
        Ok(made.into_iter().map(definition).collect())
    };
    let found = read().and_then(|found| if found.is_empty() { bail!("it defines no table") } else { Ok(found) });
    found.map_err(|error| {
        error.in_file(path).hint("Give a table's .ibd or .frm, its dictionary JSON, or its CREATE TABLE")
    })
}

/// The one table that the user means: the one named with `--table`, or the only one, or the one named `likely`.
pub(crate) fn pick(definitions: &[Definition], wanted: Option<&str>, likely: &[String]) -> Result<Definition> {
    let named = |name: &str| {
        let exact: Vec<&Definition> = definitions.iter().filter(|found| found.is_named(name)).collect();
        let loose = definitions.iter().filter(|found| found.table.name.to_lowercase() == name.to_lowercase());
        if exact.is_empty() { loose.collect() } else { exact }
    };
    let matching = match wanted {
        Some(name) => named(name),
        None => likely
            .iter()
            .map(|name| named(name))
            .find(|found| found.len() == 1)
            .unwrap_or_else(|| definitions.iter().collect()),
    };
    if let [only] = matching[..] {
        return Ok(only.clone());
    }
    let listed = if matching.is_empty() { definitions.iter().collect() } else { matching };
    let names: Vec<String> = listed.iter().take(100).map(|found| found.table.full_name()).collect();
    let names = names.join(", ") + if listed.len() > names.len() { ", ..." } else { "" };
    let error = Error::new(match wanted {
        Some(name) => format!("`{name}` does not name one of its tables: {names}"),
        None => format!("it holds {} tables: {names}", listed.len()),
    });
    let source = definitions.first().map_or(Path::new(""), |found| &found.source);
    Err(error.in_file(source).hint("Pick one with --table NAME"))
}
