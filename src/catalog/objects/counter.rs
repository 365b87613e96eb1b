//! The next AUTO_INCREMENT of a server that keeps no counter, and takes it from the rows when it starts.

use std::sync::Arc;

use crate::catalog::open::OpenTable;
use crate::format::record::Records;
use crate::model::schema::{ColumnType, Origin};
use crate::model::value::Stored;
use crate::storage::btree::{BTree, Cell, Row, Step};

/// Gives a table whose definition is a `.frm`, and has no counter, the one that its server would start with.
pub(crate) fn count_from_rows(open: &mut OpenTable) {
    if open.table.origin == Origin::Frm
        && open.table.options.auto_increment.is_none()
        && let Some(next) = next_auto_increment(open)
    {
        Arc::make_mut(&mut open.table).options.auto_increment = Some(next);
    }
}

/// One more than the greatest value in the table. Damage is left for the reading of the rows to report.
fn next_auto_increment(open: &OpenTable) -> Option<u64> {
    let table = &open.table;
    let position = table.columns.iter().position(|column| column.declared.auto_increment)?;
    let ColumnType::Integer { bytes } = table.columns[position].kind else { return None };
    let key = table.clustered_position().and_then(|key| table.indexes.get(key)?.parts.first());
    let leads_key = key.is_some_and(|part| part.column == position && !part.descending);
    let greatest_in = |tree: &BTree| {
        let greatest = |step| greatest_on_leaf(tree, step, position);
        match leads_key {
            true => tree.steps().collect::<Vec<_>>().into_iter().rev().find_map(greatest),
            false => tree.steps().filter_map(greatest).max(),
        }
    };
    let limit = u64::MAX >> (64 - 8 * u32::from(bytes.clamp(1, 8)) + u32::from(!table.columns[position].unsigned));
    Some(open.trees.iter().filter_map(greatest_in).max()?.saturating_add(1).min(limit))
}

/// A negative value counts as 0.
fn greatest_on_leaf(tree: &BTree, step: Step, position: usize) -> Option<u64> {
    let (mut records, mut whole, mut greatest) = (Records::default(), Vec::new(), None);
    let mut reading = tree.reading(step, false);
    while let Some(buffer) = reading.next(&mut records, &mut Vec::new()) {
        for fields in records.iter(buffer.page(), &tree.layout).filter(|row| !row.record.is_delete_marked()) {
            let row = Row { tree, fields };
            if let Ok(Cell::Bytes(bytes)) = row.cell(position, &mut whole) {
                let stored = Stored::from(bytes);
                let value =
                    if row.column(position).unsigned { stored.unsigned() } else { stored.signed().max(0) as u64 };
                greatest = greatest.max(Some(value));
            }
        }
    }
    greatest
}
