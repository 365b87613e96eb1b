//! A script's statements in turn, each on the tables as the earlier ones left them.

mod alter;
mod create;

use super::catalog::{Catalog, Entry};
use super::creation::UsualCollations;
use super::predict::Setting;
use super::session::Session;
use super::{Facts, Plan, Reason, Subject, settle};
use crate::model::schema::{Origin, Table};
use crate::sql::ast::{Action, Clause, Statement, StatementKind, TableName};
use crate::sql::{Budget, Databases, Dialect, Script};
use crate::support::error::{Error, Result};
use crate::support::text::utf8_bytes;

#[derive(Default)]
pub(crate) struct Migration {
    pub plans: Vec<Plan>,
    /// What could not be followed, each a sentence with its line.
    pub warnings: Vec<String>,
    /// What was assumed, likewise.
    pub notes: Vec<String>,
}

struct Planner {
    catalog: Catalog,
    databases: Databases,
    usual_collations: UsualCollations,
    /// The table of clauses that stand alone, with no ALTER TABLE before them.
    implied_table: Option<TableName>,
    session: Session,
    budget: Budget,
    /// The server's page size, which the tables that the script creates share.
    page_size: usize,
    migration: Migration,
}

/// Plans every statement of the script that alters a table, for a server of this version.
///
/// Clauses that stand alone are for the table named `chosen`, or else for the only one.
pub(crate) fn plan(script: &[u8], subjects: Vec<Subject>, version: u32, chosen: Option<&str>) -> Result<Migration> {
    let mut planner = Planner::new(subjects, version, chosen);
    let text = utf8_bytes(script)?;
    let mut script = Script::of_migration(&text, version);
    while let Some(statement) = script.next_statement()? {
        if let Some(clause) = statement.clauses().iter().find(|clause| is_unplanned(clause, version)) {
            return Err(script.error_at(clause.offset, format!("{} cannot be planned", clause.label)));
        }
        planner.run(&statement).map_err(|error| error.context(format_args!("line {}", statement.line)))?;
    }
    Ok(planner.migration)
}

/// MariaDB has other algorithms and other rules for each, so an answer by MySQL's would be wrong.
pub(crate) fn refuse_mariadb(subjects: &[Subject]) -> Result<()> {
    let Some(Subject { table, .. }) = subjects.iter().find(|subject| subject.table.is_mariadb()) else { return Ok(()) };
    let error =
        Error::new(format!("{} is a MariaDB table, and MariaDB alters tables by other rules", table.full_name()));
    Err(error.hint(match table.origin {
        Origin::CreateTable => "If a MySQL server has this schema now, name its release, as in --server 8.0.36",
        _ => "Try the statement on a copy of the table with ALGORITHM=INSTANT, then NOCOPY, then INPLACE",
    }))
}

/// Before 8.0, work on partitions has a path of its own, outside the three algorithms.
fn is_unplanned(clause: &Clause, version: u32) -> bool {
    match clause.actions[..] {
        [Action::Maintenance] => true,
        [Action::ChangePartitions(_)] => version < 80000,
        _ => false,
    }
}

fn lone_clause(action: Action, label: String) -> [Clause; 1] {
    [Clause { actions: vec![action], label, offset: 0, is_conditional: false }]
}

fn implied_table(subjects: &[Subject], chosen: Option<&str>) -> Option<TableName> {
    let is_chosen = |table: &&Table| chosen.is_none_or(|name| table.is_named(name));
    let mut tables = subjects.iter().map(|subject| &subject.table).filter(is_chosen);
    tables.next().filter(|_| tables.next().is_none()).map(TableName::of)
}

impl Planner {
    fn new(subjects: Vec<Subject>, version: u32, chosen: Option<&str>) -> Self {
        let page_size = subjects.iter().map(|subject| subject.facts.page_size).min();
        let mut planner = Self {
            catalog: Catalog::default(),
            databases: Databases::default(),
            usual_collations: UsualCollations::of(&subjects),
            implied_table: implied_table(&subjects, chosen),
            session: Session::new(version),
            budget: Budget::default(),
            page_size: page_size.unwrap_or(Facts::default().page_size),
            migration: Migration::default(),
        };
        subjects.into_iter().for_each(|subject| planner.catalog.put_known(subject));
        planner
    }

