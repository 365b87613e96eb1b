//! Rules for a partitioned table.

use crate::jobs::plan::change::{Change, has_index};
use crate::model::schema::{ColumnType, IndexKind, KeyPart};
use crate::sql::ast::{Action, PartitionChange, PartitionMethod};
use crate::sql::{Expression, Verdict, refuse};

pub(super) fn check(change: &Change) -> Verdict {
    let table = change.new;
    let Some(first) = change.partitioning.first() else { return Ok(()) };
    if has_index(table, IndexKind::Fulltext) {
        refuse!("a partitioned table cannot have a FULLTEXT index");
    } else if table.columns.iter().any(|column| column.kind == ColumnType::Geometry) {
        refuse!("a partitioned table cannot have a geometry column");
    } else if !table.foreign_keys.is_empty() || !change.referrers.is_empty() {
        refuse!("a partitioned table cannot be either side of a foreign key");
    } else if change.version() >= 80013 && table.options.tablespace.is_some() {
        refuse!("a partitioned table cannot be in a shared tablespace");
    } else if change.version() >= 80000 && change.leaves_innodb() {
        refuse!("only InnoDB has partitioned tables");
    }
    let is_listed = matches!(first.method, PartitionMethod::Range | PartitionMethod::List);
    let mut is_new = false;
    for (at, action) in change.actions() {
        match (action, is_listed) {
            (Action::PartitionBy(_), _) => is_new = true,
            (Action::ChangePartitions(PartitionChange::Drop(_)), false) => {
                refuse!(by Some(at); "only RANGE and LIST partitions can be dropped")
            }
            (Action::ChangePartitions(PartitionChange::AddCount(_) | PartitionChange::Coalesce(_)), true) => {
                refuse!(by Some(at); "RANGE and LIST partitions must be named and defined one by one")
            }
            _ => {}
        }
    }
    let columns = used_columns(change, is_new)?;
    for (index, lineage) in
        change.indexes().filter(|(index, _)| matches!(index.kind, IndexKind::Primary | IndexKind::Unique))
    {
        let holds = |at: &&usize| index.parts.iter().any(|part| part.column == **at && part.prefix_bytes.is_none());
        if let Some(at) = columns.iter().find(|at| !holds(at)) {
            refuse!(by lineage.clause; "index {} is unique, so it must hold {}, by which the table is partitioned", index.name, table.columns[*at].name);
        }
    }
    Ok(())
}

/// The positions of the columns that decide a row's partition.
fn used_columns(change: &Change, is_new: bool) -> Verdict<Vec<usize>> {
    let table = change.new;
    let mut used = Vec::new();
    if change.is_partitioned_by_primary_key() {
        match table.first_candidate().map(|at| &table.indexes[at]) {
            Some(key) => {
                // Before 8.4, a column of which the key has only a prefix is left out, unless all are such.
                let is_whole = |part: &&KeyPart| part.prefix_bytes.is_none();
                let skips_prefixes = change.version() < 80400 && key.parts.iter().any(|part| is_whole(&part));
                used.extend(key.parts.iter().filter(|part| !skips_prefixes || is_whole(part)).map(|part| part.column))
            }
            None => refuse!("PARTITION BY KEY () needs a primary key"),
        }
    }
    for function in &change.partitioning {
        let expression = Expression::of(&function.argument);
        for name in &expression.columns {
            let old = change.old.column_named(name);
            let is_kept = |at: &usize| is_new || change.version() < 80000 || change.altered.columns[*at].from == old;
            let Some(at) = table.column_named(name).filter(is_kept) else {
                refuse!("the table is partitioned by {name}")
            };
            let kind = table.columns[at].kind;
            let is_whole_number =
                matches!(kind, ColumnType::Integer { .. } | ColumnType::Year | ColumnType::Bit { .. });
            if kind.is_blob_like() || (!function.by_columns && expression.is_lone_column() && !is_whole_number) {
                refuse!(by change.altered.columns[at].clause; "a table cannot be partitioned so by a column of {name}'s type");
            }
            used.push(at);
        }
    }
    Ok(used)
}
