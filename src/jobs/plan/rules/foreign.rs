//! Rules for foreign keys, from the child's side and the parent's.

use std::collections::HashSet;

use super::check_name;
use crate::jobs::plan::catalog::refers_to;
use crate::jobs::plan::change::Change;
use crate::jobs::plan::diff::{Diff, Likeness, likeness};
use crate::model::schema::{Column, ColumnType, ForeignKey, Index, IndexKind, Table};
use crate::sql::ast::TableName;
use crate::sql::{Expression, Lineage, Verdict, refuse, same_name};

pub(super) fn check(change: &Change) -> Verdict {
    let table = change.new;
    if change.leaves_innodb() && !(change.old.foreign_keys.is_empty() && change.referrers.is_empty()) {
        refuse!("a table on either side of a foreign key cannot change its engine");
    }
    let stored =
        table.columns.iter().filter_map(|column| column.generated.as_ref()).filter(|generated| generated.stored);
    let bases = stored.flat_map(|generated| Expression::of(&generated.expression).columns).collect();
    for (at, (key, lineage)) in table.foreign_keys.iter().zip(&change.altered.foreign_keys).enumerate() {
        if lineage.from.is_none() && table.foreign_keys[..at].iter().any(|other| same_name(&other.name, &key.name)) {
            refuse!(by lineage.clause; "there is already a foreign key {}", key.name);
        }
        check_child(change, key, lineage, &bases).map_err(|refusal| refusal.by(lineage.clause))?;
    }
    for (child, key) in change.referrers.iter().filter(|(child, _)| !std::ptr::eq(*child, change.old)) {
        let columns: Vec<_> = key.columns.iter().map(|at| &child.columns[*at]).collect();
        check_parent(change, table, &columns_now(change, key)?, key, &columns, false)?;
    }
    Ok(())
}

fn columns_before(change: &Change, key: &ForeignKey) -> Option<Vec<usize>> {
    key.parent_columns.iter().map(|name| change.old.column_named(name)).collect()
}

/// Where the columns that a key refers to in the old table are in the new.
fn columns_now(change: &Change, key: &ForeignKey) -> Verdict<Vec<usize>> {
    let now = |name: &String| match change.old.column_named(name).and_then(|from| change.altered.position_of(from)) {
        Some(at) => Ok(at),
        None => refuse!("the foreign key {} refers to {name}", key.name),
    };
    key.parent_columns.iter().map(now).collect()
}

/// Whether an index starts with these columns, whole. InnoDB appends the clustered key to each.
fn is_indexed(table: &Table, columns: &[usize]) -> bool {
    let clustered = table.first_candidate().map(|at| &table.indexes[at]);
    table.indexes.iter().filter(|index| !matches!(index.kind, IndexKind::Fulltext | IndexKind::Spatial)).any(|index| {
        let appended = clustered.into_iter().flat_map(|key| &key.parts).filter(|part| !index.parts.contains(part));
        let parts = index.parts.iter().chain(appended).take(columns.len());
        parts.map(|part| part.prefix_bytes.is_none().then_some(part.column)).eq(columns.iter().copied().map(Some))
    })
}

fn is_unique(table: &Table, columns: &[usize]) -> bool {
    let mut unique = table.indexes.iter().filter(|index| matches!(index.kind, IndexKind::Primary | IndexKind::Unique));
    unique.any(|index| index.parts.iter().map(|part| part.column).eq(columns.iter().copied()))
}

