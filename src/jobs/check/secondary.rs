//! The check of a file with its secondary indexes: their records are decoded too, and compared with the rows.

use std::sync::Arc;

use super::{Report, check_space};
use crate::jobs::indexes;
use crate::storage::btree::BTree;
use crate::storage::tablespace::Tablespace;
use crate::support::error::Result;
use crate::support::finding::Kind;

/// As [`check_space`], where `tables` are the clustered indexes. Returns notes on what could not be compared.
pub(crate) fn check_with_indexes(
    space: &Arc<Tablespace>,
    tables: &[&BTree],
    threads: usize,
    report: Report<'_>,
) -> Result<Vec<String>> {
    let located = tables.iter().map(|table| indexes::locate(table, threads)).collect::<Result<Vec<_>>>()?;
    let secondary = located.iter().flat_map(|located| &located.found).map(|index| &index.tree);
    check_space(space, &tables.iter().copied().chain(secondary).collect::<Vec<_>>(), threads, report)?;
    let mut notes = Vec::new();
    for (table, located) in tables.iter().zip(located) {
        let mut remarks = indexes::compare(table, &located.found, threads)?;
        remarks.findings.extend(located.missing.into_iter().map(|(_, error)| Kind::Index.with(error)));
        report(&mut remarks.findings, 0)?;
        notes.append(&mut remarks.notes);
    }
    Ok(notes)
}
