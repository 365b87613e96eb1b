//! Rules for a partitioned table.

use crate::jobs::plan::change::{Change, has_index};
use crate::model::schema::{ColumnType, IndexKind, KeyPart};
use crate::sql::ast::{Action, PartitionChange, PartitionMethod};
use crate::sql::{Expression, Verdict, refuse};

pub(super) fn check(change: &Change) -> Verdict {
    let Some(first) = change.partitioning.first() else { return Ok(()) };
    check_table(change)?;
    check_changes(change, first.method)?;
    check_unique_keys(change, &used_columns(change)?)
}

fn check_table(change: &Change) -> Verdict {
    let table = change.new;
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
    Ok(())
}

fn check_changes(change: &Change, method: PartitionMethod) -> Verdict {
    let is_listed = matches!(method, PartitionMethod::Range | PartitionMethod::List);
    for (at, action) in change.actions() {
        match (action, is_listed) {
            (Action::ChangePartitions(PartitionChange::Drop(_)), false) => {
                refuse!(by Some(at); "only RANGE and LIST partitions can be dropped")
            }
            (Action::ChangePartitions(PartitionChange::AddCount(_) | PartitionChange::Coalesce(_)), true) => {
                refuse!(by Some(at); "RANGE and LIST partitions must be named and defined one by one")
            }
            _ => {}
        }
    }
    Ok(())
}

fn check_unique_keys(change: &Change, columns: &[usize]) -> Verdict {
    let unique = change.indexes().filter(|(index, _)| matches!(index.kind, IndexKind::Primary | IndexKind::Unique));
    for (index, lineage) in unique {
        let holds = |at: usize| index.parts.iter().any(|part| part.column == at && part.prefix_bytes.is_none());
        if let Some(missing) = columns.iter().find(|at| !holds(**at)) {
            let (key, name) = (&index.name, &change.new.columns[*missing].name);
            refuse!(by lineage.clause; "index {key} is unique, so it must hold {name}, by which the table is partitioned");
        }
    }
    Ok(())
}

/// The columns that KEY () takes. Before 8.4, one of which the key has only a prefix is left out, unless all are such.
fn primary_columns(change: &Change) -> Verdict<Vec<usize>> {
    let Some(key) = change.new.first_candidate() else { refuse!("PARTITION BY KEY () needs a primary key") };
    let parts = &change.new.indexes[key].parts;
    let is_whole = |part: &KeyPart| part.prefix_bytes.is_none();
    let skips_prefixes = change.version() < 80400 && parts.iter().any(is_whole);
    Ok(parts.iter().filter(|part| !skips_prefixes || is_whole(part)).map(|part| part.column).collect())
}

/// The positions of the columns that decide a row's partition.
fn used_columns(change: &Change) -> Verdict<Vec<usize>> {
    let table = change.new;
    let is_new = change.actions().any(|(_, action)| matches!(action, Action::PartitionBy(_)));
    let mut used = if change.is_partitioned_by_primary_key() { primary_columns(change)? } else { Vec::new() };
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
