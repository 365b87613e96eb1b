//! Foreign keys and checks, and the names that DROP takes.

use std::collections::HashSet;

use super::{Editor, Lineage, Removal, Verdict, actions, refuse, same_name};
use crate::model::schema::{Check, ForeignKey, Index, IndexKind, Origin};
use crate::sql::Expression;
use crate::sql::ast::{Action, ForeignKeySpec};

/// The server sets no limit. This many foreign keys or checks can still each be looked up among the others.
const MAX_CONSTRAINTS: usize = 10_000;

#[derive(Default)]
pub(super) struct Drops {
    pub indexes: Vec<Removal>,
    pub checks: Vec<Removal>,
}

/// The number after the highest in the names that the server chose, such as `t_ibfk_2`.
fn next_number<'n>(names: impl Iterator<Item = &'n String>, stem: &str) -> u64 {
    names.filter_map(|name| name.strip_prefix(stem)?.parse::<u32>().ok()).max().map_or(1, |last| u64::from(last) + 1)
}

impl<'a> Editor<'_, 'a> {
    pub(super) fn resolve_drops(&mut self) -> Verdict<Drops> {
        let (mut drops, mut seen) = (Drops::default(), HashSet::new());
        for (at, action) in actions(self.clauses) {
            let (name, what, code) = match action {
                Action::DropKey(name) => (name, "index", Some(1091)),
                Action::DropForeignKey(name) => (name, "foreign key", None),
                Action::DropCheck(name) => (name, "check", None),
                Action::DropConstraint(name) => (name, "constraint", None),
                _ => continue,
            };
            let (index, check, is_foreign) = self.namesakes(name, what);
            let clause = Some(at);
            let is_repeated = !seen.insert((index, check, name.to_lowercase()));
            match (index, check, is_foreign) {
                (None, Some(from), false) => drops.checks.push(Removal { from, clause }),
                _ if is_repeated => refuse!(by clause; error code, "another clause already drops {name}"),
                (Some(from), None, false) => drops.indexes.push(Removal { from, clause }),
                (None, None, true) => self.new.dropped_foreign_keys.push((at, name)),
                (None, None, false) => refuse!(by clause; error code, "the table has no {what} {name}"),
                _ => refuse!(by clause; "several constraints are named {name}"),
            }
        }
        Ok(drops)
    }

    /// The index, the check and whether any foreign key has this name, of those that `DROP what` can mean.
    fn namesakes(&self, name: &str, what: &str) -> (Option<usize>, Option<usize>, bool) {
        let may_be = |kind: &str| what == kind || what == "constraint";
        let is_index = |index: &Index| {
            let is_constraint = matches!(index.kind, IndexKind::Primary | IndexKind::Unique);
            !index.hidden && same_name(&index.name, name) && (what == "index" || (may_be("index") && is_constraint))
        };
        let check = self.old.checks.iter().position(|check| may_be("check") && same_name(&check.name, name));
        let is_listed = may_be("foreign key") && self.old.foreign_keys.iter().any(|key| same_name(&key.name, name));
        // A .frm does not list foreign keys, so there any name may be one.
        let may_be_unlisted = what == "foreign key" && self.old.origin == Origin::Frm;
        (self.old.indexes.iter().position(is_index), check, is_listed || may_be_unlisted)
    }

    pub(super) fn apply_foreign_keys(&mut self) -> Verdict {
        self.keep_foreign_keys()?;
        self.add_foreign_keys()
    }

    fn keep_foreign_keys(&mut self) -> Verdict {
        for (from, old) in self.old.foreign_keys.iter().enumerate() {
            if self.new.dropped_foreign_keys.iter().any(|(_, name)| same_name(name, &old.name)) {
                continue;
            }
            let mut key = old.clone();
            for column in &mut key.columns {
                let removal = self.new.dropped_columns.iter().find(|dropped| dropped.from == *column);
                let Some(now) = self.new.position_of(*column) else {
                    let (clause, name) = (removal.and_then(|removal| removal.clause), &self.old.columns[*column].name);
                    refuse!(by clause; "the foreign key {} needs {name}", old.name)
                };
                *column = now;
            }
            self.new.table.foreign_keys.push(key);
            self.new.foreign_keys.push(Lineage { from: Some(from), ..Lineage::default() });
        }
        Ok(())
    }

    fn add_foreign_keys(&mut self) -> Verdict {
        let stem = format!("{}_ibfk_", self.old.name);
        let mut numbers = next_number(self.old.foreign_keys.iter().map(|key| &key.name), &stem)..;
        for (clause, action) in actions(self.clauses) {
            let Action::AddForeignKey(spec) = action else { continue };
            let mut key = self.foreign_key(spec).map_err(|refusal| refusal.by(Some(clause)))?;
            if key.name.is_empty() {
                key.name = format!("{stem}{}", numbers.next().unwrap_or(0));
            }
            self.new.table.foreign_keys.push(key);
            self.new.foreign_keys.push(Lineage { clause: Some(clause), ..Lineage::default() });
        }
        Ok(())
    }

    fn foreign_key(&self, spec: &ForeignKeySpec) -> Verdict<ForeignKey> {
        if self.new.foreign_keys.len() >= MAX_CONSTRAINTS {
            refuse!("the table has more than {MAX_CONSTRAINTS} foreign keys");
        }
        if !spec.parent_columns.is_empty() && spec.parent_columns.len() != spec.columns.len() {
            refuse!("the foreign key and its reference have different numbers of columns");
        }
        Ok(ForeignKey {
            name: spec.name.clone(),
            // The key's index has already found each of them.
            columns: spec.columns.iter().filter_map(|name| self.new.position_named(name)).collect(),
            parent_schema: if spec.parent.schema == self.old.schema {
                String::new()
            } else {
                spec.parent.schema.clone()
            },
            parent_table: spec.parent.name.clone(),
            parent_columns: spec.parent_columns.clone(),
            on_delete: spec.on_delete.clone(),
            on_update: spec.on_update.clone(),
        })
    }

    pub(super) fn apply_checks(&mut self, dropped: &[Removal]) -> Verdict {
        let dropped: HashSet<_> = dropped.iter().map(|removal| removal.from).collect();
        for (from, check) in self.old.checks.iter().enumerate() {
            if !dropped.contains(&from) && !self.goes_with_its_column(check) {
                self.new.table.checks.push(check.clone());
                self.new.checks.push(Lineage { from: Some(from), ..Lineage::default() });
            }
        }
        self.add_and_enforce_checks()
    }

    fn add_and_enforce_checks(&mut self) -> Verdict {
        let stem = if self.dialect.is_mariadb() { "CONSTRAINT_".into() } else { format!("{}_chk_", self.old.name) };
        let mut numbers = next_number(self.new.table.checks.iter().map(|check| &check.name), &stem)..;
        for (at, action) in actions(self.clauses) {
            let (checks, clause) = (&mut self.new.table.checks, Some(at));
            match action {
                Action::AddCheck(_) if checks.len() >= MAX_CONSTRAINTS => {
                    refuse!(by clause; "the table has more than {MAX_CONSTRAINTS} checks")
                }
                Action::AddCheck(check) => {
                    let mut check = check.clone();
                    if check.name.is_empty() {
                        check.name = format!("{stem}{}", numbers.next().unwrap_or(0));
                    }
                    if checks.iter().any(|other| same_name(&other.name, &check.name)) {
                        refuse!(by clause; "there is already a check {}", check.name);
                    }
                    checks.push(check);
                    self.new.checks.push(Lineage { clause, ..Lineage::default() });
                }
                Action::EnforceCheck(name, enforced) => {
                    let Some(found) = checks.iter().position(|check| same_name(&check.name, name)) else {
                        refuse!(by clause; "the table has no check {name}")
                    };
                    (checks[found].not_enforced, self.new.checks[found].clause) = (!enforced, clause);
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// A check on one column alone is dropped with it.
    fn goes_with_its_column(&self, check: &Check) -> bool {
        if self.new.dropped_columns.is_empty() {
            return false;
        }
        let columns = Expression::of(&check.expression).columns;
        let [first] = &columns[..] else { return false };
        self.new.dropped_columns.iter().any(|dropped| same_name(&self.old.columns[dropped.from].name, first))
    }
}
