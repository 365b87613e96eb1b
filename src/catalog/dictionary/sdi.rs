//! The dictionary that a MySQL 8.0 tablespace carries: a B-tree of deflated JSON documents.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use serde_json::Value;

use super::document::Allowance;
use super::{Definition, json};
use crate::format::record::{Layout, Records};
use crate::model::charset::Collation;
use crate::model::schema::{Column, ColumnType, Index, IndexKind, KeyPart, Origin, Table};
use crate::storage::btree::{BTree, Cell, Location, Row};
use crate::storage::tablespace::Tablespace;
use crate::storage::undo::UndoLogs;
use crate::support::error::{Error, Result, bail};
use crate::support::finding::{Finding, Kind};

pub(crate) const TABLE: u64 = 1;
const DATA_COLUMN: usize = 4;
/// A document's first name lies within this many bytes of its start.
const NAME_WITHIN: u64 = 400;

pub(crate) struct Entry {
    /// 1 for a table, 2 for the tablespace.
    pub kind: u64,
    pub id: u64,
    pub object: Value,
}

/// The SDI as a table (`dict_sdi_create_idx_in_mem`), so that the one record decoder reads it.
fn table() -> Table {
    let number = |name: &str, bytes: u8| Column { unsigned: true, ..Column::new(name, ColumnType::Integer { bytes }) };
    let data = Column::new("data", ColumnType::Blob { length_bytes: 4 });
    let mut table = Table::new("SDI".into(), Origin::Sdi, Collation::binary());
    table.columns =
        vec![number("type", 4), number("id", 8), number("uncompressed_len", 4), number("compressed_len", 4), data];
    let parts = [0, 1].map(|column| KeyPart { column, ..KeyPart::default() }).into();
    table.indexes.push(Index { kind: IndexKind::Primary, parts, ..Index::default() });
    table.add_engine_columns();
    table
}

pub(crate) fn tree(space: &Arc<Tablespace>) -> Option<BTree> {
    let location = Location::sdi(space)?;
    Some(BTree::new(space.clone(), location, Layout::new(Arc::new(table()), location.compact, None).ok()?))
}

/// A document as it is stored.
pub(crate) struct Deflated {
    pub kind: u64,
    pub id: u64,
    len: u64,
    bytes: Vec<u8>,
}

impl Deflated {
    fn of(row: Row<'_>, allowance: &mut Allowance) -> Result<Self> {
        let record = row.fields;
        let [kind, id, _, _, len, _, data, ..] = *record.spans else { bail!("a dictionary record is short") };
        let (len, mut whole) = (record.stored(len).unsigned(), Vec::new());
        allowance.spend_bytes(len.max(row.size(data) as u64))?;
        let bytes = match row.cell(DATA_COLUMN, &mut whole)? {
            Cell::Bytes(bytes) => bytes.to_vec(),
            Cell::Null => Vec::new(),
            Cell::Lost(finding) => return Err(finding.error),
        };
        Ok(Self { kind: record.stored(kind).unsigned(), id: record.stored(id).unsigned(), len, bytes })
    }

    fn inflate(&self, most: u64) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        let inflated = flate2::read::ZlibDecoder::new(&self.bytes[..]).take(most).read_to_end(&mut text);
        if inflated.is_err() || text.len() as u64 != self.len.min(most) {
            bail!("it does not inflate");
        }
        Ok(text)
    }

    fn parse_within(&self, allowance: &mut Allowance) -> Result<Value> {
        Ok(allowance.parse(&self.inflate(self.len + 1)?)?.pop().unwrap_or_default())
    }

    pub fn parse(&self) -> Result<Value> {
        self.parse_within(&mut { Allowance::ONE_TEXT })
    }

    /// The name of a table whose name needs no escapes, at a small share of the cost of parsing: it opens the object.
    pub fn plain_name(&self) -> Option<String> {
        let start = self.inflate(NAME_WITHIN).ok().filter(|_| self.kind == TABLE)?;
        let start = String::from_utf8_lossy(&start);
        Some(start.split_once("\"name\":\"")?.1.split_once('"')?.0.to_owned())
    }
}

