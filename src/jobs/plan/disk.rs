//! An estimate of the disk that a change needs while it runs.

use super::Way;
use super::change::Change;
use crate::model::schema::{Column, Index};

/// A record's header and its share of the page directory.
const RECORD_OVERHEAD: u64 = 6;
const SYSTEM_COLUMNS: u64 = 13;
/// What a value of a long or unbounded type is taken to hold.
const TYPICAL_LONG_VALUE: usize = 100;

fn typical_bytes(column: &Column) -> u64 {
    let characters = column.max_size() / usize::from(column.collation.charset.max_width);
    column.fixed_size(true).unwrap_or((characters / 2).min(TYPICAL_LONG_VALUE) + 1) as u64
}

/// A rebuild needs a second copy of the table. A new index needs the table's size in the proportion of an entry's
/// width to a row's with its present entries.
pub(super) fn extra_bytes(change: &Change, way: Way, built_indexes: &[usize]) -> Option<u64> {
    if !way.rebuilds && built_indexes.is_empty() {
        return Some(0);
    }
    let (table, bytes) = (change.new, change.facts.bytes?);
    let key_bytes = |index: &Index| -> u64 {
        let part_bytes = index
            .parts
            .iter()
            .map(|part| typical_bytes(&table.columns[part.column]).min(part.prefix_bytes.map_or(u64::MAX, u64::from)));
        part_bytes.sum()
    };
    let clustered = table.first_candidate();
    let entry_bytes = |at: usize| {
        RECORD_OVERHEAD + key_bytes(&table.indexes[at]) + clustered.map_or(6, |at| key_bytes(&table.indexes[at]))
    };
    let secondary = (0..table.indexes.len()).filter(|at| Some(*at) != clustered);
    let (new, present): (Vec<_>, Vec<_>) = secondary.partition(|at| built_indexes.contains(at));
    let stored: u64 = table.columns.iter().filter(|column| !column.is_virtual()).map(typical_bytes).sum();
    let row = RECORD_OVERHEAD + SYSTEM_COLUMNS + stored + present.into_iter().map(entry_bytes).sum::<u64>();
    let page = (change.facts.page_size as u64).max(1);
    let index_bytes = |at| (bytes / row).saturating_mul(entry_bytes(at)).div_ceil(page).max(1).saturating_mul(page);
    Some(new.into_iter().map(index_bytes).fold(if way.rebuilds { bytes } else { 0 }, u64::saturating_add))
}
