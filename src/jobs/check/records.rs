//! The records of one page whose definition is known: their fields, their order and their off-page values.

use super::order;
use crate::format::page::Page;
use crate::format::record::{Content, KeyOrder, Records};
use crate::jobs::rows::{Cell, Row};
use crate::model::schema::ColumnType;
use crate::model::value::{self, Buffer};
use crate::storage::btree::{BTree, Reference};
use crate::support::error::Error;
use crate::support::finding::{Finding, Kind};

/// A live row's hold on an off-page value, which no other row may share.
pub(super) struct Claim<'a> {
    pub first_page: u32,
    tree: &'a BTree,
    page: u32,
    origin: u16,
    column: u16,
}

impl Claim<'_> {
    /// The finding for a claim on a value that was claimed before.
    pub fn repeated(self) -> Finding {
        let (tree, mut records) = (self.tree, Records::default());
        let name = tree.layout.table.columns[usize::from(self.column)].original_name();
        let error =
            Error::new(format!("the off-page value of `{name}`, from page {}, has another owner too", self.first_page));
        let buffer = tree.space.read(self.page);
        match records.read_one(buffer.page(), &tree.layout, self.origin.into()) {
            Some(fields) => Row { tree, fields }.finding(Kind::OffPage, error),
            None => Kind::OffPage.with(error.at_page(self.page)),
        }
    }
}

/// A thread's buffers.
#[derive(Default)]
pub(super) struct Scratch {
    records: Records,
    child: Records,
    text: Buffer,
    whole: Vec<u8>,
}

impl Scratch {
    pub fn check<'a>(
        &mut self,
        tree: &'a BTree,
        key_order: &KeyOrder,
        page: Page<'_>,
        claims: &mut Vec<Claim<'a>>,
        findings: &mut Vec<Finding>,
    ) {
        let Self { records, child, text, whole } = self;
        let reported = findings.len();
        records.read(page, &tree.layout, findings);
        if findings.len() == reported {
            order::check(tree, key_order, page, (records, child), findings);
        }
        if page.level() > 0 {
            return;
        }
        let are_valid = records.have_valid_values(page, &tree.layout, text);
        for record in records.list.iter().filter(|record| (!are_valid || record.has_off_page) && !record.unverified) {
            let row = Row { tree, fields: records.fields(page, &tree.layout, record) };
            if let Err(error) = row.fields.check_values(false, text) {
                findings.push(row.finding(Kind::Record, error));
            }
            // Purge frees a deleted row's off-page values before the row itself, and a changed key hands them on.
            if !record.has_off_page || record.is_delete_marked() {
                continue;
            }
            // A row gets its values after it is written, and loses them first in a rollback.
            if tree.undo_logs().is_some_and(|logs| logs.is_open(row.fields.trx_id())) {
                continue;
            }
            for (field, span) in row.fields.iter().filter(|(_, span)| span.content == Content::OffPage) {
                let first_page = Reference::split(row.fields.stored(span).bytes()).1.page;
                match check_off_page(row, field.column.into(), whole, text) {
                    Ok(()) => claims.push(Claim {
                        first_page,
                        tree,
                        page: page.number(),
                        origin: record.origin,
                        column: field.column,
                    }),
                    Err(finding) => findings.push(finding),
                }
            }
        }
    }
}

fn check_off_page(row: Row<'_>, position: usize, whole: &mut Vec<u8>, text: &mut Buffer) -> Result<(), Finding> {
    let column = row.column(position);
    match row.cell(position, whole)? {
        Cell::Lost(finding) => Err(finding),
        Cell::Bytes(document) if column.kind == ColumnType::Json => {
            text.clear();
            let written = value::write_json(document, false, text);
            written.map(drop).map_err(|invalid| row.finding(Kind::Record, invalid.in_column(column)))
        }
        _ => Ok(()),
    }
}
