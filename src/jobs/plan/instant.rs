//! Whether differences can be made by changing the dictionary alone (`innobase_support_instant`).

use super::change::{Change, has_document_id, has_index};
use super::diff::Kind::*;
use super::diff::Kinds;
use super::obstacle::{Obstacle, obstacle};
use super::record_size::leaves_room_for_instant_change;
use super::rules::MAX_USER_COLUMNS;
use crate::model::schema::{Hidden, IndexKind, RowFormat, row_version_limit};

pub(super) const FIRST_INSTANT: u32 = 80012;
const FIRST_INSTANT_RENAME: u32 = 80028;
pub(super) const FIRST_ROW_VERSIONS: u32 = 80029;

/// Whether stored columns come or go, which an instant change does by giving later rows another layout.
pub(super) fn changes_layout(kinds: Kinds) -> bool {
    kinds.has_any(&[AddStored, DropStored])
}

pub(super) fn check_instant(change: &Change, kinds: Kinds) -> Result<(), Obstacle> {
    let version = change.version();
    let kinds = kinds.without(&[Dictionary]);
    let is_in_order = !kinds.has(VirtualDisorder);
    if kinds.has(ColumnName) && version < FIRST_INSTANT_RENAME {
        return Err(obstacle("a column is renamed instantly only from MySQL 8.0.28"));
    }
    if kinds.is_within(&[ColumnName, ReferencedName]) {
        return if kinds.has(ReferencedName) { Err(obstacle("a foreign key refers to the column")) } else { Ok(()) };
    }
    if kinds.is_within(&[AddVirtual, DropVirtual]) {
        return Ok(());
    }
    let kinds = kinds.without(&[ReferencedName, VirtualDisorder]);
    if !kinds.is_within(&[ColumnName, AddVirtual, DropVirtual, VirtualOrder, AddStored, DropStored, StoredOrder]) {
        return Err(obstacle(""));
    }
    let adds = kinds.has(AddStored) && !kinds.has(DropVirtual);
    let drops = kinds.has(DropStored) && is_in_order;
    if !adds && !drops {
        return Err(obstacle(if kinds.has(VirtualOrder) { "the numbers of the virtual columns change" } else { "" }));
    }
    if version < FIRST_ROW_VERSIONS && kinds.has_any(&[DropStored, StoredOrder]) {
        return Err(obstacle(
            "before MySQL 8.0.29, a column is added instantly only as the last, and never dropped so",
        ));
    }
    check_table(change)
}

/// Whether this table can take another layout.
fn check_table(change: &Change) -> Result<(), Obstacle> {
    let old = change.old;
    if change.old_format() == RowFormat::Compressed {
        return Err(obstacle("a compressed table has no instant ADD or DROP COLUMN"));
    } else if has_index(old, IndexKind::Fulltext) {
        return Err(obstacle("a table with a FULLTEXT index has no instant ADD or DROP COLUMN"));
    } else if has_document_id(old) {
        return Err(obstacle(
            "the table has the FTS_DOC_ID column of a FULLTEXT index, so no instant ADD or DROP COLUMN",
        ));
    } else if let Some((column, _)) = change.column_without_value() {
        return Err(obstacle(format!(
            "{} has no default, so the server must see that the table is empty",
            column.name
        )));
    }
    if change.version() < FIRST_ROW_VERSIONS {
        return Ok(());
    }
    let held = old
        .columns
        .iter()
        .filter(|column| !column.is_virtual() && (column.hidden != Hidden::Engine || column.is_dropped()));
    let added = change.altered.columns.iter().filter(|lineage| lineage.from.is_none());
    let limit = row_version_limit(change.version());
    if held.count() + added.count() > MAX_USER_COLUMNS {
        Err(obstacle(format!("with its dropped ones the table would have over {MAX_USER_COLUMNS} columns")))
    } else if old.row_versions() >= limit {
        Err(obstacle(format!("the table has used all {limit} row versions")).coded(4092))
    } else if !leaves_room_for_instant_change(change) {
        Err(obstacle("the largest possible record would not fit in a page").coded(4157))
    } else {
        Ok(())
    }
}

/// Whether this server rebuilds an empty table where it could spend a row version, unless INSTANT is named.
/// The first release to do so is not known; these are the earliest of each series seen to.
pub(super) fn spares_empty_tables(version: u32) -> bool {
    matches!(version, 80044..80100 | 80407..90000 | 90500..)
}
