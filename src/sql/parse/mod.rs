//! The grammar of MySQL's and MariaDB's DDL. This file has the cursor over a statement's tokens; each of the others, one part.

mod alter;
mod column;
mod key;
mod mariadb;
mod option;
mod partition;
mod statement;
mod types;

pub(super) use partition::with_default_subpartitions;

use super::ast::{Action, Clause, TableName};
use super::lexer::error_at;
use super::reserved::is_reserved;
use super::token::{Kind, Token};
use crate::model::schema::{MAX_NAME_BYTES, version_text};
use crate::support::error::{Error, Result};
use crate::support::text::quoted_name;

/// How deep brackets may nest in an expression or a partition's values. The server's parser stops below this.
const MAX_NESTING: usize = 50_000;
/// The most items in one list in brackets, and the most clauses in a statement. An ENUM may have 65,535 members.
const MAX_ITEMS: usize = 65_536;
const LABEL_CHARACTERS: usize = 60;

pub(super) struct Parser<'a> {
    text: &'a [u8],
    tokens: &'a [Token<'a>],
    at: usize,
    version: u32,
    /// Set once double quotes have stood round a name, so that they mean names in expressions too.
    ansi_quotes: bool,
    /// Whether the clause being read has had IF EXISTS or IF NOT EXISTS.
    is_conditional: bool,
    pub objection: Option<String>,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a [u8], tokens: &'a [Token<'a>], version: u32) -> Self {
        Self { text, tokens, at: 0, version, ansi_quotes: false, is_conditional: false, objection: None }
    }

    fn peek(&self) -> Option<Token<'a>> {
        self.tokens.get(self.at).copied()
    }

    fn is_done(&self) -> bool {
        self.at >= self.tokens.len()
    }

    fn at_kind(&self, kind: Kind) -> bool {
        self.peek().is_some_and(|token| token.kind == kind)
    }

    fn take(&mut self, kinds: &[Kind]) -> Option<Token<'a>> {
        let token = self.peek().filter(|token| kinds.contains(&token.kind))?;
        self.at += 1;
        Some(token)
    }

    /// Whether these keywords and symbols come next, one after another.
    fn at(&self, phrase: &str) -> bool {
        let mut tokens = self.tokens.iter().skip(self.at);
        phrase.split(' ').all(|word| tokens.next().is_some_and(|token| token.is(word)))
    }

    fn at_any(&self, words: &str) -> bool {
        self.peek().is_some_and(|token| token.is_any(words))
    }

    fn eat(&mut self, phrase: &str) -> bool {
        let found = self.at(phrase);
        if found {
            self.at += phrase.split(' ').count();
        }
        found
    }

    /// Takes the first of the phrases that comes next.
    fn eat_any(&mut self, phrases: &[&'static str]) -> Option<&'static str> {
        phrases.iter().copied().find(|phrase| self.eat(phrase))
    }

    fn expect(&mut self, phrase: &str) -> Result<()> {
        if self.eat(phrase) { Ok(()) } else { Err(self.expected(phrase)) }
    }

    fn expect_any(&mut self, phrases: &[&'static str]) -> Result<&'static str> {
        self.eat_any(phrases).ok_or_else(|| self.expected(&phrases.join(" or ")))
    }

    fn expect_end(&self) -> Result<()> {
        if self.is_done() { Ok(()) } else { Err(self.expected("a comma or the end of the statement")) }
    }

    fn offset(&self) -> usize {
        self.peek().map(|token| token.offset).or(self.tokens.last().map(Token::end)).unwrap_or(0)
    }

    fn error(&self, cause: impl Into<String>) -> Error {
        error_at(self.text, self.offset(), cause)
    }

    fn expected(&self, what: &str) -> Error {
        let found = if self.is_done() { "the end of the statement".into() } else { self.label(self.at, self.at + 1) };
        self.error(format!("expected {what}, found {found}"))
    }

    fn object(&mut self, objection: String) {
        self.objection.get_or_insert(objection);
    }

    /// Notes that what was just read needs at least this server.
    fn since(&mut self, version: u32, feature: &str) {
        if self.version < version {
            self.object(format!("{feature} needs MySQL {} or later", version_text(version)));
        }
    }

    fn utf8(&self, bytes: Vec<u8>, token: Token) -> Result<String> {
        String::from_utf8(bytes)
            .map_err(|_| error_at(self.text, token.offset, "this text is not UTF-8").hint("Save the file as UTF-8"))
    }

    /// A name where even a reserved word needs no quotes.
    fn any_name(&mut self, what: &str) -> Result<String> {
        let token = self.take(&[Kind::Word, Kind::Backquoted, Kind::DoubleQuoted]);
        let token = token.ok_or_else(|| self.expected(what))?;
        if token.raw.len() > MAX_NAME_BYTES {
            return Err(error_at(self.text, token.offset, format!("a name has more than {MAX_NAME_BYTES} bytes")));
        }
        self.ansi_quotes |= token.kind == Kind::DoubleQuoted;
        self.utf8(token.value(false), token)
    }

    fn name(&mut self, what: &str) -> Result<String> {
        let is_bare = self.at_kind(Kind::Word);
        let name = self.any_name(what)?;
        if is_bare && is_reserved(&name, self.version) {
            self.object(format!("{name} is a reserved word: write it as {}", quoted_name(&name)));
        }
        Ok(name)
    }

    fn column_name(&mut self) -> Result<String> {
        self.name("a column name")
    }

    fn table_name(&mut self) -> Result<TableName> {
        if !self.tokens.get(self.at + 1).is_some_and(|token| token.is(".")) {
            return Ok(TableName { schema: String::new(), name: self.name("a table name")? });
        }
        let schema = self.any_name("a database name")?;
        self.expect(".")?;
        Ok(TableName { schema, name: self.any_name("a table name")? })
    }

    fn at_string(&self) -> bool {
        self.at_kind(Kind::String) || self.at_kind(Kind::DoubleQuoted)
    }

    /// Strings that stand side by side are one.
    fn string_bytes(&mut self) -> Result<Vec<u8>> {
        if !self.at_string() {
            return Err(self.expected("a string"));
        }
        let mut bytes = Vec::new();
        while let Some(token) = self.take(&[Kind::String, Kind::DoubleQuoted]) {
            bytes.extend(token.value(true));
        }
        Ok(bytes)
    }

    /// A string that no stored value depends on, such as a comment, so that it may be in any encoding.
    fn string(&mut self) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.string_bytes()?).into_owned())
    }

    /// The value of an option, quoted or not.
    fn word_or_string(&mut self, what: &str) -> Result<String> {
        let token = self.take(&[Kind::Word, Kind::Backquoted, Kind::DoubleQuoted, Kind::String, Kind::Number]);
        let token = token.ok_or_else(|| self.expected(what))?;
        Ok(String::from_utf8_lossy(&token.value(token.kind != Kind::Backquoted)).into_owned())
    }

    fn number<T: std::str::FromStr>(&mut self) -> Result<T> {
        let digits = self.peek().filter(|token| token.kind == Kind::Number);
        let number = digits.and_then(|token| std::str::from_utf8(token.raw).ok()?.parse().ok());
        let number = number.ok_or_else(|| self.expected("a whole number in range"))?;
        self.at += 1;
        Ok(number)
    }

    fn separated<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            if items.len() == MAX_ITEMS {
                return Err(self.error(format!("a list has more than {MAX_ITEMS} items")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn bracketed_list<T>(&mut self, item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.expect("(")?;
        let items = self.separated(item)?;
        if self.eat(")") { Ok(items) } else { Err(self.expected("a comma or )")) }
    }

    /// The text inside a pair of brackets, which is not parsed further.
    fn bracketed_text(&mut self) -> Result<String> {
        self.expect("(")?;
        let (start, mut depth) = (self.at, 1);
        while let Some(token) = self.peek() {
            depth = depth + usize::from(token.is("(")) - usize::from(token.is(")"));
            if depth > MAX_NESTING {
                return Err(self.error(format!("brackets nest more than {MAX_NESTING} deep")));
            }
            self.at += 1;
            if depth == 0 {
                return Ok(self.source(start, self.at - 1));
            }
        }
        Err(self.expected(")"))
    }

    fn expression(&mut self) -> Result<String> {
        let text = self.bracketed_text()?;
        if self.tokens[self.at - 2].is_any("( , + - * / % = < > <= >= <> != AND OR NOT") {
            self.at -= 1;
            return Err(self.expected("the rest of the expression"));
        }
        Ok(text)
    }

    /// The text of some tokens, without the comments among them.
    fn source(&self, start: usize, end: usize) -> String {
        let mut source = String::new();
        let mut previous_end = None;
        for token in self.tokens.get(start..end).unwrap_or_default() {
            let gap = &self.text[previous_end.replace(token.end()).unwrap_or(token.offset)..token.offset];
            match gap.trim_ascii() {
                [] => source.extend(gap.iter().filter(|byte| **byte != b'\r').map(|byte| char::from(*byte))),
                _ => source.push(' '),
            }
            if token.kind == Kind::DoubleQuoted && self.ansi_quotes {
                source += &quoted_name(&String::from_utf8_lossy(&token.value(false)));
            } else {
                source += &String::from_utf8_lossy(token.raw);
            }
        }
        source
    }

    /// The start of some tokens' text, on one line.
    pub fn label(&self, start: usize, end: usize) -> String {
        let source = self.source(start, end.min(start + LABEL_CHARACTERS));
        let line = source.split_ascii_whitespace().collect::<Vec<_>>().join(" ");
        match line.char_indices().nth(LABEL_CHARACTERS) {
            Some((cut, _)) => format!("{}...", line[..cut].trim_end()),
            None => line,
        }
    }

    fn clause(&mut self, read: impl FnOnce(&mut Self) -> Result<Vec<Action>>) -> Result<Clause> {
        let (start, offset) = (self.at, self.offset());
        let actions = read(self)?;
        let is_conditional = std::mem::take(&mut self.is_conditional);
        Ok(Clause { actions, label: self.label(start, self.at), offset, is_conditional })
    }
}
