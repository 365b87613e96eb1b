//! One statement on one table, from its clauses to its plan.

use std::collections::HashMap;

use super::catalog::Catalog;
use super::change::Change;
use super::session::Session;
use super::{Plan, Subject, Way, diff, disk, outcome, rules, settle};
use crate::model::schema::Table;
use crate::sql::ast::{Clause, PartitionFunction, TableName};
use crate::sql::{self, Dialect, Verdict};
use crate::support::error::Result;

/// All that surrounds the table.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub catalog: &'a Catalog,
    pub session: Session,
    pub dialect: Dialect,
}

/// What the statement leaves for those after it.
pub(super) struct Aftermath {
    pub subject: Subject,
    /// Each old name in lower case, with the new.
    pub renamed_columns: HashMap<String, String>,
    pub leaves_innodb: bool,
}

pub(super) fn partition_functions(table: &Table) -> Result<Vec<PartitionFunction>> {
    table
        .partitioning
        .as_ref()
        .map_or(Ok(Vec::new()), |partitioning| Ok(sql::partition_scheme(&partitioning.clause)?.functions))
}

/// Fills in the plan as far as the server would get.
pub(super) fn predict(
    subject: &Subject,
    clauses: &[Clause],
    setting: Setting,
    plan: &mut Plan,
) -> Verdict<(Way, Aftermath)> {
    let old = &subject.table;
    let altered = sql::apply(old, clauses, setting.dialect)?;
    let change = Change {
        old,
        new: &altered.table,
        altered: &altered,
        clauses,
        facts: subject.facts,
        session: setting.session,
        catalog: setting.catalog,
        // The caller has read the old table's clause, and the parser a new one.
        partitioning: partition_functions(&altered.table).unwrap_or_default(),
        referrers: setting.catalog.referrers(&TableName::of(old)),
    };
    rules::check_definition(&change)?;
    let diff = diff::diff(&change);
    plan.reasons = outcome::reasons(&change, &diff);
    let choice = outcome::choose(&change, &diff)?;
    plan.notes =
        [outcome::combination_notes(&change, &diff, &plan.reasons), choice.notes, rules::caveats(&change, &diff)]
            .concat();
    plan.server_picks = choice.server_picks;
    plan.extra_bytes = disk::extra_bytes(&change, choice.way, &diff.built_indexes);
    let mut table = settle::settled(&change, choice.way);
    plan.row_versions_after = table.row_versions();
    if let Some(picked) = choice.server_picks {
        table = settle::settled(&change, picked);
    }
    let renamed = change.kept_columns().filter(|(old, new, _)| old.name != new.name);
    let renamed_columns = renamed.map(|(old, new, _)| (old.name.to_lowercase(), new.name.clone())).collect();
    let subject = Subject { table, facts: subject.facts };
    Ok((choice.way, Aftermath { subject, renamed_columns, leaves_innodb: change.leaves_innodb() }))
}
