//! MariaDB's system-versioned tables, which keep each row's earlier forms among the current rows.

use super::Version;
use crate::format::record::{Fields, Layout};
use crate::storage::btree::BTree;

/// The last second of a TIMESTAMP before and from MariaDB 11.5, and then its last microsecond.
const LAST_SECONDS: [[u8; 4]; 2] = [[0x7F, 0xFF, 0xFF, 0xFF], [0xFF; 4]];
const LAST_FRACTION: [u8; 3] = [0x0F, 0x42, 0x3F];

/// The position of the column `row_end`, where the tree has it.
pub(in crate::storage::btree) fn row_end(layout: &Layout) -> Option<usize> {
    let (_, end) = layout.table.system_period()?;
    layout.fields.iter().any(|field| usize::from(field.column) == end).then_some(end)
}

/// Whether a `row_end` is the greatest that its type has, a TIMESTAMP(6) or a BIGINT UNSIGNED.
fn is_unending(row_end: &[u8]) -> bool {
    match row_end.split_first_chunk() {
        Some((seconds, fraction)) if fraction == LAST_FRACTION => LAST_SECONDS.contains(seconds),
        _ => row_end == [0xFF; 8],
    }
}

impl BTree {
    /// Whether a version is one of the table's rows: not deleted, and not an earlier form that the table keeps.
    pub fn is_row(&self, version: &Version) -> bool {
        let mut fields = self.layout.fields.iter().zip(&version.slots);
        let row_end = self.row_end.and_then(|end| fields.find(|(field, _)| usize::from(field.column) == end));
        !version.is_deleted && row_end.is_none_or(|(_, slot)| is_unending(&slot.bytes))
    }

    /// Whether a record is an earlier form that the table keeps.
    pub fn is_history(&self, fields: &Fields<'_>) -> bool {
        let stored = fields.iter().find(|(field, _)| Some(usize::from(field.column)) == self.row_end);
        stored.is_some_and(|(_, span)| !is_unending(fields.stored(span).bytes()))
    }
}
