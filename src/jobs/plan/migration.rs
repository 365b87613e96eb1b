//! A script's statements in turn, each on the tables as the earlier ones left them.

use super::catalog::{Catalog, Entry};
use super::change::names_other_engine;
use super::predict::{Aftermath, Setting, partition_functions, predict};
use super::session::Session;
use super::{Facts, Plan, Reason, Subject, settle};
use crate::support::error::{Error, Result};

use crate::sql::ast::{Action, Clause, Statement, StatementKind, TableBody, TableName};
use crate::sql::{self, Budget, Databases, Refusal, Script};
use crate::support::text::utf8_bytes;

#[derive(Default)]
pub(crate) struct Migration {
    pub plans: Vec<Plan>,
    /// What could not be followed, each a sentence with its line.
    pub warnings: Vec<String>,
}

struct Planner {
    catalog: Catalog,
    databases: Databases,
    session: Session,
    budget: Budget,
    /// The server's page size, which the tables that the script creates share.
    page_size: usize,
    migration: Migration,
}

/// Plans every statement of the script that alters a table, for a server of this version.
pub(crate) fn plan(script: &[u8], subjects: Vec<Subject>, version: u32) -> Result<Migration> {
    let mut planner = Planner {
        catalog: Catalog::default(),
        databases: Databases::default(),
        session: Session::new(version),
        budget: Budget::default(),
        page_size: subjects.iter().map(|subject| subject.facts.page_size).min().unwrap_or(Facts::default().page_size),
        migration: Migration::default(),
    };
    subjects.into_iter().for_each(|subject| planner.catalog.put_known(subject));
    let text = utf8_bytes(script)?;
    let mut script = Script::new(&text, version);
    while let Some(statement) = script.next_statement()? {
        if let Some(clause) = statement.clauses().iter().find(|clause| is_unplanned(clause, version)) {
            return Err(script.error_at(clause.offset, format!("{} cannot be planned", clause.label)));
        }
        planner.run(&statement).map_err(|error| error.context(format_args!("line {}", statement.line)))?;
    }
    Ok(planner.migration)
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

impl Planner {
    fn run(&mut self, statement: &Statement) -> Result<()> {
        match &statement.kind {
            StatementKind::Alter { table, clauses } => self.alter(statement, table, clauses)?,
            StatementKind::Optimize(tables) => {
                for table in tables {
                    self.alter(
                        statement,
                        table,
                        &lone_clause(Action::Force, format!("OPTIMIZE TABLE {}", table.name)),
                    )?;
                }
            }
            StatementKind::Rename(pairs) => {
                for (old, new) in pairs {
                    let label = format!("RENAME TABLE {} TO {}", old.name, new.name);
                    self.alter(statement, old, &lone_clause(Action::Rename(self.databases.qualified(new)), label))?;
                }
            }
            StatementKind::Create { table, if_absent, temporary, body } => {
                let name = self.databases.qualified(table);
                if !(*if_absent && self.catalog.exists(&name)) {
                    self.create(statement, name, *temporary, body)?;
                }
            }
            StatementKind::Drop(tables) => {
                for table in tables {
                    let name = self.databases.qualified(table);
                    let found = self.catalog.find(&name)?.map_or(name, |(found, _)| found);
                    self.catalog.put(found, Entry::Dropped);
                }
            }
            StatementKind::Truncate(table) => {
                if let Some(mut subject) = self.catalog.subject(&self.databases.qualified(table)).cloned() {
                    subject.facts.is_empty = Some(true);
                    settle::forget_instant_history(&mut subject.table);
                    self.budget.charge(&subject.table)?;
                    self.catalog.put_known(subject);
                }
            }
            StatementKind::ChangesRows(Some(table)) => {
                if let Some(subject) = self.catalog.subject_mut(&self.databases.qualified(table)) {
                    subject.facts.is_empty = None;
                }
            }
            StatementKind::ChangesRows(None) => self.catalog.forget_emptiness(),
            StatementKind::Indirect => {
                self.catalog.forget_emptiness();
                self.warn(
                    statement,
                    format!("{} runs statements that cannot be seen, so they are not planned", statement.label),
                );
            }
            StatementKind::Set(assignments) => {
                assignments.iter().for_each(|(variable, value)| self.session.set(variable, value.as_deref()));
            }
            other => {
                self.databases.observe(other, self.session.version).map_err(|refusal| Error::new(refusal.message))?
            }
        }
        Ok(())
    }

    fn warn(&mut self, statement: &Statement, text: String) {
        self.migration.warnings.push(format!("line {}: {text}", statement.line));
    }

    fn create(&mut self, statement: &Statement, name: TableName, temporary: bool, body: &TableBody) -> Result<()> {
        if self.catalog.exists(&name) && !temporary {
            self.warn(
                statement,
                format!("there is already a table {}; the script's definition is used from here on", name.name),
            );
        }
        let dialect = self.databases.dialect(&name.schema, self.session.version);
        let made = match body {
            _ if temporary => Err("it is a temporary table"),
            TableBody::Clauses(clauses) if names_other_engine(clauses) => Err("it is not an InnoDB table"),
            TableBody::Clauses(clauses) => match sql::apply(&sql::blank_table(name.clone(), dialect), clauses, dialect)
            {
                Ok(altered) => Ok(altered.table),
                Err(refusal) => return Err(Error::new(refusal.message).context(&statement.label)),
            },
            TableBody::Like(model) => match self.catalog.subject(&self.databases.qualified(model)) {
                Some(model) => Ok(sql::copy_of(&model.table, &name)),
                None => Err("it is made like a table that was not given"),
            },
            TableBody::Select => Err("its columns come from a query"),
        };
        let name = self.catalog.find(&name)?.map_or(name, |(found, _)| found);
        match made {
            Ok(mut table) => {
                self.budget.charge(&table)?;
                settle::forget_instant_history(&mut table);
                table.schema = name.schema;
                let facts = Facts { page_size: self.page_size, bytes: Some(0), is_empty: Some(true) };
                self.catalog.put_known(Subject { table, facts });
            }
            Err(why) => self.catalog.put(name, Entry::Unplannable(why)),
        }
        Ok(())
    }

    fn alter(&mut self, statement: &Statement, table: &TableName, clauses: &[Clause]) -> Result<()> {
        let wanted = self.databases.qualified(table);
        self.budget.charge_plan(self.catalog.referrers(&wanted).len())?;
        let shown = wanted.to_string();
        let mut plan = Plan {
            table: shown.clone(),
            line: statement.line,
            statement: statement.label.clone(),
            outcome: Err(Refusal {
                code: Some(1146),
                message: format!("an earlier statement dropped or renamed {shown}"),
                clause: None,
            }),
            server_picks: None,
            row_versions_after: 0,
            extra_bytes: Some(0),
            reasons: Vec::new(),
            notes: Vec::new(),
        };
        match self.catalog.find_loosely(&wanted)? {
            None => {
                return Err(Error::new(format!(
                    "there is no table {shown} among those given ({})",
                    self.catalog.listing()
                ))
                .hint("Give its file or folder too"));
            }
            Some((_, Entry::Unplannable(why))) => return Err(Error::new(format!("{shown} cannot be planned: {why}"))),
            Some((_, Entry::Dropped)) => {}
            Some((name, Entry::Known(subject))) => {
                self.budget.charge(&subject.table)?;
                (plan.table, plan.row_versions_after) = (subject.table.full_name(), subject.table.row_versions());
                partition_functions(&subject.table)
                    .map_err(|error| error.context(format_args!("the partitioning of {shown}")))?;
                let dialect = self.databases.dialect(&name.schema, self.session.version);
                let setting = Setting { catalog: &self.catalog, session: self.session, dialect };
                let judged = match &statement.objection {
                    Some(objection) => Err(Refusal { code: None, message: objection.clone(), clause: None }),
                    None => predict(subject, clauses, setting, &mut plan),
                };
                plan.outcome = judged.map(|(way, aftermath)| {
                    self.record(name, aftermath);
                    way
                });
            }
        }
        if let Err(refusal) = &plan.outcome {
            let clause = refusal.clause.and_then(|at| clauses.get(at)).map_or(&statement.label, |clause| &clause.label);
            plan.reasons.retain(|reason| reason.clause != *clause);
            plan.reasons.push(Reason { clause: clause.clone(), way: None, text: refusal.message.clone() });
        }
        self.migration.plans.push(plan);
        Ok(())
    }

    fn record(&mut self, old: TableName, aftermath: Aftermath) {
        let new = TableName::of(&aftermath.subject.table);
        self.catalog.put(old.clone(), Entry::Dropped);
        if aftermath.leaves_innodb {
            self.catalog.put(new.clone(), Entry::Unplannable("it is no longer an InnoDB table"));
        } else {
            self.catalog.put_known(aftermath.subject);
        }
        if new != old || !aftermath.renamed_columns.is_empty() {
            self.catalog.follow(&old, &new, &aftermath.renamed_columns);
        }
    }
}
