//! A column's definition, which CREATE TABLE and ALTER TABLE share.

use super::Parser;
use crate::model::schema::{EngineAttributes, Generated, Index, IndexKind};
use crate::sql::ast::{Action, ColumnSpec, DefaultSpec, KeySpec, Position, TypeSpec};
use crate::sql::token::Kind;
use crate::support::error::Result;

/// A column, and the keys and checks that were written with it.
pub(super) struct ColumnDefinition {
    pub spec: Box<ColumnSpec>,
    primary: bool,
    unique: bool,
    constraints: Vec<Action>,
}

impl ColumnDefinition {
    pub fn into_actions(self, place: impl FnOnce(Box<ColumnSpec>) -> Action) -> Vec<Action> {
        let name = [self.spec.name.clone()];
        let key = |kind| Action::AddKey(KeySpec::on_columns(Index { kind, ..Index::default() }, &name));
        let mut actions = vec![place(self.spec)];
        actions.extend(self.primary.then(|| key(IndexKind::Primary)));
        actions.extend(self.unique.then(|| key(IndexKind::Unique)));
        actions.extend(self.constraints);
        actions
    }

    fn make_serial(&mut self) {
        (self.spec.nullable, self.spec.declared.auto_increment, self.unique) = (Some(false), true, true);
    }
}

