//! Whole statements.

use super::{MAX_ITEMS, Parser};
use crate::sql::ast::{Action, Assigned, Clause, Encoding, StatementKind, TableBody, TableName};
use crate::sql::token::{Kind, Token};
use crate::support::error::Result;

impl Parser<'_> {
    pub(in crate::sql) fn statement(&mut self) -> Result<StatementKind> {
        let kind = if self.eat("CREATE") {
            self.eat("OR REPLACE");
            self.creation()?
        } else if let Some(phrase) = self.eat_any(&["ALTER TABLE", "ALTER IGNORE TABLE", "ALTER ONLINE TABLE"]) {
            if phrase != "ALTER TABLE" {
                self.object(format!("MySQL has no {phrase}"));
            }
            self.eat_mariadb(&["IF EXISTS"]);
            let table = self.table_name()?;
            self.eat_wait();
            StatementKind::Alter { table, clauses: self.alter_clauses()? }
        } else if self.eat_any(&["ALTER DATABASE", "ALTER SCHEMA"]).is_some() {
            self.database()?
        } else if self.eat("DROP") {
            self.dropping()?
        } else if self.eat("RENAME") {
            self.expect_any(&["TABLE", "TABLES"])?;
            self.eat_mariadb(&["IF EXISTS"]);
            StatementKind::Rename(self.separated(|parser| {
                let old = parser.table_name()?;
                parser.expect("TO")?;
                Ok((old, parser.table_name()?))
            })?)
        } else if self.eat("OPTIMIZE") {
            self.eat_binlog_switch();
            self.expect_any(&["TABLE", "TABLES"])?;
            StatementKind::Optimize(self.separated(Self::table_name)?)
        } else if self.eat("TRUNCATE") {
            self.eat("TABLE");
            StatementKind::Truncate(self.table_name()?)
        } else if self.eat("USE") {
            StatementKind::Use(self.any_name("a database name")?)
        } else if self.eat("SET") {
            StatementKind::Set(self.assignments())
        } else {
            return Err(self.expected("an SQL statement"));
        };
        self.expect_end()?;
        Ok(kind)
    }

    fn creation(&mut self) -> Result<StatementKind> {
        if self.eat_any(&["DATABASE", "SCHEMA"]).is_some() {
            self.eat("IF NOT EXISTS");
            return self.database();
        }
        let temporary = self.eat("TEMPORARY");
        if self.eat("TABLE") {
            let if_absent = self.eat("IF NOT EXISTS");
            return Ok(StatementKind::Create { table: self.table_name()?, if_absent, temporary, body: self.body()? });
        }
        if self.eat_mariadb(&["SEQUENCE"]).is_some() {
            return self.sequence(temporary);
        }
        let mut table = TableName::default();
        let clause = self.clause(|parser| {
            let mut index = parser.index_kind();
            parser.expect("INDEX")?;
            parser.eat_condition();
            index.name = parser.name("an index name")?;
            parser.index_options(&mut index)?;
            parser.expect("ON")?;
            table = parser.table_name()?;
            Ok(vec![parser.index_body(index)?])
        })?;
        self.index_statement(table, clause)
    }

    fn dropping(&mut self) -> Result<StatementKind> {
        if self.at("INDEX") {
            let clause = self.clause(|parser| {
                parser.expect("INDEX")?;
                parser.eat_condition();
                Ok(vec![Action::DropKey(parser.name("an index name")?)])
            })?;
            self.expect("ON")?;
            let table = self.table_name()?;
            return self.index_statement(table, clause);
        }
        self.eat("TEMPORARY");
        self.expect_any(&["TABLE", "TABLES"])?;
        self.eat("IF EXISTS");
        let tables = self.separated(Self::table_name)?;
        self.eat_any(&["RESTRICT", "CASCADE"]);
        Ok(StatementKind::Drop(tables))
    }

    /// CREATE INDEX or DROP INDEX, as the ALTER TABLE that the server makes of it.
    fn index_statement(&mut self, table: TableName, mut clause: Clause) -> Result<StatementKind> {
        clause.label = format!("{} {}", self.label(0, 1), clause.label);
        let mut clauses = vec![clause];
        while clauses.len() < 3 && self.at_any("ALGORITHM LOCK") {
            clauses.push(self.clause(|parser| Ok(Vec::from_iter(parser.algorithm_or_lock()?)))?);
        }
        Ok(StatementKind::Alter { table, clauses })
    }

    pub(super) fn body(&mut self) -> Result<TableBody> {
        if let Some(opening) = self.eat_any(&["LIKE", "( LIKE"]) {
            let model = self.table_name()?;
            if opening != "LIKE" {
                self.expect(")")?;
            }
            return Ok(TableBody::Like(model));
        }
        let mut clauses = Vec::new();
        if self.at("(") && !self.at("( SELECT") {
            clauses = self.bracketed_list(|parser| parser.clause(Self::table_element))?;
        }
        while !self.is_done() && clauses.len() < 2 * MAX_ITEMS {
            let is_query = self.at_any("AS SELECT IGNORE REPLACE WITH TABLE VALUES") || self.at("( SELECT");
            if is_query && !self.at("WITH SYSTEM VERSIONING") {
                self.at = self.tokens.len();
                return Ok(TableBody::Select);
            }
            if clauses.is_empty() && !self.tokens.iter().any(|token| token.is("SELECT")) {
                break;
            }
            clauses.push(self.clause(|parser| {
                if parser.at("PARTITION BY") {
                    return Ok(vec![Action::PartitionBy(parser.partition_scheme()?)]);
                }
                Ok(vec![parser.table_option()?.ok_or_else(|| parser.expected("a table option or a semicolon"))?])
            })?);
            self.eat(",");
        }
        if clauses.is_empty() {
            Err(self.expected("( and the table's columns"))
        } else {
            Ok(TableBody::Clauses(clauses))
        }
    }

    fn database(&mut self) -> Result<StatementKind> {
        let is_unnamed = self.at_any("DEFAULT CHARACTER CHARSET COLLATE");
        let name = if is_unnamed { String::new() } else { self.any_name("a database name")? };
        let mut encoding = Encoding::default();
        while !self.is_done() {
            let Encoding { charset, collation } = self.encoding_options()?;
            encoding = Encoding { charset: charset.or(encoding.charset), collation: collation.or(encoding.collation) };
            self.at += 1;
        }
        Ok(StatementKind::Database { name, encoding })
    }

    /// The session variables that a SET gives values to. It passes over whatever else the statement does.
    fn assignments(&mut self) -> Vec<(String, Assigned)> {
        let mut assignments = Vec::new();
        for item in self.tokens[self.at..].split(|token| token.is(",")) {
            let Some(equals) = item.iter().position(|token| token.is_any("= :=")) else { continue };
            let [scope @ .., name] = &item[..equals] else { continue };
            let is_users = matches!(scope, [sign] if sign.is("@"));
            if !is_users && scope.iter().all(|token| token.is_any("@ . SESSION LOCAL")) {
                assignments.push((lower_case(name), assigned(&item[equals + 1..])));
            }
        }
        self.at = self.tokens.len();
        assignments
    }

    /// The table that the start of an INSERT, REPLACE or simple DELETE names.
    pub(in crate::sql) fn changed_table(&mut self) -> Option<TableName> {
        let verb = self.eat_any(&["INSERT", "REPLACE", "DELETE"])?;
        while self.eat_any(&["LOW_PRIORITY", "HIGH_PRIORITY", "DELAYED", "QUICK", "IGNORE", "INTO"]).is_some() {}
        (verb != "DELETE" || self.eat("FROM")).then(|| self.table_name().ok())?
    }
}

fn lower_case(token: &Token) -> String {
    String::from_utf8_lossy(&token.value(true)).to_lowercase()
}

fn assigned(value: &[Token]) -> Assigned {
    let is_saved = |name: &Token| ["old", "save", "orig", "prev"].iter().any(|word| lower_case(name).contains(word));
    match value {
        [word] if word.is("DEFAULT") => Assigned::Default,
        [constant] if constant.kind != Kind::Symbol => Assigned::Constant(lower_case(constant)),
        [sign, name] if sign.is("@") && is_saved(name) => Assigned::Default,
        [first, second, ..] if first.is("@") && second.is("@") => Assigned::Default,
        _ => Assigned::Computed,
    }
}
