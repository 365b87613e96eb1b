//! The library's public face: open a table and read its rows.

use std::path::Path;

use crate::catalog::dictionary::Options;
use crate::catalog::open::OpenTable;
use crate::catalog::sources::Sources;
use crate::format::record::Records;
use crate::jobs::rows::{self, Cell};
use crate::model::value::{self, Buffer, Family, Scalar, Stored};
use crate::storage::btree::Step;
use crate::storage::tablespace::PageBuf;
use crate::support::error::Result;
use crate::support::finding::{Finding, Kind};

/// A table in a `.ibd` file, mapped read-only.
///
/// The file must not shrink while it is open: reading a mapped page that is gone raises SIGBUS.
#[non_exhaustive]
pub struct Table {
    open: OpenTable,
    columns: Vec<usize>,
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

impl Table {
    /// Opens a table by the file's own dictionary, its first partition's, or the `.frm` beside it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::with_options(path.as_ref(), &Options::default())
    }

    /// Opens a table by the definition in another file: dictionary JSON, a `.frm`, a CREATE TABLE or a `.ibd`.
    /// A definition that does not fit the pages is an error.
    pub fn open_with_definition(path: impl AsRef<Path>, definition: impl AsRef<Path>) -> Result<Self> {
        Self::with_options(path.as_ref(), &Options { dict: Some(definition.as_ref().into()), ..Options::default() })
    }

    fn with_options(path: &Path, options: &Options) -> Result<Self> {
        let open = Sources::open(&[path.into()], options).table()?;
        Ok(Self { columns: open.stored_columns(), open })
    }

    /// The table's name, without its database.
    pub fn name(&self) -> &str {
        &self.open.table.name
    }

    /// The stored columns in table order. Virtual columns are not stored.
    pub fn column_names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|position| self.open.table.columns[*position].name.as_str())
    }

    /// The live rows in key order. Each piece of damage is one `Err`, and the rows go on after it.
    pub fn rows(&self) -> impl Iterator<Item = Result<Row>> {
        let opening = self.open.findings.iter().map(|finding| Err(finding.error.clone()));
        let steps = self.open.trees.iter().flat_map(|tree| tree.steps().map(move |step| (tree, step)));
        opening.chain(steps.flat_map(move |(tree, step): (_, Step)| {
            let (mut records, mut findings) = (Records::default(), Vec::new());
            let buffer: Option<PageBuf<'_>> = tree.load(step, false, &mut records, &mut findings);
            records.list.retain(|record| !record.is_delete_marked());
            let rows = (0..records.list.len()).filter_map(move |index| {
                let fields = records.fields(buffer.as_ref()?.page(), &tree.layout, &records.list[index]);
                Some(self.row(rows::Row { tree, fields }))
            });
            findings.into_iter().map(Err).chain(rows).map(|row| row.map_err(Finding::into))
        }))
    }

    fn row(&self, row: rows::Row<'_>) -> Result<Row, Finding> {
        let value = |position: &usize| {
            let (column, mut whole, mut text) = (row.column(*position), Vec::new(), Buffer::default());
            let stored = match row.cell(*position, &mut whole)? {
                Cell::Null => return Ok(Value::Null),
                Cell::Lost(finding) => return Err(finding),
                Cell::Bytes(bytes) => Stored::from(bytes),
            };
            Ok(match Family::of(column) {
                Family::Scalar(Scalar::Signed) => Value::Signed(stored.signed()),
                Family::Scalar(Scalar::Unsigned) => Value::Unsigned(stored.unsigned()),
                Family::Scalar(real @ (Scalar::Float | Scalar::Double)) => Value::Real(real.real(stored)),
                Family::Bytes => Value::Bytes(stored.bytes().to_vec()),
                _ => match value::write_text(column, stored, None, &mut text) {
                    Ok(_) => Value::Text(text.text().into_owned()),
                    Err(invalid) => return Err(row.finding(Kind::Record, invalid.in_column(column))),
                },
            })
        };
        Ok(Row { version: row.fields.version(), values: self.columns.iter().map(value).collect::<Result<_, _>>()? })
    }
}

impl std::fmt::Debug for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Table").field("name", &self.name()).finish_non_exhaustive()
    }
}
