//! Table options.

use super::Parser;
use crate::sql::ast::{Action, Encoding};
use crate::sql::token::Kind;
use crate::support::error::Result;

#[derive(Clone, Copy)]
enum Value {
    Number,
    NumberOrDefault,
    Text,
    Name,
    OneOf(&'static [&'static str]),
}

/// Each option, what it takes, and the first server that has it.
const OPTIONS: &[(&str, Value, u32)] = &[
    ("ENGINE", Value::Name, 0),
    ("AUTO_INCREMENT", Value::Number, 0),
    ("ROW_FORMAT", Value::OneOf(&["DEFAULT", "DYNAMIC", "FIXED", "COMPRESSED", "REDUNDANT", "COMPACT"]), 0),
    ("KEY_BLOCK_SIZE", Value::Number, 0),
    ("COMMENT", Value::Text, 0),
    ("COMPRESSION", Value::Text, 50708),
    ("ENCRYPTION", Value::Text, 50711),
    ("TABLESPACE", Value::Name, 0),
    ("MIN_ROWS", Value::Number, 0),
    ("MAX_ROWS", Value::Number, 0),
    ("AVG_ROW_LENGTH", Value::Number, 0),
    ("PACK_KEYS", Value::NumberOrDefault, 0),
    ("STATS_PERSISTENT", Value::NumberOrDefault, 0),
    ("STATS_AUTO_RECALC", Value::NumberOrDefault, 0),
    ("STATS_SAMPLE_PAGES", Value::NumberOrDefault, 0),
    ("CHECKSUM", Value::Number, 0),
    ("TABLE_CHECKSUM", Value::Number, 0),
    ("DELAY_KEY_WRITE", Value::Number, 0),
    ("AUTOEXTEND_SIZE", Value::Name, 80023),
    ("CONNECTION", Value::Text, 0),
    ("PASSWORD", Value::Text, 0),
    ("DATA DIRECTORY", Value::Text, 0),
    ("INDEX DIRECTORY", Value::Text, 0),
    ("INSERT_METHOD", Value::OneOf(&["NO", "FIRST", "LAST"]), 0),
    ("STORAGE", Value::OneOf(&["DISK", "MEMORY"]), 0),
    ("SECONDARY_ENGINE", Value::Name, 80013),
    ("ENGINE_ATTRIBUTE", Value::Text, 80021),
    ("SECONDARY_ENGINE_ATTRIBUTE", Value::Text, 80021),
];

impl Parser<'_> {
    pub(super) fn table_option(&mut self) -> Result<Option<Action>> {
        let encoding = self.encoding_options()?;
        if encoding != Encoding::default() {
            return Ok(Some(Action::DefaultEncoding(encoding)));
        }
        if self.eat("UNION") {
            self.eat("=");
            return Ok(Some(Action::Option("UNION", self.bracketed_text()?)));
        }
        let found = if self.eat("TYPE") {
            self.object("TYPE has been ENGINE since MySQL 5.5".into());
            OPTIONS.first()
        } else {
            OPTIONS.iter().find(|(name, ..)| self.eat(name))
        };
        let Some(&(name, takes, since)) = found else { return self.mariadb_table_option() };
        self.since(since, name);
        self.eat("=");
        let value = match takes {
            Value::NumberOrDefault if !self.at_kind(Kind::Number) => self.expect_any(&["DEFAULT"])?.into(),
            Value::Number | Value::NumberOrDefault => self.number::<u64>()?.to_string(),
            Value::Text => self.string()?,
            Value::Name => self.word_or_string("a name")?,
            Value::OneOf(_) if self.is_mariadb() => self.word_or_string("a name")?.to_uppercase(),
            Value::OneOf(words) => self.expect_any(words)?.into(),
        };
        Ok(Some(Action::Option(name, value)))
    }

    /// `[DEFAULT] CHARACTER SET [=] name` and `[DEFAULT] COLLATE [=] name`, of a table or a database.
    pub(super) fn encoding_options(&mut self) -> Result<Encoding> {
        let mut encoding = Encoding::default();
        loop {
            let start = self.at;
            self.eat("DEFAULT");
            let slot = if self.eat_character_set() {
                &mut encoding.charset
            } else if self.eat("COLLATE") {
                &mut encoding.collation
            } else {
                self.at = start;
                return Ok(encoding);
            };
            self.eat("=");
            *slot = Some(self.word_or_string("a character set or collation")?);
        }
    }
}