/// `bases` are the columns that stored generated columns depend on.
fn check_child(change: &Change, key: &ForeignKey, lineage: &Lineage, bases: &HashSet<String>) -> Verdict {
    let (table, name, is_new) = (change.new, &key.name, lineage.from.is_none());
    check_name(name, None)?;
    let columns: Vec<_> = key.columns.iter().map(|at| &table.columns[*at]).collect();
    check_actions(key, &columns, bases)?;
    if !is_indexed(table, &key.columns) {
        refuse!("the foreign key {name} needs an index on its columns");
    }
    let is_own_parent = refers_to(change.old, key, &TableName::of(change.old));
    let Some(parent) = (if is_own_parent { Some(table) } else { change.catalog.parent(change.old, key) }) else {
        return Ok(());
    };
    let named = |name: &String| match parent.column_named(name) {
        Some(at) => Ok(at),
        None => refuse!("{} has no column {name}", parent.name),
    };
    let referenced = match parent.indexes.iter().find(|index| index.kind == IndexKind::Primary) {
        Some(primary) if key.parent_columns.is_empty() => primary.parts.iter().map(|part| part.column).collect(),
        _ if is_own_parent && !is_new => columns_now(change, key)?,
        _ => key.parent_columns.iter().map(named).collect::<Verdict<_>>()?,
    };
    if is_own_parent && is_new {
        check_self_reference(change, key, &referenced)?;
    }
    check_parent(change, parent, &referenced, key, &columns, is_new)
}

/// ON DELETE and ON UPDATE must be able to change the columns.
fn check_actions(key: &ForeignKey, columns: &[&Column], bases: &HashSet<String>) -> Verdict {
    let name = &key.name;
    let rules = [key.on_delete.as_deref(), key.on_update.as_deref()];
    let sets_null = rules.contains(&Some("SET NULL"));
    let acts = sets_null || rules.contains(&Some("CASCADE"));
    for column in columns {
        if sets_null && !column.nullable {
            refuse!("the foreign key {name} sets {} to NULL", column.name);
        } else if column.is_virtual() {
            refuse!("the foreign key {name} cannot be on the virtual column {}", column.name);
        } else if column.generated.is_some() && (sets_null || key.on_update.as_deref() == Some("CASCADE")) {
            refuse!("the foreign key {name} cannot set the generated column {}", column.name);
        } else if acts && bases.contains(&column.name.to_lowercase()) {
            refuse!("the foreign key {name} cannot act on {}, which a stored generated column depends on", column.name);
        }
    }
    Ok(())
}

fn check_self_reference(change: &Change, key: &ForeignKey, referenced: &[usize]) -> Verdict {
    let (name, old) = (&key.name, change.old);
    let starts_with_key = |index: &&Index| {
        index.parts.iter().map(|part| part.column).take(key.columns.len()).eq(referenced.iter().copied())
    };
    if referenced == key.columns && change.new.indexes.iter().filter(starts_with_key).count() < 2 {
        refuse!("the foreign key {name} cannot use one index for both of its sides");
    }
    // While 5.7 alters a table that refers to itself, the parent that it finds is the old table.
    let was_indexed = || columns_before(change, key).is_some_and(|before| is_indexed(old, &before));
    if change.version() < 80000 && !old.columns.is_empty() && !was_indexed() {
        refuse!("the foreign key {name} needs an index from an earlier statement on the columns it refers to");
    }
    Ok(())
}

fn check_parent(
    change: &Change,
    parent: &Table,
    referenced: &[usize],
    key: &ForeignKey,
    columns: &[&Column],
    is_new: bool,
) -> Verdict {
    let name = &key.name;
    let was_unique = || {
        std::ptr::eq(parent, change.new)
            && columns_before(change, key).is_some_and(|before| is_unique(change.old, &before))
    };
    if referenced.len() != columns.len() {
        refuse!("the foreign key {name} and its reference have different numbers of columns");
    } else if parent.partitioning.is_some() {
        refuse!("the foreign key {name} cannot refer to a partitioned table");
    } else if !is_indexed(parent, referenced) {
        refuse!("the foreign key {name} needs an index on the columns that it refers to");
    } else if change.version() >= 80400 && !is_unique(parent, referenced) && (is_new || was_unique()) {
        refuse!("the foreign key {name} must refer to a unique key");
    }
    let compares_collations = change.session.foreign_key_checks || is_new;
    if change.version() < 80000 && !compares_collations {
        return Ok(());
    }
    let mut pairs = columns.iter().zip(referenced.iter().map(|at| &parent.columns[*at]));
    match pairs.find(|(child, parent)| !can_refer(child, parent, compares_collations)) {
        Some((child, parent)) => {
            refuse!("in the foreign key {name}, {} cannot refer to {}: their types differ", child.name, parent.name)
        }
        None => Ok(()),
    }
}

