//! What could still make the server answer otherwise, because it lies in the rows or in other tables.

use crate::jobs::plan::change::Change;
use crate::jobs::plan::diff::{Diff, Kind, Kinds, Likeness, likeness};
use crate::model::schema::{Column, ColumnType, IndexKind, Origin};
use crate::sql::ast::{Action, TableName};

pub(in crate::jobs::plan) fn caveats(change: &Change, diff: &Diff) -> Vec<String> {
    let kinds = Kinds::of(&diff.differences);
    let mut caveats = Vec::from_iter(of_rows(change, kinds));
    for (key, lineage) in change.new.foreign_keys.iter().zip(&change.altered.foreign_keys).take(64) {
        if lineage.from.is_none() && change.catalog.parent(change.old, key).is_none() {
            caveats.push(format!(
                "The parent table {} was not given, so its columns and keys are not checked.",
                key.parent_table
            ));
        }
    }
    caveats.extend(of_unseen_keys(change, kinds).map(String::from));
    if change.leaves_innodb() {
        caveats.push("The other engine's limits are not checked.".into());
    }
    if change.actions().any(|(_, action)| matches!(action, Action::PartitionBy(_) | Action::ChangePartitions(_))) {
        caveats.push("The partitions' bounds are not checked.".into());
    }
    caveats
}

/// Foreign keys that the files do not show.
fn of_unseen_keys(change: &Change, kinds: Kinds) -> Option<&'static str> {
    let old = change.old;
    let unique = || old.indexes.iter().filter(|index| matches!(index.kind, IndexKind::Primary | IndexKind::Unique));
    let is_key = |name: &str| unique().flat_map(|index| &index.parts).any(|part| old.columns[part.column].name == name);
    let mut changed = change.kept_columns().filter(|(old, new, _)| old.name != new.name || old.kind != new.kind);
    let touches_key =
        kinds.has_any(&[Kind::DropPrimary, Kind::DropUnique]) || changed.any(|(old, ..)| is_key(&old.name));
    if old.origin == Origin::Frm && (touches_key || kinds.has_any(&[Kind::DropForeignKey, Kind::DropIndex])) {
        Some("A .frm does not list foreign keys, so none is checked; a dump of the schema would show them.")
    } else if touches_key && change.catalog.is_alone(&TableName::of(old)) {
        Some("Another table's foreign key to this one could change the answer; give the whole folder to check.")
    } else {
        None
    }
}

/// Whether the new type plainly holds every value of the old.
fn is_widened(old: &Column, new: &Column) -> bool {
    let is_integer = |column: &Column| matches!(column.kind, ColumnType::Integer { .. });
    let is_same_sort = (is_integer(old) && is_integer(new) && (old.unsigned || !new.unsigned))
        || (old.kind.is_string() && new.kind.is_string() && old.collation == new.collation);
    is_same_sort && new.max_size() > old.max_size()
}

fn of_rows(change: &Change, kinds: Kinds) -> Option<String> {
    let is_retyped = change.kept_columns().any(|(old, new, _)| {
        matches!(likeness(old, new, change.version()), Likeness::Different(_)) && !is_widened(old, new)
    });
    let is_checked = change
        .new
        .checks
        .iter()
        .zip(&change.altered.checks)
        .any(|(check, lineage)| lineage.clause.is_some() && !check.not_enforced);
    let risks = [
        (change.column_without_value().is_some(), "exists at all, as a new NOT NULL column has no default"),
        (
            kinds.has_any(&[Kind::AddPrimary, Kind::AddUnique]) && !kinds.has(Kind::AddAutoIncrement),
            "repeats another's key",
        ),
        (kinds.has(Kind::NotNull) && change.session.strict, "holds a NULL there"),
        (is_retyped && change.session.strict, "does not fit the new type"),
        (kinds.has(Kind::AddForeignKey) && change.session.foreign_key_checks, "has no parent"),
        (is_checked, "breaks the check"),
    ];
    let risks: Vec<_> = risks.iter().filter(|(applies, _)| *applies).map(|(_, risk)| *risk).collect();
    (!risks.is_empty() && change.facts.is_empty != Some(true))
        .then(|| format!("It fails if a row {}.", risks.join(", or ")))
}
