//! Indexes, foreign keys and checks.

use super::Parser;
use crate::model::schema::{Check, Index, IndexKind};
use crate::sql::ast::{Action, ForeignKeySpec, KeyPartSpec, KeySource, KeySpec};
use crate::support::error::Result;

impl Parser<'_> {
    /// One item of CREATE TABLE's list: a column, a key or a constraint.
    pub(super) fn table_element(&mut self) -> Result<Vec<Action>> {
        if let Some(actions) = self.period()? {
            Ok(actions)
        } else if self.at_constraint() {
            self.constraint()
        } else {
            Ok(self.column_definition()?.into_actions(Action::AddColumn))
        }
    }

    pub(super) fn at_constraint(&self) -> bool {
        self.at_any("CONSTRAINT PRIMARY UNIQUE FOREIGN CHECK KEY INDEX FULLTEXT SPATIAL") || self.at_vector_key()
    }

    fn at_vector_key(&self) -> bool {
        self.is_mariadb() && ["VECTOR KEY", "VECTOR INDEX", "VECTOR ("].iter().any(|phrase| self.at(phrase))
    }

    pub(super) fn constraint_name(&mut self) -> Result<String> {
        let has_keyword = self.eat("CONSTRAINT");
        self.eat_condition();
        if has_keyword && !self.at_constraint() { self.name("a constraint name") } else { Ok(String::new()) }
    }

    pub(super) fn constraint(&mut self) -> Result<Vec<Action>> {
        let constraint = self.constraint_name()?;
        if self.at("CHECK") {
            return self.check(constraint);
        }
        if self.eat("FOREIGN KEY") {
            let index_name = self.index_name()?;
            let columns = self.bracketed_list(Self::column_name)?;
            return self.references(constraint, index_name, columns);
        }
        let mut index = match self.eat("PRIMARY KEY") {
            true => Index { kind: IndexKind::Primary, ..Index::default() },
            false => self.index_kind(),
        };
        if self.eat_any(&["KEY", "INDEX"]).is_none() && index == Index::default() {
            return Err(self.expected("a key or a constraint"));
        }
        index.name = Some(self.index_name()?).filter(|name| !name.is_empty()).unwrap_or(constraint);
        self.index_options(&mut index)?;
        Ok(vec![self.index_body(index)?])
    }

    /// An index of the kind that the next word names, if it names one.
    pub(super) fn index_kind(&mut self) -> Index {
        let algorithm = self.eat_mariadb(&[Index::VECTOR]).map(Into::into);
        let kind = match self.eat_any(&["UNIQUE", "FULLTEXT", "SPATIAL"]) {
            Some("UNIQUE") => IndexKind::Unique,
            Some("FULLTEXT") => IndexKind::Fulltext,
            Some(_) => IndexKind::Spatial,
            None => IndexKind::Plain,
        };
        Index { kind, algorithm, ..Index::default() }
    }

    fn index_name(&mut self) -> Result<String> {
        self.eat_condition();
        if self.at_any("( USING") { Ok(String::new()) } else { self.name("an index name or (") }
    }

    /// The parts in brackets, and the options after them.
    pub(super) fn index_body(&mut self, mut index: Index) -> Result<Action> {
        let mut parts = self.bracketed_list(|parser| {
            let part = parser.key_part();
            index.without_overlaps = parser.eat_mariadb(&["WITHOUT OVERLAPS"]).is_some();
            part
        })?;
        // The last part then names the period, of which a table has but one.
        parts.truncate(parts.len() - usize::from(index.without_overlaps));
        self.index_options(&mut index)?;
        Ok(Action::AddKey(KeySpec { index, parts }))
    }

    fn key_part(&mut self) -> Result<KeyPartSpec> {
        let source = if self.at("(") {
            self.since(80013, "a functional index");
            KeySource::Expression(self.expression()?)
        } else {
            KeySource::Column(self.column_name()?, self.optional_length()?)
        };
        // MySQL before 8.0 and MariaDB before 10.8 read DESC and build an ascending index.
        let descending =
            self.eat_any(&["ASC", "DESC"]) == Some("DESC") && matches!(self.version, 80000..100_000 | 100_800..);
        Ok(KeyPartSpec { source, descending })
    }

    pub(super) fn index_options(&mut self, index: &mut Index) -> Result<()> {
        loop {
            if self.eat_any(&["USING", "TYPE"]).is_some() {
                index.algorithm = Some(self.expect_any(&["BTREE", "HASH", "RTREE"])?.into());
            } else if self.eat("KEY_BLOCK_SIZE") {
                self.eat("=");
                index.key_block_size = self.number()?;
            } else if self.eat("WITH PARSER") {
                index.parser = Some(self.any_name("a parser name")?);
            } else if self.eat("COMMENT") {
                index.comment = self.string()?;
            } else if self.at_any("VISIBLE INVISIBLE") || (self.is_mariadb() && self.at_any("IGNORED NOT")) {
                index.invisible = self.index_invisibility()?;
            } else if let Some(option) = self.engine_option()? {
                index.engine_options.push(option);
            } else if !self.engine_attribute(&mut index.attributes)? {
                return Ok(());
            }
        }
    }

    pub(super) fn index_invisibility(&mut self) -> Result<bool> {
        if let Some(phrase) = self.eat_mariadb(&["IGNORED", "NOT IGNORED"]) {
            return Ok(phrase == "IGNORED");
        }
        self.since(80000, "an index's visibility");
        Ok(self.expect_any(&["VISIBLE", "INVISIBLE"])? == "INVISIBLE")
    }

    /// A foreign key, with the index that the server makes for it unless another serves.
    pub(super) fn references(&mut self, name: String, index_name: String, columns: Vec<String>) -> Result<Vec<Action>> {
        self.expect("REFERENCES")?;
        let mut key = ForeignKeySpec { name, columns, parent: self.table_name()?, ..ForeignKeySpec::default() };
        if self.at("(") {
            key.parent_columns = self.bracketed_list(Self::column_name)?;
        }
        if self.eat("MATCH") {
            self.expect_any(&["FULL", "PARTIAL", "SIMPLE"])?;
        }
        while let Some(event) = self.eat_any(&["ON DELETE", "ON UPDATE"]) {
            let rule = self.expect_any(&["RESTRICT", "CASCADE", "SET NULL", "SET DEFAULT", "NO ACTION"])?;
            let slot = if event == "ON DELETE" { &mut key.on_delete } else { &mut key.on_update };
            let unspoken = if self.is_mariadb() { "RESTRICT" } else { "NO ACTION" };
            *slot = (rule != unspoken).then(|| rule.into());
        }
        let name = if key.name.is_empty() { index_name } else { key.name.clone() };
        let index = KeySpec::on_columns(Index { name, generated: true, ..Index::default() }, &key.columns);
        Ok(vec![Action::AddKey(index), Action::AddForeignKey(key)])
    }

    /// Nothing before 8.0.16, which reads a check and forgets it.
    pub(super) fn check(&mut self, name: String) -> Result<Vec<Action>> {
        self.expect("CHECK")?;
        let expression = self.expression()?;
        let enforcement = self.eat_any(&["NOT ENFORCED", "ENFORCED"]);
        if enforcement.is_some() {
            self.since(80016, "ENFORCED");
        }
        let check = Check { name, expression, not_enforced: enforcement == Some("NOT ENFORCED") };
        Ok(Vec::from_iter((self.version >= 80016).then_some(Action::AddCheck(check))))
    }
}
