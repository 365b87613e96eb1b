//! The table as a change leaves it, for the statements that follow.

use super::Way;
use super::change::Change;
use super::instant::FIRST_ROW_VERSIONS;
use crate::model::schema::{Column, ColumnType, Hidden, Instant, Table};
use crate::sql::ast::Algorithm;
use crate::sql::is_declared;

/// Makes it the table that its definition would create afresh.
pub(super) fn forget_instant_history(table: &mut Table) {
    // InnoDB's own columns come last, so the positions that indexes hold stay true.
    let declared = table.columns.iter().rposition(is_declared).map_or(0, |last| last + 1);
    table.columns.truncate(declared);
    table.indexes.retain(|index| !index.hidden && index.parts.iter().all(|part| part.column < declared));
    table.foreign_keys.retain(|key| key.columns.iter().all(|column| *column < declared));
    table
        .columns
        .iter_mut()
        .filter(|column| is_declared(column))
        .for_each(|column| column.instant = Instant::default());
    (table.instant_cols, table.clustered_key) = (None, None);
    table.add_engine_columns();
}

pub(super) fn settled(change: &Change, way: Way) -> Table {
    let mut table = change.new.clone();
    if way.algorithm == Algorithm::Copy {
        table.columns.iter_mut().for_each(|column| column.kind = in_current_format(column.kind));
    }
    if way.rebuilds {
        table.row_format = Some(change.format_on_rebuild(change.new));
        forget_instant_history(&mut table);
        return table;
    }
    table.row_format = Some(change.old_format());
    table.columns.extend(change.old.columns.iter().filter(|column| !is_declared(column)).cloned());
    if change.version() >= FIRST_ROW_VERSIONS {
        record_row_version(&mut table, change);
    }
    table
}

fn in_current_format(kind: ColumnType) -> ColumnType {
    match kind {
        ColumnType::OldTime => ColumnType::Time { fsp: 0 },
        ColumnType::OldDateTime => ColumnType::DateTime { fsp: 0 },
        ColumnType::OldTimestamp => ColumnType::Timestamp { fsp: 0 },
        kind => kind,
    }
}

/// Marks the stored columns that came or went with the next row version.
fn record_row_version(table: &mut Table, change: &Change) {
    let version = change.old.row_versions().saturating_add(1);
    for (column, lineage) in table.columns.iter_mut().zip(&change.altered.columns) {
        if lineage.from.is_none() && !column.is_virtual() {
            column.instant.version_added = version;
        }
    }
    let dropped = change.altered.dropped_columns.iter().map(|dropped| &change.old.columns[dropped.from]);
    table.columns.extend(dropped.filter(|column| !column.is_virtual()).map(|column| Column {
        hidden: Hidden::Engine,
        instant: Instant { version_dropped: version, ..column.instant.clone() },
        ..column.clone()
    }));
}