/// Gives each document to `visit`, and returns what was wrong. A file from before 8.0 has none.
fn walk(
    space: &Arc<Tablespace>,
    undo: Option<&Arc<UndoLogs>>,
    mut visit: impl FnMut(Deflated, &mut Allowance) -> Result<()>,
) -> Vec<Finding> {
    let Some(mut tree) = tree(space) else { return lost(space).into_iter().collect() };
    if let Some(logs) = undo {
        tree.roll_back(logs, None);
    }
    let (mut records, mut findings) = (Records::default(), Vec::new());
    let mut allowance =
        if space.is_shared() { Allowance::of_shared_space(space.byte_count()) } else { Allowance::ONE_TEXT };
    for step in tree.steps() {
        let mut reading = tree.reading(step, false);
        while let Some(buffer) = reading.next(&mut records, &mut findings) {
            for fields in records.iter(buffer.page(), &tree.layout).filter(|row| !row.record.is_delete_marked()) {
                let document = Deflated::of(Row { tree: &tree, fields }, &mut allowance);
                if let Err(error) = document.and_then(|document| visit(document, &mut allowance)) {
                    findings.push(Kind::Dictionary.with(fields.locate(error)));
                }
            }
        }
    }
    findings.into_iter().map(|found| Kind::Dictionary.with(found.error.context("in the dictionary (SDI)"))).collect()
}

/// The finding for a file that should have an SDI, and has none left.
fn lost(space: &Tablespace) -> Option<Finding> {
    let root = space.header.filter(|header| header.flags.has_sdi())?.sdi_root.unwrap_or(0);
    let cause = space.page(root).err().map_or("it is no SDI page".into(), |found| found.error.cause().to_owned());
    Some(Kind::Dictionary.at(root, format!("the dictionary (SDI) is lost: {cause}")))
}

/// The committed documents, still deflated, and what was wrong.
pub(crate) fn deflated(space: &Arc<Tablespace>, undo: Option<&Arc<UndoLogs>>) -> (Vec<Deflated>, Vec<Finding>) {
    let mut documents = Vec::new();
    let findings = walk(space, undo, |document, _| {
        documents.push(document);
        Ok(())
    });
    (documents, findings.into_iter().map(|found| found.map(|error| error.in_file(&space.path))).collect())
}

/// Gives each document to `visit`, parsed, and returns what was wrong.
pub(crate) fn read(
    space: &Arc<Tablespace>,
    undo: Option<&Arc<UndoLogs>>,
    mut visit: impl FnMut(Entry),
) -> Vec<Finding> {
    walk(space, undo, |document, allowance| {
        visit(Entry { kind: document.kind, id: document.id, object: document.parse_within(allowance)? });
        Ok(())
    })
}

/// The table of a whole `ibd2sdi` array, or of one document.
pub(crate) fn definition_of(documents: &Value, source: &Path) -> Result<Definition> {
    let table = json::tables(documents)?.pop().ok_or_else(|| Error::new("the dictionary defines no table"))?;
    Ok(Definition::new(table, source))
}

/// The tables that the file's own dictionary defines.
pub(crate) fn definitions(space: &Arc<Tablespace>) -> (Vec<Definition>, Vec<Finding>) {
    let is_shared = space.is_shared();
    let (mut results, mut own_file) = (Vec::new(), Vec::new());
    // A table in a file of its own takes some options from the tablespace's document.
    let mut findings = read(space, None, |entry| match entry.kind {
        _ if !is_shared && own_file.len() < 4 => own_file.push(entry.object),
        TABLE => results.push(json::tables(&entry.object)),
        _ => {}
    });
    results.push(json::tables(&Value::Array(own_file)));
    let root = space.header.and_then(|header| header.sdi_root).unwrap_or(3);
    let unusable = |error: Error| Kind::Dictionary.with(error.context("in the dictionary (SDI)").at_page(root));
    let tables = results.into_iter().filter_map(|result| result.map_err(|error| findings.push(unusable(error))).ok());
    (tables.flatten().map(|table| Definition::new(table, &space.path)).collect(), findings)
}