/// InnoDB compares how the two are stored, not what they mean.
fn can_refer(child: &Column, parent: &Column, compares_collations: bool) -> bool {
    use ColumnType::*;
    let is_text = |column: &Column| column.kind.is_string() && !column.collation.charset.is_binary();
    let as_integer = |column: &Column| match column.kind {
        Integer { .. } => Some((column.max_size(), column.unsigned)),
        Enum | Set | Year => Some((column.max_size(), true)),
        Date => Some((column.max_size(), false)),
        _ => None,
    };
    match (child.kind, parent.kind) {
        _ if is_text(child) && is_text(parent) => child.collation == parent.collation || !compares_collations,
        _ if is_text(child) || is_text(parent) => false,
        (Float { .. }, Float { .. }) | (Double { .. }, Double { .. }) => true,
        (Float { .. } | Double { .. }, _) | (_, Float { .. } | Double { .. }) => false,
        _ => as_integer(child) == as_integer(parent),
    }
}

/// In place, InnoDB looks some things up in the old table by their new names.
pub(super) fn check_inplace(change: &Change, diff: &Diff) -> Verdict {
    let is_new = |at: &usize| change.altered.columns[*at].from.is_none();
    if let Some(key) = change.new.foreign_keys.iter().find(|key| key.columns.iter().any(is_new))
        && change.version() < 80000
    {
        refuse!("the foreign key {} cannot be added in place together with its column", key.name);
    }
    let rebuilt = diff
        .built_indexes
        .iter()
        .filter(|at| change.altered.indexes[**at].from.is_some())
        .map(|at| &change.new.indexes[*at]);
    for index in rebuilt {
        let Some(first) = index.parts.first() else { continue };
        let Some(old) = change.altered.columns[first.column].from.map(|from| &change.old.columns[from]) else {
            continue;
        };
        if change.is_referenced(old) && !same_name(&old.name, &change.new.columns[first.column].name) {
            refuse!(
                "a foreign key needs index {}, which cannot be built again while its column is renamed",
                index.name
            );
        }
    }
    Ok(())
}

/// A copy cannot carry a foreign key over a renamed column, nor check one whose values it may change.
pub(super) fn check_copy(change: &Change) -> Verdict {
    let is_dropped =
        |key: &ForeignKey| change.altered.dropped_foreign_keys.iter().any(|(_, name)| same_name(name, &key.name));
    let own = change
        .old
        .foreign_keys
        .iter()
        .filter(|key| !is_dropped(key))
        .flat_map(|key| key.columns.iter().map(move |from| (key, *from)));
    let others = change.referrers.iter().filter(|(child, key)| !(std::ptr::eq(*child, change.old) && is_dropped(key)));
    let referred = others.flat_map(|(_, key)| {
        key.parent_columns.iter().filter_map(move |name| Some((*key, change.old.column_named(name)?)))
    });
    for (key, from) in own.chain(referred) {
        let Some(at) = change.altered.position_of(from) else { continue };
        let (old, new, clause) =
            (&change.old.columns[from], &change.new.columns[at], change.altered.columns[at].clause);
        let may_change =
            matches!(likeness(old, new, change.version()), Likeness::Different(_)) || (old.nullable && !new.nullable);
        if !same_name(&old.name, &new.name) {
            refuse!(by clause; "{} is in the foreign key {}, so a statement that copies the table cannot rename it", old.name, key.name);
        } else if may_change && change.session.foreign_key_checks {
            refuse!(by clause; "{} is in the foreign key {}, so a copy cannot change it while foreign_key_checks is on", old.name, key.name);
        }
    }
    Ok(())
}
