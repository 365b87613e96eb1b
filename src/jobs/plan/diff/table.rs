//! Differences in options, constraints and partitions.

use super::{Differ, Kind};
use crate::model::schema::{Column, ColumnType};
use crate::sql::Expression;
use crate::sql::ast::{Action, PartitionChange, PartitionMethod};

impl Differ<'_, '_> {
    pub(super) fn compare_table(&mut self) {
        let change = self.change;
        for (clause, action) in change.actions() {
            if let Some((kind, text)) = self.of_action(action) {
                self.note(kind, Some(clause), text);
            }
        }
        for (clause, _) in &change.altered.dropped_foreign_keys {
            self.note(Kind::DropForeignKey, Some(*clause), "a foreign key goes");
        }
        self.compare_checks();
        self.find_old_temporals();
    }

    /// The server takes these from the statement and compares nothing: naming the present ROW_FORMAT rebuilds too.
    fn of_action(&self, action: &Action) -> Option<(Kind, &'static str)> {
        let change = self.change;
        Some(match action {
            Action::Option("ENGINE", _) if change.leaves_innodb() => {
                (Kind::NeedsCopy, "the rows move to another engine")
            }
            Action::Option("ENCRYPTION", _) if change.old.options.encrypted != change.new.options.encrypted => {
                (Kind::NeedsCopy, "the table's encryption changes")
            }
            Action::Option("ENGINE", _) | Action::Force => (Kind::Rebuild, "it asks for a rebuild"),
            Action::Option("ROW_FORMAT" | "KEY_BLOCK_SIZE" | "TABLESPACE", _) => {
                (Kind::Rebuild, "naming this option rebuilds the table, even with its present value")
            }
            Action::Option(..) => (Kind::TableOption, "a table option is set"),
            Action::DefaultEncoding(_) | Action::Convert(_) => {
                (Kind::TableOption, "the default for new columns is set")
            }
            Action::Rename(_) => (Kind::Dictionary, "the table's name changes"),
            Action::AddForeignKey(_) => (Kind::AddForeignKey, "a new foreign key"),
            Action::DropCheck(_) | Action::DropConstraint(_) | Action::EnforceCheck(..) | Action::AddCheck(_) => {
                (Kind::Dictionary, "")
            }
            Action::OrderBy(_) => (Kind::NeedsCopy, "ORDER BY sorts the rows as they are copied"),
            Action::SwitchKeys if change.is_simple() => (Kind::Dictionary, "InnoDB ignores it"),
            Action::SwitchKeys => (Kind::NeedsCopy, "beside other clauses, ENABLE and DISABLE KEYS force a copy"),
            Action::Validation(true) => (Kind::NeedsCopy, "every row is validated"),
            Action::PartitionBy(_) | Action::RemovePartitioning => (Kind::NeedsCopy, "the rows are dealt to new files"),
            Action::ChangePartitions(partitions) => {
                let is_listed = change
                    .partitioning
                    .first()
                    .is_some_and(|function| matches!(function.method, PartitionMethod::Range | PartitionMethod::List));
                match partitions {
                    PartitionChange::Drop(_) => (Kind::PartitionList, "the partitions go, and their rows with them"),
                    PartitionChange::Add(_) if is_listed => (Kind::PartitionList, "the new partitions start empty"),
                    _ => (Kind::PartitionRows, "rows move between partitions"),
                }
            }
            _ => return None,
        })
    }

    fn compare_checks(&mut self) {
        let change = self.change;
        let enforced = change.new.checks.iter().zip(&change.altered.checks).filter(|(check, _)| !check.not_enforced);
        for (check, lineage) in enforced {
            let text = format!("every row is tested against check {}", check.name);
            if lineage.from.is_none_or(|from| change.old.checks[from].not_enforced) {
                self.note(Kind::NeedsCopy, lineage.clause, text);
                continue;
            }
            let Some(clause) = change.column_change() else { continue };
            let seems_retyped = |name: &String| {
                change.altered.position_named(name).is_some_and(|at| has_inner_type(&change.new.columns[at]))
            };
            if let Some(name) = Expression::of(&check.expression).names().find(|name| seems_retyped(name)) {
                let text = format!("{text}, as the type of {name} looks changed to the server whenever any column is");
                self.note(Kind::NeedsCopy, Some(clause), text);
            }
        }
    }

    /// MySQL 5.6 and 5.7 take these chances to convert temporal columns of 5.5's format.
    fn find_old_temporals(&mut self) {
        let change = self.change;
        let is_old = |kind| matches!(kind, ColumnType::OldTime | ColumnType::OldDateTime | ColumnType::OldTimestamp);
        let Some(column) = change.new.columns.iter().find(|column| is_old(column.kind)) else { return };
        for (clause, action) in change.actions() {
            if matches!(
                action,
                Action::AddColumn(_)
                    | Action::ChangeColumn(..)
                    | Action::AddKey(_)
                    | Action::Force
                    | Action::Option("ENGINE", _)
            ) {
                self.note(
                    Kind::NeedsCopy,
                    Some(clause),
                    format!("{} is converted from the format of MySQL 5.5", column.name),
                );
            }
        }
    }
}

/// Whether the server has one name for its type in a table and another in an expression.
fn has_inner_type(column: &Column) -> bool {
    use ColumnType::*;
    matches!(
        column.kind,
        Enum | Set | Date | Time { .. } | DateTime { .. } | Timestamp { .. } | Blob { length_bytes: 1 | 3 | 4 }
    )
}
