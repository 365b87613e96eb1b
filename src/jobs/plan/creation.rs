//! A migration's CREATE TABLE: the character set that it takes, and whether the server accepts it.

use std::collections::HashMap;

use super::change::Change;
use super::predict::{Setting, partition_functions};
use super::{Facts, Subject, Way, diff, rules};
use crate::model::charset::Collation;
use crate::model::schema::Table;
use crate::sql::ast::{Clause, TableName};
use crate::sql::{self, Dialect, Verdict};

/// A database has few collations, and each one tried costs a reading of the statement.
const MOST_TRIED: usize = 4;

/// The collations of the tables that were given, by database, the commonest first. No table's file names its
/// database's collation, but most tables have taken that one.
pub(super) struct UsualCollations(HashMap<String, Vec<&'static Collation>>);

impl UsualCollations {
    pub fn of(subjects: &[Subject]) -> Self {
        let mut counts: HashMap<&str, Vec<(&'static Collation, usize)>> = HashMap::new();
        for Subject { table, .. } in subjects {
            // The empty name stands for all databases.
            for schema in [""].into_iter().chain(Some(table.schema.as_str()).filter(|name| !name.is_empty())) {
                let counts = counts.entry(schema).or_default();
                match counts.iter_mut().find(|(collation, _)| *collation == table.collation) {
                    Some((_, count)) => *count += 1,
                    None => counts.push((table.collation, 1)),
                }
            }
        }
        let commonest_first = |(schema, mut counts): (&str, Vec<(&'static Collation, usize)>)| {
            counts.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
            (schema.to_owned(), counts.into_iter().take(MOST_TRIED).map(|(collation, _)| collation).collect())
        };
        Self(counts.into_iter().map(commonest_first).collect())
    }

    pub fn in_database(&self, schema: &str) -> &[&'static Collation] {
        self.0.get(schema).or_else(|| self.0.get("")).map_or(&[], Vec::as_slice)
    }
}

/// The table in the first of the `collations` in which the server accepts it, or why it refuses it in the first.
/// With none, the database's collation is known, and is the setting's.
pub(super) fn create(
    name: &TableName,
    clauses: &[Clause],
    collations: &[&'static Collation],
    setting: Setting,
    facts: Facts,
) -> Verdict<Table> {
    let in_collation = |database_collation| {
        create_in(
            name,
            clauses,
            Setting { dialect: Dialect { database_collation, ..setting.dialect }, ..setting },
            facts,
        )
    };
    let likeliest = collations.first().copied().unwrap_or(setting.dialect.database_collation);
    in_collation(likeliest)
        .or_else(|refusal| collations.iter().skip(1).find_map(|other| in_collation(other).ok()).ok_or(refusal))
}

/// The server checks a new table as it checks the copy that an ALTER TABLE makes.
fn create_in(name: &TableName, clauses: &[Clause], setting: Setting, facts: Facts) -> Verdict<Table> {
    let blank = sql::blank_table(name.clone(), setting.dialect);
    let altered = sql::apply(&blank, clauses, setting.dialect)?;
    let change = Change {
        old: &blank,
        new: &altered.table,
        altered: &altered,
        clauses,
        facts,
        session: setting.session,
        catalog: setting.catalog,
        partitioning: partition_functions(&altered.table).unwrap_or_default(),
        referrers: Vec::new(),
    };
    rules::check_definition(&change)?;
    rules::check_way(&change, &diff::Diff::default(), Way::COPY)?;
    Ok(altered.table)
}