impl Parser<'_> {
    pub(super) fn column_definition(&mut self) -> Result<ColumnDefinition> {
        let spec = Box::new(ColumnSpec { name: self.column_name()?, ..ColumnSpec::default() });
        let mut column = ColumnDefinition { spec, primary: false, unique: false, constraints: Vec::new() };
        if self.eat("SERIAL") {
            column.spec.data_type = TypeSpec { name: "bigint", unsigned: true, ..TypeSpec::default() };
            column.make_serial();
        } else {
            column.spec.data_type = self.data_type()?;
        }
        while self.mariadb_column_attribute(&mut column.spec)?
            || self.column_attribute(&mut column.spec)?
            || self.column_constraint(&mut column)?
        {}
        Ok(column)
    }

    /// A definition with FIRST or AFTER, as ALTER TABLE allows.
    pub(super) fn placed_column(&mut self) -> Result<ColumnDefinition> {
        let mut column = self.column_definition()?;
        if self.eat("FIRST") {
            column.spec.position = Some(Position::First);
        } else if self.eat("AFTER") {
            column.spec.position = Some(Position::After(self.column_name()?));
        }
        Ok(column)
    }

    fn column_attribute(&mut self, spec: &mut ColumnSpec) -> Result<bool> {
        if let Some(phrase) = self.eat_any(&["NOT NULL", "NULL"]) {
            spec.nullable = Some(phrase == "NULL");
        } else if self.eat("DEFAULT") {
            spec.default = Some(self.default_value()?);
        } else if self.eat("ON UPDATE") {
            spec.on_update = Some(self.now()?.ok_or_else(|| self.expected("CURRENT_TIMESTAMP"))?);
        } else if self.eat("AUTO_INCREMENT") {
            spec.declared.auto_increment = true;
        } else if self.eat("COMMENT") {
            spec.declared.comment = self.string()?;
        } else if self.eat("COLLATE") {
            spec.data_type.encoding.collation = Some(self.word_or_string("a collation")?);
        } else if self.eat_any(&["GENERATED ALWAYS AS", "AS"]).is_some() {
            self.since(50706, "a generated column");
            if spec.nullable.is_some() || !spec.declared.comment.is_empty() {
                self.object("AS must come straight after the column's type".into());
            }
            let expression = self.expression()?;
            let stored =
                self.eat_mariadb(&["PERSISTENT"]).is_some() || self.eat_any(&["VIRTUAL", "STORED"]) == Some("STORED");
            spec.generated = Some(Generated { expression, stored });
        } else if let Some(word) = self.eat_any(&["VISIBLE", "INVISIBLE"]) {
            self.since(80023, "a column's visibility");
            spec.invisible = word == "INVISIBLE";
        } else if self.eat("SRID") {
            self.since(80003, "SRID");
            spec.declared.srid = Some(self.number()?);
        } else if self.eat("COLUMN_FORMAT") {
            spec.declared.column_format = self.word_or_default(&["FIXED", "DYNAMIC"])?;
        } else if self.eat("STORAGE") {
            spec.declared.storage = self.word_or_default(&["DISK", "MEMORY"])?;
        } else if self.eat("NOT SECONDARY") {
            spec.declared.not_secondary = true;
        } else {
            return self.engine_attribute(&mut spec.declared.attributes);
        }
        Ok(true)
    }

    fn column_constraint(&mut self, column: &mut ColumnDefinition) -> Result<bool> {
        if self.eat_any(&["PRIMARY KEY", "KEY"]).is_some() {
            column.primary = true;
        } else if self.eat_any(&["UNIQUE KEY", "UNIQUE"]).is_some() {
            column.unique = true;
        } else if self.eat("SERIAL DEFAULT VALUE") {
            column.make_serial();
        } else if self.at_any("CONSTRAINT CHECK") {
            let name = self.constraint_name()?;
            column.constraints.extend(self.check(name)?);
        } else if self.at("REFERENCES") {
            let key = self.references(String::new(), String::new(), vec![column.spec.name.clone()])?;
            // Earlier servers read the clause and forget it.
            if self.version >= 90000 {
                column.constraints.extend(key);
            }
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn word_or_default(&mut self, words: &[&'static str]) -> Result<Option<String>> {
        if self.eat("DEFAULT") { Ok(None) } else { Ok(Some(self.expect_any(words)?.into())) }
    }

    pub(super) fn engine_attribute(&mut self, attributes: &mut EngineAttributes) -> Result<bool> {
        let found = self.eat_any(&["ENGINE_ATTRIBUTE", "SECONDARY_ENGINE_ATTRIBUTE"]);
        if let Some(name) = found {
            self.since(80021, name);
            self.eat("=");
            *(if name == "ENGINE_ATTRIBUTE" { &mut attributes.primary } else { &mut attributes.secondary }) =
                self.string()?;
            if !attributes.primary.is_empty() {
                self.object("InnoDB takes no ENGINE_ATTRIBUTE".into());
            }
        }
        Ok(found.is_some())
    }

    /// CURRENT_TIMESTAMP or a synonym, as the digits of its fraction.
    fn now(&mut self) -> Result<Option<u32>> {
        if self.eat_any(&["CURRENT_TIMESTAMP", "NOW", "LOCALTIME", "LOCALTIMESTAMP"]).is_none() {
            return Ok(None);
        }
        Ok(Some(if self.eat("( )") { 0 } else { self.optional_length()?.unwrap_or(0) }))
    }

    pub(super) fn default_value(&mut self) -> Result<DefaultSpec> {
        if let Some(default) = self.bare_default()? {
            return Ok(default);
        }
        if let Some(digits) = self.now()? {
            return Ok(DefaultSpec::Now(digits));
        }
        if self.at("(") {
            self.since(80013, "an expression as a default");
            return Ok(DefaultSpec::Expression(self.expression()?));
        }
        match self.eat_any(&["NULL", "TRUE", "FALSE"]) {
            Some("NULL") => return Ok(DefaultSpec::Null),
            Some(word) => return Ok(DefaultSpec::Number(u8::from(word == "TRUE").to_string())),
            None => {}
        }
        let start = self.at;
        let sign = self.eat_any(&["-", "+"]).filter(|sign| *sign == "-").unwrap_or("");
        if let Some(number) = self.take(&[Kind::Number]) {
            return Ok(DefaultSpec::Number(format!("{sign}{}", String::from_utf8_lossy(number.raw))));
        }
        let is_introducer = self.peek().is_some_and(|token| token.raw.starts_with(b"_"));
        if is_introducer || self.at_any("N DATE TIME TIMESTAMP") {
            self.at += 1;
        }
        if self.take(&[Kind::BinaryLiteral]).is_some() {
            return Ok(DefaultSpec::Bytes(self.source(start, self.at)));
        }
        if !self.at_string() {
            self.at = start;
            return Err(self.expected("a default value"));
        }
        Ok(match String::from_utf8(self.string_bytes()?) {
            Ok(text) => DefaultSpec::Text(text),
            Err(error) => DefaultSpec::Bytes(format!("0x{}", hex::encode_upper(error.as_bytes()))),
        })
    }
}
