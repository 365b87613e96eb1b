//! The grammar that MariaDB adds. Each part reads nothing where the server is MySQL.

use super::Parser;
use crate::model::schema::{EngineOption, Period, SystemTime, is_mariadb_version};
use crate::sql::ast::{Action, Clause, ColumnSpec, DefaultSpec, MariadbAction, StatementKind, TableBody, TypeSpec};
use crate::sql::lexer::Lexer;
use crate::sql::token::Kind;
use crate::support::error::Result;

/// Words that start a constant or the clock, which `default_value` reads.
const PLAIN_DEFAULTS: &str = "NULL TRUE FALSE N DATE TIME TIMESTAMP CURRENT_TIMESTAMP NOW LOCALTIME LOCALTIMESTAMP";

/// The columns of a sequence. `{type}` is that of its values.
const SEQUENCE_COLUMNS: &str = "(next_not_cached_value {type} NOT NULL, minimum_value {type} NOT NULL,
    maximum_value {type} NOT NULL, start_value {type} NOT NULL, increment bigint(21) NOT NULL,
    cache_size bigint(21) unsigned NOT NULL, cycle_option tinyint(1) unsigned NOT NULL,
    cycle_count bigint(21) NOT NULL) SEQUENCE=1";

impl Parser<'_> {
    pub(super) fn is_mariadb(&self) -> bool {
        is_mariadb_version(self.version)
    }

    pub(super) fn eat_mariadb(&mut self, phrases: &[&'static str]) -> Option<&'static str> {
        if self.is_mariadb() { self.eat_any(phrases) } else { None }
    }

    /// IF EXISTS or IF NOT EXISTS inside a clause, which the server then passes over where it cannot apply.
    pub(super) fn eat_condition(&mut self) {
        self.is_conditional |= self.eat_mariadb(&["IF EXISTS", "IF NOT EXISTS"]).is_some();
    }

    /// How long a statement waits for its lock.
    pub(super) fn eat_wait(&mut self) {
        if self.eat_mariadb(&["NOWAIT", "WAIT"]) == Some("WAIT") {
            self.take(&[Kind::Number]);
        }
    }

    pub(super) fn compression(&mut self, spec: &mut TypeSpec) -> bool {
        let found = self.eat_mariadb(&["COMPRESSED = ZLIB", "COMPRESSED"]).is_some();
        spec.compressed |= found;
        found
    }

    pub(super) fn mariadb_column_attribute(&mut self, spec: &mut ColumnSpec) -> Result<bool> {
        let periods = ["GENERATED ALWAYS AS ROW START", "AS ROW START", "GENERATED ALWAYS AS ROW END", "AS ROW END"];
        if let Some(phrase) = self.eat_mariadb(&periods) {
            spec.system_time = Some(if phrase.ends_with("START") { SystemTime::RowStart } else { SystemTime::RowEnd });
        } else if let Some(phrase) = self.eat_mariadb(&["WITH SYSTEM VERSIONING", "WITHOUT SYSTEM VERSIONING"]) {
            spec.declared.is_unversioned = phrase.starts_with("WITHOUT");
            spec.asks_versioning = !spec.declared.is_unversioned;
        } else if self.eat_mariadb(&["CHECK"]).is_some() {
            spec.declared.check = Some(self.expression()?);
        } else {
            return Ok(self.compression(&mut spec.data_type) || self.engine_option()?.is_some());
        }
        Ok(true)
    }

    /// A default that is a call, a column or a variable, which needs no brackets round it.
    pub(super) fn bare_default(&mut self) -> Result<Option<DefaultSpec>> {
        let start = self.at;
        let is_introducer = self.peek().is_some_and(|token| token.raw.starts_with(b"_"));
        let is_word = self.at_kind(Kind::Word) && !is_introducer && !self.at_any(PLAIN_DEFAULTS);
        if !self.is_mariadb() || !(is_word || self.at_kind(Kind::Backquoted) || self.at("@")) {
            return Ok(None);
        }
        while self.eat_any(&["@", "NEXT VALUE FOR", "PREVIOUS VALUE FOR"]).is_some() {}
        self.any_name("a default value")?;
        while self.eat(".") {
            self.any_name("a name")?;
        }
        if self.at("(") {
            self.bracketed_text()?;
        }
        Ok(Some(DefaultSpec::Expression(self.source(start, self.at))))
    }

    /// `name = value`, for any name.
    pub(super) fn engine_option(&mut self) -> Result<Option<EngineOption>> {
        let is_name = self.at_kind(Kind::Word) || self.at_kind(Kind::Backquoted) || self.at_kind(Kind::DoubleQuoted);
        let is_assigned = self.tokens.get(self.at + 1).is_some_and(|token| token.is("="));
        if !self.is_mariadb() || !is_name || !is_assigned || self.at_any("ALGORITHM LOCK") {
            return Ok(None);
        }
        let name = self.any_name("an option")?;
        self.expect("=")?;
        let is_quoted = self.at_string();
        Ok(Some(EngineOption { name, value: self.word_or_string("a value")?, is_quoted }))
    }

    pub(super) fn mariadb_table_option(&mut self) -> Result<Option<Action>> {
        if let Some(name) = self.eat_mariadb(&["PAGE_CHECKSUM", "TRANSACTIONAL", "SEQUENCE"]) {
            self.eat("=");
            return Ok(Some(Action::Option(name, self.word_or_string("0, 1 or DEFAULT")?.to_uppercase())));
        }
        if self.eat_mariadb(&["WITH SYSTEM VERSIONING"]).is_some() {
            return Ok(Some(Action::Mariadb(MariadbAction::Versioning(true))));
        }
        Ok(self.engine_option()?.map(|option| Action::Mariadb(MariadbAction::EngineOption(option))))
    }

    /// `PERIOD FOR name (start, end)`. The columns of the system's period are marked in their own definitions.
    pub(super) fn period(&mut self) -> Result<Option<Vec<Action>>> {
        if self.eat_mariadb(&["PERIOD FOR", "PERIOD IF NOT EXISTS FOR"]).is_none() {
            return Ok(None);
        }
        let is_system = self.at("SYSTEM_TIME");
        let name = self.any_name("a period's name")?;
        let Ok([start, end]) = <[String; 2]>::try_from(self.bracketed_list(Self::column_name)?) else {
            return Err(self.error("a period has two columns"));
        };
        let action = Action::Mariadb(MariadbAction::Period(Some(Period { name, start, end })));
        Ok(Some(if is_system { Vec::new() } else { vec![action] }))
    }

    pub(super) fn mariadb_alter_clause(&mut self) -> Result<Option<Vec<Action>>> {
        let phrases =
            ["ADD SYSTEM VERSIONING", "DROP SYSTEM VERSIONING", "DROP PERIOD FOR", "DROP PERIOD IF EXISTS FOR"];
        let action = match self.eat_mariadb(&phrases) {
            None => return Ok(None),
            Some(phrase) if phrase.ends_with("VERSIONING") => MariadbAction::Versioning(phrase.starts_with("ADD")),
            Some(_) if self.any_name("a period's name")?.eq_ignore_ascii_case("SYSTEM_TIME") => {
                return Ok(Some(Vec::new()));
            }
            Some(_) => MariadbAction::Period(None),
        };
        Ok(Some(vec![Action::Mariadb(action)]))
    }

    /// What may follow PARTITION BY SYSTEM_TIME: how much history each partition takes.
    pub(super) fn skip_history_rule(&mut self) -> Result<()> {
        while !self.is_done() && !self.at_any("PARTITIONS SUBPARTITION") && !self.at("( PARTITION") {
            if self.at("(") {
                self.bracketed_text()?;
            } else {
                self.at += 1;
            }
        }
        Ok(())
    }

    /// What follows CREATE SEQUENCE, as the CREATE TABLE that the server makes of it.
    pub(super) fn sequence(&mut self, temporary: bool) -> Result<StatementKind> {
        let if_absent = self.eat("IF NOT EXISTS");
        let (table, offset) = (self.table_name()?, self.offset());
        let mut value_type = "bigint(21)".to_owned();
        while !self.is_done() {
            if self.eat("AS") {
                let spec = self.data_type()?;
                value_type = format!("{}{}", spec.name, if spec.unsigned { " unsigned" } else { "" });
            } else {
                self.at += 1;
            }
        }
        let text = SEQUENCE_COLUMNS.replace("{type}", &value_type);
        let mut lexer = Lexer::new(text.as_bytes(), self.version);
        let tokens: Vec<_> = std::iter::from_fn(|| lexer.next_token().ok()?).collect();
        let body = match Parser::new(text.as_bytes(), &tokens, self.version).body() {
            Ok(TableBody::Clauses(clauses)) => clauses.into_iter().map(|clause| Clause { offset, ..clause }).collect(),
            _ => return Err(self.error("a sequence's values are integers")),
        };
        Ok(StatementKind::Create { table, if_absent, temporary, body: TableBody::Clauses(body) })
    }
}
