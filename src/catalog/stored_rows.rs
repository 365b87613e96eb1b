//! The rows of a server's own tables, with each value asked for by its column's name.

use std::cell::RefCell;

use super::open::OpenTable;
use crate::format::record::Records;
use crate::model::schema::Column;
use crate::model::value::{self, Buffer, Stored};
use crate::storage::btree::{BTree, Cell, Row};
use crate::support::error::Result;
use crate::support::finding::{Finding, Kind};

/// A live row. Each getter gives `None` for NULL, for a column that this server's table lacks, and for a value that
/// cannot be read; [`each_row`] reports the last.
pub(crate) struct StoredRow<'a> {
    row: Row<'a>,
    faults: &'a RefCell<Vec<Finding>>,
}

impl StoredRow<'_> {
    fn read<T>(&self, name: &str, convert: impl FnOnce(&Column, &[u8]) -> Result<T>) -> Option<T> {
        let columns = &self.row.tree.layout.table.columns;
        let position = columns.iter().position(|column| column.name.eq_ignore_ascii_case(name))?;
        let mut whole = Vec::new();
        let fault = match self.row.cell(position, &mut whole) {
            Ok(Cell::Null) => return None,
            Ok(Cell::Bytes(bytes)) => match convert(&columns[position], bytes) {
                Ok(value) => return Some(value),
                Err(error) => self.row.finding(Kind::Record, error),
            },
            Ok(Cell::Lost(finding)) | Err(finding) => finding,
        };
        self.faults.borrow_mut().push(fault);
        None
    }

    pub fn columns(&self) -> impl Iterator<Item = &Column> {
        self.row.tree.layout.table.columns.iter()
    }

    /// The value as it is stored.
    pub fn bytes(&self, name: &str) -> Option<Vec<u8>> {
        self.read(name, |_, bytes| Ok(bytes.to_vec()))
    }

    /// The value as SELECT prints it. An ENUM gives its member's name.
    pub fn text(&self, name: &str) -> Option<String> {
        self.read(name, value::text_of)
    }

    /// An integer, or an ENUM's number.
    pub fn number(&self, name: &str) -> Option<u64> {
        self.read(name, |column, bytes| {
            let is_signed = !column.unsigned && column.members.is_empty();
            Ok(if is_signed { Stored::from(bytes).signed() as u64 } else { Stored::from(bytes).unsigned() })
        })
    }
}

/// Gives `visit` each live row in key order, and returns what could not be read.
pub(crate) fn each_row(table: &OpenTable, mut visit: impl FnMut(&StoredRow<'_>)) -> Vec<Finding> {
    table.trees.iter().flat_map(|tree| each_row_of(tree, &mut visit)).collect()
}

pub(crate) fn each_row_of(tree: &BTree, mut visit: impl FnMut(&StoredRow<'_>)) -> Vec<Finding> {
    let (mut records, mut findings, faults) = (Records::default(), Vec::new(), RefCell::default());
    for step in tree.steps() {
        let mut reading = tree.reading(step, false);
        while let Some(buffer) = reading.next(&mut records, &mut findings) {
            for fields in records.iter(buffer.page(), &tree.layout).filter(|row| !row.record.is_delete_marked()) {
                visit(&StoredRow { row: Row { tree, fields }, faults: &faults });
            }
        }
    }
    findings.extend(faults.into_inner());
    findings
}

/// Gives `visit` every row that a tree's pages still hold, the deleted ones too, in no order.
pub(crate) fn each_row_ever(tree: &BTree, mut visit: impl FnMut(&StoredRow<'_>)) {
    let (mut records, mut scratch, faults) = (Records::default(), Buffer::default(), RefCell::default());
    for buffer in tree.space.page_numbers().filter_map(|number| tree.page(number, Some(0)).ok()) {
        records.read(buffer.page(), &tree.layout, &mut Vec::new());
        records.drop_unverified();
        records.add_unlisted(buffer.page(), &tree.layout, &mut scratch);
        records
            .iter(buffer.page(), &tree.layout)
            .for_each(|fields| visit(&StoredRow { row: Row { tree, fields }, faults: &faults }));
    }
}
