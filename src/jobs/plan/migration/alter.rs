//! The statements that get a plan.

use super::Planner;
use crate::jobs::plan::Plan;
use crate::jobs::plan::catalog::Entry;
use crate::jobs::plan::predict::{Aftermath, partition_functions, predict};
use crate::sql::Refusal;
use crate::sql::ast::{Clause, Statement, TableName};
use crate::support::error::{Error, Result, bail};

const NO_SUCH_TABLE: u16 = 1146;

impl Planner {
    /// Clauses alone, which is how online schema changers take a change.
    pub(super) fn alter_implied(&mut self, statement: &Statement, clauses: &[Clause]) -> Result<()> {
        let Some(table) = self.implied_table.clone() else {
            let cause = format!("the clauses name no table, and several were given ({})", self.catalog.listing());
            return Err(Error::new(cause).hint("Put ALTER TABLE NAME before them, or pick one with --table NAME"));
        };
        self.alter(statement, &table, clauses)
    }

    pub(super) fn alter(&mut self, statement: &Statement, table: &TableName, clauses: &[Clause]) -> Result<()> {
        let wanted = self.databases.qualified(table);
        self.budget.charge_plan(self.catalog.referrers(&wanted).len())?;
        let message = format!("an earlier statement dropped or renamed {wanted}");
        let mut plan = Plan::refused(statement, &wanted, Refusal { code: Some(NO_SUCH_TABLE), message, clause: None });
        match self.catalog.find_loosely(&wanted)? {
            None => {
                let cause = format!("there is no table {wanted} among those given ({})", self.catalog.listing());
                return Err(Error::new(cause).hint("Give its file or folder too"));
            }
            Some((_, Entry::Unplannable(why))) => bail!("{wanted} cannot be planned: {why}"),
            Some((_, Entry::Refused(line))) => {
                let text = format!("it is not planned, since the server refuses to create {wanted} on line {line}");
                self.warn(statement, text);
                return Ok(());
            }
            Some((_, Entry::Dropped)) => {}
            Some((name, Entry::Known(subject))) => {
                self.budget.charge(&subject.table)?;
                (plan.table, plan.row_versions_after) = (subject.table.full_name(), subject.table.row_versions());
                partition_functions(&subject.table)
                    .map_err(|error| error.context(format_args!("the partitioning of {wanted}")))?;
                let setting = self.setting(&name.schema);
                let judged = statement.check_syntax().and_then(|()| predict(subject, clauses, setting, &mut plan));
                plan.outcome = judged.map(|(way, aftermath)| {
                    self.record(name, aftermath);
                    way
                });
            }
        }
        self.publish(plan, clauses);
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
