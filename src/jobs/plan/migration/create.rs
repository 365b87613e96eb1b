//! CREATE TABLE, which gets a plan only where the server refuses it.

use super::Planner;
use crate::jobs::plan::catalog::Entry;
use crate::jobs::plan::change::names_other_engine;
use crate::jobs::plan::{Facts, Plan, Subject, creation, settle};
use crate::model::schema::Table;
use crate::sql::ast::{Clause, Statement, TableBody, TableName};
use crate::sql::{self, Verdict};
use crate::support::error::Result;

impl Planner {
    pub(super) fn create(
        &mut self,
        statement: &Statement,
        name: TableName,
        temporary: bool,
        body: &TableBody,
    ) -> Result<()> {
        if self.catalog.exists(&name) && !temporary {
            let text = format!("there is already a table {}; the script's definition is used from here on", name.name);
            self.warn(statement, text);
        }
        let known_name = self.known_name(name.clone())?;
        let entry = match body {
            _ if temporary => Entry::Unplannable("it is a temporary table"),
            TableBody::Clauses(clauses) if names_other_engine(clauses) => {
                Entry::Unplannable("it is not an InnoDB table")
            }
            TableBody::Clauses(clauses) => match self.new_table(statement, &name, clauses) {
                Ok(table) => self.admit(table, &known_name)?,
                Err(refusal) => {
                    self.budget.charge_plan(0)?;
                    self.publish(Plan::refused(statement, &name, refusal), clauses);
                    Entry::Refused(statement.line)
                }
            },
            TableBody::Like(model) => match self.catalog.subject(&self.databases.qualified(model)) {
                Some(model) => self.admit(sql::copy_of(&model.table, &name), &known_name)?,
                None => Entry::Unplannable("it is made like a table that was not given"),
            },
            TableBody::Select => Entry::Unplannable("its columns come from a query"),
        };
        self.catalog.put(known_name, entry);
        Ok(())
    }

    fn new_table(&mut self, statement: &Statement, name: &TableName, clauses: &[Clause]) -> Verdict<Table> {
        statement.check_syntax()?;
        let is_told = self.databases.collation(&name.schema).is_some() || sql::names_charset(clauses, true);
        let collations = if is_told { &[] } else { self.usual_collations.in_database(&name.schema) };
        let setting = self.setting(&name.schema);
        let table = creation::create(name, clauses, collations, setting, self.facts_of_new_table())?;
        if !is_told && table.collation != setting.dialect.database_collation && sql::inherits_charset(&table) {
            let (line, collation) = (statement.line, table.collation.name);
            let note =
                format!("line {line}: {name} names no character set, so it takes {collation} from the other tables");
            self.migration.notes.push(note);
        }
        Ok(table)
    }

    fn admit(&mut self, mut table: Table, name: &TableName) -> Result<Entry> {
        self.budget.charge(&table)?;
        settle::forget_instant_history(&mut table);
        table.schema = name.schema.clone();
        Ok(Entry::Known(Box::new(Subject { table, facts: self.facts_of_new_table() })))
    }

    fn facts_of_new_table(&self) -> Facts {
        Facts { page_size: self.page_size, bytes: Some(0), is_empty: Some(true) }
    }
}
