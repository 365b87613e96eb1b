//! Rules for the expressions of generated columns, functional indexes, defaults and checks.

use std::collections::HashMap;

use crate::jobs::plan::change::{Change, shown_name};
use crate::model::schema::{Column, ColumnDefault, ForeignKey};
use crate::sql::{Expression, Verdict, refuse};

/// Functions whose result does not follow from the row. A default may use them.
const UNSTEADY: &str = "rand uuid uuid_short now sysdate curdate curtime current_date current_time current_timestamp \
    localtime localtimestamp utc_date utc_time utc_timestamp user current_user session_user system_user database \
    schema connection_id random_bytes";
/// What no stored expression may use.
const FORBIDDEN: &str = "select @ sleep load_file found_rows last_insert_id row_count get_lock release_lock benchmark \
    version count sum avg min max group_concat";
/// Functions whose result is JSON or a long text, which no index takes.
const UNINDEXABLE: &str = "json_extract json_unquote json_object json_array json_keys";

fn first_of<'e>(expression: &'e Expression, list: &str) -> Option<&'e String> {
    expression.functions.iter().find(|function| list.split_ascii_whitespace().any(|name| name == *function))
}

struct Resolver<'c, 'a> {
    change: &'c Change<'a>,
    /// The names that the statement drops or renames, each with the clause that does.
    gone: HashMap<String, Option<usize>>,
}

pub(super) fn check(change: &Change) -> Verdict {
    let resolver = Resolver::new(change);
    for (at, (column, lineage)) in change.columns().enumerate() {
        let text = match (&column.generated, &column.declared.default) {
            (Some(generated), _) => &generated.expression,
            (None, ColumnDefault::Expression(text)) => text,
            _ => continue,
        };
        let old = lineage.from.map(|from| &change.old.columns[from]);
        let is_new = lineage.spec.is_some() || old.is_none_or(|old| old.declared.default != column.declared.default);
        resolver.check_column(at, &Expression::of(text), is_new).map_err(|refusal| refusal.by(lineage.clause))?;
    }
    if change.version() < 80000 {
        // 5.7 does not see that a generated column goes together with the column that it depends on.
        for old in change.altered.dropped_columns.iter().map(|dropped| &change.old.columns[dropped.from]) {
            let Some(generated) = &old.generated else { continue };
            resolver.resolve(&Expression::of(&generated.expression), &old.name, false)?;
        }
    }
    for (check, lineage) in change.new.checks.iter().zip(&change.altered.checks) {
        let expression = Expression::of(&check.expression);
        resolver
            .check_constraint(&check.name, &expression, lineage.from.is_none())
            .map_err(|refusal| refusal.by(lineage.clause))?;
    }
    Ok(())
}

impl<'c, 'a> Resolver<'c, 'a> {
    fn new(change: &'c Change<'a>) -> Self {
        let lower = |column: &Column| column.name.to_lowercase();
        let dropped = change.altered.dropped_columns.iter();
        let dropped = dropped.map(|dropped| (lower(&change.old.columns[dropped.from]), dropped.clause));
        let renamed = change.kept_columns().filter(|(old, new, _)| lower(old) != lower(new));
        Self { change, gone: dropped.chain(renamed.map(|(old, _, clause)| (lower(old), clause))).collect() }
    }

    /// The positions of the columns that it uses.
    fn resolve(&self, expression: &Expression, user: &str, is_new: bool) -> Verdict<Vec<usize>> {
        if !is_new {
            if let Some((name, clause)) = expression.names().find_map(|name| self.gone.get_key_value(name)) {
                refuse!(by *clause; "{user} depends on {name}");
            }
        } else if let Some(name) =
            expression.columns.iter().find(|name| self.change.altered.position_named(name).is_none())
        {
            refuse!("the table has no column {name}");
        }
        Ok(expression.columns.iter().filter_map(|name| self.change.altered.position_named(name)).collect())
    }

    fn check_column(&self, at: usize, expression: &Expression, is_new: bool) -> Verdict {
        let columns = &self.change.new.columns;
        let (column, name) = (&columns[at], shown_name(&columns[at]));
        let used = self.resolve(expression, name, is_new)?;
        let is_computed = |column: &Column| {
            column.generated.is_some() || matches!(column.declared.default, ColumnDefault::Expression(_))
        };
        let unsteady = || first_of(expression, UNSTEADY).filter(|_| column.generated.is_some());
        if let Some(function) = first_of(expression, FORBIDDEN).or_else(unsteady) {
            refuse!("the expression of {name} cannot use {}", function.to_uppercase());
        }
        for (position, other) in used.into_iter().map(|position| (position, &columns[position])) {
            if other.declared.auto_increment {
                refuse!("{name} cannot depend on the AUTO_INCREMENT column {}", other.name);
            } else if position >= at && is_computed(other) {
                refuse!("{name} cannot depend on {}, which is computed and does not come before it", other.name);
            }
        }
        let is_unindexable = expression.outermost().is_some_and(|last| UNINDEXABLE.split(' ').any(|name| name == last));
        if !column.is_users() && is_new && expression.is_lone_column() {
            refuse!("a functional index cannot be on a column alone");
        } else if !column.is_users() && is_new && is_unindexable {
            refuse!("a functional index cannot be on JSON or a long text: CAST the expression");
        }
        Ok(())
    }

    fn check_constraint(&self, name: &str, expression: &Expression, is_new: bool) -> Verdict {
        let table = self.change.new;
        let used = self.resolve(expression, &format!("check {name}"), is_new)?;
        if let Some(function) = first_of(expression, FORBIDDEN).or_else(|| first_of(expression, UNSTEADY)) {
            refuse!("check {name} cannot use {}", function.to_uppercase());
        }
        for at in used {
            let column = &table.columns[at];
            let sets_it = |key: &&ForeignKey| {
                let (on_update, on_delete) = (key.on_update.as_deref(), key.on_delete.as_deref());
                key.columns.contains(&at)
                    && (matches!(on_update, Some("CASCADE" | "SET NULL")) || on_delete == Some("SET NULL"))
            };
            if column.declared.auto_increment {
                refuse!("check {name} cannot use the AUTO_INCREMENT column {}", column.name);
            } else if let Some(key) = table.foreign_keys.iter().find(sets_it) {
                refuse!("check {name} cannot use {}, which the foreign key {} sets", column.name, key.name);
            }
        }
        Ok(())
    }
}
