//! Columns added, dropped, changed and moved. DROP, CHANGE and ALTER name the old table's; AFTER names the new.

use std::collections::HashMap;

use super::declare::{declared_column, declared_default, promote_first_timestamp};
use super::strings::convert;
use super::{Dialect, Editor, Lineage, Removal, Verdict, actions, is_declared, refuse, same_name};
use crate::model::schema::{Column, ColumnDefault, Hidden, MAX_COLUMNS};
use crate::sql::ast::{Action, ColumnEdit, ColumnSpec, Position};

type Placed<'a> = (Column, Lineage<'a>);

impl<'a> Editor<'_, 'a> {
    pub(super) fn apply_columns(&mut self, dropped_indexes: &[Removal]) -> Verdict {
        let mut columns = self.kept_columns(dropped_indexes)?;
        self.place_columns(&mut columns)?;
        columns.sort_by_key(|(column, _)| column.hidden == Hidden::Sql);
        self.convert_columns(&mut columns)?;
        promote_first_timestamp(columns.iter_mut().map(|(column, _)| column), self.dialect);
        check_names(&columns)?;
        (self.new.table.columns, self.new.columns) = columns.into_iter().unzip();
        Ok(())
    }

    /// Adds the new columns, and moves those that a CHANGE or MODIFY gives a place.
    fn place_columns(&self, columns: &mut Vec<Placed<'a>>) -> Verdict {
        for (clause, action) in actions(self.clauses) {
            let (spec, placed) = match action {
                Action::AddColumn(spec) => (spec, self.declare(spec, None, clause)?),
                Action::ChangeColumn(_, spec) if spec.position.is_some() => {
                    let Some(at) = columns.iter().position(|(_, lineage)| lineage.clause == Some(clause)) else {
                        continue;
                    };
                    (spec, columns.remove(at))
                }
                _ => continue,
            };
            let at = place(columns, spec.position.as_ref()).map_err(|refusal| refusal.by(Some(clause)))?;
            columns.insert(at, placed);
        }
        Ok(())
    }

    /// CONVERT TO CHARACTER SET.
    fn convert_columns(&self, columns: &mut [Placed]) -> Verdict {
        let Some((clause, collation)) = self.conversion else { return Ok(()) };
        for (column, lineage) in columns.iter_mut().filter(|(column, _)| column.hidden != Hidden::Sql) {
            lineage.clause.get_or_insert(clause);
            convert(column, collation, lineage.spec.is_some()).map_err(|refusal| refusal.by(Some(clause)))?;
        }
        Ok(())
    }

    fn declare(&self, spec: &'a ColumnSpec, from: Option<usize>, clause: usize) -> Verdict<Placed<'a>> {
        let column = declared_column(spec, self.new.table.collation, self.dialect);
        let mut column = column.map_err(|refusal| refusal.by(Some(clause)))?;
        if let Some(old) = from.map(|from| &self.old.columns[from]) {
            if old.is_virtual() != column.is_virtual() {
                refuse!(by Some(clause); "{} cannot change between virtual and stored", old.name);
            }
            column.instant = old.instant.clone();
        }
        Ok((column, Lineage { from, clause: Some(clause), spec: Some(spec) }))
    }

    /// The one action that names each column of the old table.
    fn actions_by_column(&self) -> Verdict<HashMap<usize, (usize, &'a Action)>> {
        let users = self.old.columns.iter().enumerate().filter(|(_, column)| column.is_users());
        let positions: HashMap<_, _> = users.map(|(at, column)| (column.name.to_lowercase(), at)).collect();
        let mut named = HashMap::new();
        for (clause, action) in actions(self.clauses) {
            let (name, code) = match action {
                Action::DropColumn(name) => (name, 1091),
                Action::ChangeColumn(name, _) | Action::EditColumn(name, _) => (name, 1054),
                _ => continue,
            };
            let Some(&at) = positions.get(&name.to_lowercase()) else {
                refuse!(by Some(clause); error code, "the table has no column {name}")
            };
            if let Some((_, earlier)) = named.insert(at, (clause, action)) {
                let code = if matches!(earlier, Action::DropColumn(_)) { code } else { 1054 };
                refuse!(by Some(clause); error code, "another clause already drops or changes {name}");
            }
        }
        Ok(named)
    }

    fn kept_columns(&mut self, dropped_indexes: &[Removal]) -> Verdict<Vec<Placed<'a>>> {
        let named = self.actions_by_column()?;
        let mut kept = Vec::new();
        for (from, old) in self.old.columns.iter().enumerate().filter(|(_, column)| is_declared(column)) {
            let uses_it = |index: &&Removal| self.old.indexes[index.from].parts.iter().any(|part| part.column == from);
            if let Some(index) = dropped_indexes.iter().filter(|_| old.hidden == Hidden::Sql).find(uses_it) {
                self.new.dropped_columns.push(Removal { from, clause: index.clause });
                continue;
            }
            let lineage = Lineage { from: Some(from), clause: named.get(&from).map(|found| found.0), spec: None };
            match named.get(&from) {
                Some(&(clause, Action::ChangeColumn(_, spec))) => kept.push(self.declare(spec, Some(from), clause)?),
                Some((_, Action::EditColumn(_, edit))) => kept.push((edited(old, edit, self.dialect), lineage)),
                Some(_) => self.new.dropped_columns.push(Removal { from, clause: lineage.clause }),
                None => kept.push((old.clone(), lineage)),
            }
        }
        Ok(kept)
    }
}

/// Where one more column goes.
fn place(columns: &[Placed], position: Option<&Position>) -> Verdict<usize> {
    if columns.len() >= MAX_COLUMNS {
        refuse!(error 1117, "the table has more than {MAX_COLUMNS} columns");
    }
    match position {
        None => Ok(columns.len()),
        Some(Position::First) => Ok(0),
        Some(Position::After(name)) => match columns.iter().position(|(column, _)| same_name(&column.name, name)) {
            Some(at) => Ok(at + 1),
            None => refuse!(error 1054, "there is no column {name} to come after"),
        },
    }
}

fn edited(old: &Column, edit: &ColumnEdit, dialect: Dialect) -> Column {
    let mut column = old.clone();
    match edit {
        ColumnEdit::Rename(name) => column.name = name.clone(),
        ColumnEdit::Default(Some(default)) => column.declared.default = declared_default(default, old, dialect),
        ColumnEdit::Default(None) => column.declared.default = ColumnDefault::Absent,
        ColumnEdit::Invisible(invisible) => column.hidden = if *invisible { Hidden::User } else { Hidden::Visible },
    }
    column
}

fn check_names(columns: &[Placed]) -> Verdict {
    if columns.is_empty() {
        refuse!(error 1090, "the table would have no columns");
    }
    let mut seen = HashMap::new();
    for (column, lineage) in columns {
        let name = column.name.to_lowercase();
        if matches!(name.as_str(), "db_row_id" | "db_trx_id" | "db_roll_ptr") {
            refuse!(by lineage.clause; "{} is the name of one of InnoDB's own columns", column.name);
        }
        if let Some(earlier) = seen.insert(name, lineage.clause) {
            refuse!(by lineage.clause.max(earlier); error 1060, "there is already a column {}", column.name);
        }
    }
    Ok(())
}
