//! The library's public face: open a table and read its rows.

use std::path::{Path, PathBuf};

use crate::catalog::dictionary::Options;
use crate::catalog::open::OpenTable;
use crate::catalog::sources::Sources;
use crate::format::record::Records;
use crate::model::value::{self, Typed};
use crate::storage::btree::{self, BTree, Cell, Step};
use crate::storage::tablespace::Keyring;
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};

/// A table in a `.ibd` file or a data directory, mapped read-only.
///
/// A file that changes while it is open is an error from [`Table::rows`], which looks before each page. One that
/// shrinks between that look and the read raises SIGBUS. Only a signal handler could catch that, and a process has one
/// for all of its code, so a library does not install it: read a copy that nothing writes to.
#[non_exhaustive]
pub struct Table {
    open: OpenTable,
    columns: Vec<usize>,
}

/// How to open a table: the command line's `--table`, `--dict`, `--keyring` and `--as-stored`.
///
/// ```
/// let table = ibdinspect::OpenOptions::new().table("shop/second").open("fixtures/general/pool.ibd")?;
/// assert_eq!(table.name(), "second");
/// # Ok::<(), ibdinspect::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct OpenOptions {
    table: Option<String>,
    definition: Option<PathBuf>,
    keyring: Option<PathBuf>,
    as_stored: bool,
}

/// One column's value in a row.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// SQL's NULL.
    Null,
    /// A signed integer.
    Signed(i64),
    /// An UNSIGNED integer or a BIT.
    Unsigned(u64),
    /// A FLOAT or DOUBLE.
    Real(f64),
    /// Any other type but the binary ones, as SELECT prints it. TIMESTAMP is in UTC.
    Text(String),
    /// A binary string, a geometry or a VECTOR.
    Bytes(Vec<u8>),
}

/// A live row.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// The row version in which its record is stored; 0 for a record that has none.
    pub version: u8,
    /// In the order of [`Table::column_names`].
    pub values: Vec<Value>,
}

impl OpenOptions {
    /// No option set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Picks one table of several, as `name` or `schema/name`.
    #[must_use]
    pub fn table(self, name: impl Into<String>) -> Self {
        Self { table: Some(name.into()), ..self }
    }

    /// Takes the definition from another file: dictionary JSON, a `.frm`, a CREATE TABLE or a `.ibd`.
    /// One that does not fit the pages is an error.
    #[must_use]
    pub fn definition(self, path: impl Into<PathBuf>) -> Self {
        Self { definition: Some(path.into()), ..self }
    }

    /// The server's keyring or key file, for an encrypted table.
    #[must_use]
    pub fn keyring(self, path: impl Into<PathBuf>) -> Self {
        Self { keyring: Some(path.into()), ..self }
    }

    /// Reads a data directory's files as they lie, with no crash recovery.
    #[must_use]
    pub fn as_stored(self, as_stored: bool) -> Self {
        Self { as_stored, ..self }
    }

    /// Opens a table in a tablespace, a folder or a data directory.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Table> {
        self.open_all([path])
    }

    /// Opens a table from several paths: its partitions' files, or a data directory and folders that it has elsewhere.
    pub fn open_all(&self, paths: impl IntoIterator<Item: AsRef<Path>>) -> Result<Table> {
        let options = Options {
            table: self.table.clone(),
            dict: self.definition.clone(),
            keyring: self.keyring.as_deref().map(Keyring::open).transpose()?,
            as_stored: self.as_stored,
            ..Options::default()
        };
        let paths: Vec<PathBuf> = paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
        let sources = Sources::open(&paths, &options);
        let mut open = sources.table()?;
        open.findings.splice(..0, sources.servers.iter().flat_map(|server| server.findings()).cloned());
        Ok(Table { columns: open.stored_columns(), open })
    }
}

impl Table {
    /// Opens a table by the file's own dictionary, its first partition's, or the `.frm` beside it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().open(path)
    }

    /// Opens a table by the definition in another file: see [`OpenOptions::definition`].
    pub fn open_with_definition(path: impl AsRef<Path>, definition: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().definition(definition.as_ref()).open(path)
    }

    /// The table's name, without its database.
    pub fn name(&self) -> &str {
        &self.open.table.name
    }

    /// The stored columns in table order. Virtual columns are not stored.
    pub fn column_names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|position| self.open.table.columns[*position].name.as_str())
    }

    /// The live rows in key order. Each piece of damage is one `Err`, and the rows go on after it. A file that has
    /// changed since it was opened is an `Err` too, and ends its rows.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row>> {
        let opening = self.open.findings.iter().map(|finding| Err(finding.error.clone()));
        opening.chain(self.open.trees.iter().flat_map(|tree| self.rows_of_tree(tree)))
    }

    fn rows_of_tree<'a>(&'a self, tree: &'a BTree) -> impl Iterator<Item = Result<Row>> + 'a {
        let mut steps = Some(tree.steps());
        let leaves = std::iter::from_fn(move || {
            let remaining = steps.as_mut()?;
            match tree.space.check_unchanged() {
                Ok(()) => remaining.next().map(Ok),
                Err(changed) => steps.take().map(|_| Err(changed)),
            }
        });
        leaves.flat_map(move |step| -> Box<dyn Iterator<Item = Result<Row>> + Send + 'a> {
            match step {
                Ok(step) => Box::new(self.rows_of_step(tree, step)),
                Err(changed) => Box::new(std::iter::once(Err(changed))),
            }
        })
    }

    /// A row's off-page values are read only when it is asked for.
    fn rows_of_step<'a>(&'a self, tree: &'a BTree, step: Step) -> impl Iterator<Item = Result<Row>> + 'a {
        let mut reading = Some(tree.reading(step, false));
        let pages = std::iter::from_fn(move || {
            let (mut records, mut findings) = (Records::default(), Vec::new());
            let buffer = reading.as_mut()?.next(&mut records, &mut findings);
            reading.take_if(|_| buffer.is_none());
            records.list.retain(|record| !record.is_delete_marked());
            Some((buffer, records, findings))
        });
        pages.flat_map(move |(buffer, records, findings)| {
            let rows = (0..records.list.len()).filter_map(move |index| {
                let fields = records.fields(buffer.as_ref()?.page(), &tree.layout, &records.list[index]);
                Some(self.row(btree::Row { tree, fields }))
            });
            findings.into_iter().map(Err).chain(rows).map(|row| row.map_err(Error::from))
        })
    }

    fn row(&self, row: btree::Row<'_>) -> Result<Row, Finding> {
        let values = self.columns.iter().map(|position| value_of(row, *position));
        Ok(Row { version: row.fields.version(), values: values.collect::<Result<_, _>>()? })
    }
}

fn value_of(row: btree::Row<'_>, position: usize) -> Result<Value, Finding> {
    let (column, mut whole) = (row.column(position), Vec::new());
    let typed = match row.cell(position, &mut whole)? {
        Cell::Null => return Ok(Value::Null),
        Cell::Lost(finding) => return Err(finding),
        Cell::Bytes(bytes) => value::typed(column, bytes),
    };
    Ok(match typed.map_err(|invalid| row.finding(Kind::Record, invalid.in_column(column)))? {
        Typed::Signed(number) => Value::Signed(number),
        Typed::Unsigned(number) => Value::Unsigned(number),
        Typed::Real(number) => Value::Real(number),
        Typed::Text(text) => Value::Text(text),
        Typed::Bytes(bytes) => Value::Bytes(bytes),
    })
}

impl std::fmt::Debug for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Table").field("name", &self.name()).finish_non_exhaustive()
    }
}
