//! The dictionary that a MySQL 8.0 tablespace carries: a B-tree of deflated JSON documents.

use std::io::Read;
use std::sync::Arc;

use serde_json::Value;

use super::document::Allowance;
use super::{Definition, json};
use crate::format::record::{Content, Fields, Layout, Records};
use crate::model::charset::Collation;
use crate::model::schema::{Column, ColumnType, Index, IndexKind, KeyPart, Origin, Table};
use crate::storage::btree::{BTree, Location, Reference, read_off_page};
use crate::storage::tablespace::Tablespace;
use crate::support::error::{Error, Result, bail};
use crate::support::finding::{Finding, Kind};

const TABLE: u64 = 1;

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

fn entry(space: &Tablespace, record: Fields<'_>, allowance: &mut Allowance) -> Result<Entry> {
    let [kind, id, _, _, len, _, data, ..] = *record.spans else { bail!("a dictionary record is short") };
    let (len, mut deflated) = (record.stored(len).unsigned(), record.stored(data).bytes().to_vec());
    let stored_len = if data.content == Content::OffPage { Reference::split(&deflated).1.len } else { 0 };
    allowance.spend_bytes(len.max(stored_len as u64))?;
    if data.content == Content::OffPage {
        read_off_page(space, record.stored(data).bytes(), &mut deflated)?;
    }
    let mut text = Vec::new();
    let inflated = flate2::read::ZlibDecoder::new(&deflated[..]).take(len + 1).read_to_end(&mut text);
    if inflated.is_err() || text.len() as u64 != len {
        bail!("it does not inflate");
    }
    let object = allowance.parse(&text)?.pop().unwrap_or_default();
    Ok(Entry { kind: record.stored(kind).unsigned(), id: record.stored(id).unsigned(), object })
}

/// Gives each document to `visit`, and returns what was wrong. A file from before 8.0 has none.
pub(crate) fn read(space: &Arc<Tablespace>, mut visit: impl FnMut(Entry)) -> Vec<Finding> {
    let mut findings = Vec::new();
    let Some(tree) = tree(space) else {
        let Some(root) =
            space.header.filter(|header| header.flags.has_sdi()).map(|header| header.sdi_root.unwrap_or(0))
        else {
            return findings;
        };
        let cause = space.page(root).err().map_or("it is no SDI page".into(), |found| found.error.cause().to_owned());
        return vec![Kind::Dictionary.at(root, format!("the dictionary (SDI) is lost: {cause}"))];
    };
    let mut records = Records::default();
    let mut allowance =
        if space.is_shared() { Allowance::of_shared_space(space.byte_count()) } else { Allowance::ONE_TEXT };
    for step in tree.steps() {
        let Some(buffer) = tree.load(step, false, &mut records, &mut findings) else { continue };
        for record in records.iter(buffer.page(), &tree.layout).filter(|record| !record.record.is_delete_marked()) {
            match entry(space, record, &mut allowance) {
                Ok(entry) => visit(entry),
                Err(error) => findings.push(Kind::Dictionary.with(record.locate(error))),
            }
        }
    }
    findings.into_iter().map(|found| Kind::Dictionary.with(found.error.context("in the dictionary (SDI)"))).collect()
}

/// The tables that the file's own dictionary defines.
pub(crate) fn definitions(space: &Arc<Tablespace>) -> (Vec<Definition>, Vec<Finding>) {
    let is_shared = space.is_shared();
    let (mut results, mut own_file) = (Vec::new(), Vec::new());
    // A table in a file of its own takes some options from the tablespace's document.
    let mut findings = read(space, |entry| match entry.kind {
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