    fn run(&mut self, statement: &Statement) -> Result<()> {
        match &statement.kind {
            StatementKind::Alter { table, clauses } => self.alter(statement, table, clauses)?,
            StatementKind::Clauses(clauses) => self.alter_implied(statement, clauses)?,
            StatementKind::Optimize(tables) => tables.iter().try_for_each(|table| self.optimize(statement, table))?,
            StatementKind::Rename(pairs) => pairs.iter().try_for_each(|(old, new)| self.rename(statement, old, new))?,
            StatementKind::Create { table, if_absent, temporary, body } => {
                let name = self.databases.qualified(table);
                if !(*if_absent && self.catalog.exists(&name)) {
                    self.create(statement, name, *temporary, body)?;
                }
            }
            StatementKind::Drop(tables) => tables.iter().try_for_each(|table| self.drop_table(table))?,
            StatementKind::Truncate(table) => self.truncate(table)?,
            StatementKind::ChangesRows(table) => self.forget_emptiness(table.as_ref()),
            StatementKind::Indirect => {
                self.forget_emptiness(None);
                let label = &statement.label;
                self.warn(statement, format!("{label} runs statements that cannot be seen, so they are not planned"));
            }
            StatementKind::Set(assignments) => {
                assignments.iter().for_each(|(variable, value)| self.session.set(variable, value));
            }
            other => {
                self.databases.observe(other, self.session.version).map_err(|refusal| Error::new(refusal.message))?
            }
        }
        Ok(())
    }

    fn optimize(&mut self, statement: &Statement, table: &TableName) -> Result<()> {
        self.alter(statement, table, &lone_clause(Action::Force, format!("OPTIMIZE TABLE {}", table.name)))
    }

    fn rename(&mut self, statement: &Statement, old: &TableName, new: &TableName) -> Result<()> {
        let label = format!("RENAME TABLE {} TO {}", old.name, new.name);
        self.alter(statement, old, &lone_clause(Action::Rename(self.databases.qualified(new)), label))
    }

    fn drop_table(&mut self, table: &TableName) -> Result<()> {
        let name = self.known_name(self.databases.qualified(table))?;
        self.catalog.put(name, Entry::Dropped);
        Ok(())
    }

    fn truncate(&mut self, table: &TableName) -> Result<()> {
        if let Some(mut subject) = self.catalog.subject(&self.databases.qualified(table)).cloned() {
            subject.facts.is_empty = Some(true);
            settle::forget_instant_history(&mut subject.table);
            self.budget.charge(&subject.table)?;
            self.catalog.put_known(subject);
        }
        Ok(())
    }

    /// After a statement that may have written to this table, or to any.
    fn forget_emptiness(&mut self, table: Option<&TableName>) {
        let Some(table) = table else { return self.catalog.forget_emptiness() };
        if let Some(subject) = self.catalog.subject_mut(&self.databases.qualified(table)) {
            subject.facts.is_empty = None;
        }
    }

    /// The name under which the catalog has the table, which may add its database.
    fn known_name(&self, name: TableName) -> Result<TableName> {
        Ok(self.catalog.find(&name)?.map_or(name, |(found, _)| found))
    }

    fn setting(&self, schema: &str) -> Setting<'_> {
        let dialect = Dialect { strict: self.session.strict, ..self.databases.dialect(schema, self.session.version) };
        Setting { catalog: &self.catalog, session: self.session, dialect }
    }

    fn warn(&mut self, statement: &Statement, text: String) {
        self.migration.warnings.push(format!("line {}: {text}", statement.line));
    }

    /// Adds the plan, with its refusal as the reason of the clause at fault.
    fn publish(&mut self, mut plan: Plan, clauses: &[Clause]) {
        if let Err(refusal) = &plan.outcome {
            let clause = refusal.clause.and_then(|at| clauses.get(at)).map_or(&plan.statement, |clause| &clause.label);
            plan.reasons.retain(|reason| reason.clause != *clause);
            plan.reasons.push(Reason { clause: clause.clone(), way: None, text: refusal.message.clone() });
        }
        self.migration.plans.push(plan);
    }
}
