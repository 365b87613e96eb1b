//! A script as statements. Those that cannot touch a table's definition are passed over without being kept.

mod handling;

use super::ast::{Statement, StatementKind};
use super::lexer::{Lexer, error_at, line_breaks};
use super::parse::Parser;
use super::token::{Kind, Token};
use crate::model::schema::is_mariadb_version;
use crate::support::error::{Error, Result};
use handling::{Handling, handling, starts_clause};

/// The most tokens in a statement that is parsed. Others, such as a dump's INSERTs, may be of any length.
pub(super) const MAX_TOKENS: usize = 1_000_000;
/// The most statements in a script, other than those that change rows.
const MAX_STATEMENTS: usize = 1_000_000;
/// How many tokens tell what kind of statement it is, a DEFINER included.
const HEAD_TOKENS: usize = 16;
/// Opens every version comment that a released MySQL writes, and none of MariaDB's.
pub(super) const ANY_VERSION: u32 = 99_998;
/// Opens every version comment that a released MariaDB writes.
const ANY_MARIADB: u32 = 199_999;

fn ends_statement(token: &Token) -> bool {
    token.kind == Kind::Delimiter || token.is(";")
}

pub(crate) struct Script<'a> {
    lexer: Lexer<'a>,
    version: u32,
    /// Whether the text may be a terminal's, with prompts and frames round SHOW CREATE TABLE's output.
    is_transcript: bool,
    /// An offset, and the number of its line.
    counted: (usize, usize),
    statements: usize,
}

impl<'a> Script<'a> {
    /// Reads the text as this server would, but for clauses of ALTER TABLE that stand alone.
    pub fn of_migration(text: &'a [u8], version: u32) -> Self {
        Self { lexer: Lexer::new(text, version), version, is_transcript: false, counted: (0, 1), statements: 0 }
    }

    /// Reads the text for the definitions in it, whatever stands between them.
    pub(super) fn of_definitions(text: &'a [u8], version: u32) -> Self {
        let newest = if is_mariadb_version(version) { ANY_MARIADB } else { ANY_VERSION };
        Self { lexer: Lexer::new(text, newest), is_transcript: true, ..Self::of_migration(text, version) }
    }

    pub fn error_at(&self, offset: usize, cause: impl Into<String>) -> Error {
        error_at(self.lexer.text, offset, cause)
    }

    pub fn next_statement(&mut self) -> Result<Option<Statement>> {
        let Some(first) = self.first_token()? else { return Ok(None) };
        let head = self.head(first);
        let (text, version) = (self.lexer.text, self.version);
        let is_bare = !self.is_transcript && starts_clause(&head);
        let (tokens, passed) = self.read_or_pass(if is_bare { Handling::Parse } else { handling(&head) }, head)?;
        let mut parser = Parser::new(text, &tokens, version);
        let kind = match passed {
            Some(kind) => kind,
            None if is_bare => StatementKind::Clauses(parser.alter_clauses()?),
            None => parser.statement()?,
        };
        let offset = tokens.first().unwrap_or(&first).offset;
        self.count(&kind, offset)?;
        let (line, label) = (self.line_of(offset), parser.label(0, tokens.len()));
        Ok(Some(Statement { kind, offset, line, label, objection: parser.objection }))
    }

    /// The statement's first tokens. It does not move past any but `first`.
    fn head(&self, first: Token<'a>) -> Vec<Token<'a>> {
        let mut ahead = self.lexer.clone();
        let following = std::iter::from_fn(|| ahead.next_token().ok()?);
        [first].into_iter().chain(following).take_while(|token| !ends_statement(token)).take(HEAD_TOKENS).collect()
    }

    /// Moves past the statement. Returns all its tokens where it is to be parsed, or else its head and its kind.
    fn read_or_pass(
        &mut self,
        handling: Handling,
        head: Vec<Token<'a>>,
    ) -> Result<(Vec<Token<'a>>, Option<StatementKind>)> {
        let first = head[0];
        let kind = match handling {
            Handling::Other | Handling::Unknown if self.is_transcript => match self.pasted_definition(first)? {
                tokens if tokens.is_empty() => StatementKind::Other,
                tokens => return Ok((tokens, None)),
            },
            Handling::Parse | Handling::Unknown => return Ok((self.collect(first)?, None)),
            Handling::Routine => self.skip_routine(first).map(|()| StatementKind::Other)?,
            Handling::ChangesRows => {
                self.skip_statement()?;
                StatementKind::ChangesRows(Parser::new(self.lexer.text, &head, self.version).changed_table())
            }
            Handling::Indirect => self.skip_statement().map(|()| StatementKind::Indirect)?,
            Handling::Other => self.skip_statement().map(|()| StatementKind::Other)?,
        };
        Ok((head, Some(kind)))
    }

    fn skip_statement(&mut self) -> Result<()> {
        while self.lexer.next_token()?.is_some_and(|token| !ends_statement(&token)) {}
        Ok(())
    }

    fn count(&mut self, kind: &StatementKind, offset: usize) -> Result<()> {
        self.statements += usize::from(!matches!(kind, StatementKind::ChangesRows(_)));
        if self.statements > MAX_STATEMENTS {
            let error = self.error_at(offset, format!("the script has more than {MAX_STATEMENTS} statements"));
            return Err(error.hint("Split it into smaller scripts"));
        }
        Ok(())
    }

    fn first_token(&mut self) -> Result<Option<Token<'a>>> {
        loop {
            match self.lexer.next_token()? {
                Some(token) if token.is("DELIMITER") => self.lexer.read_delimiter(),
                Some(token) if ends_statement(&token) => {}
                token => return Ok(token),
            }
        }
    }

    fn line_of(&mut self, offset: usize) -> usize {
        let (from, line) = self.counted;
        self.counted = (offset, line + line_breaks(&self.lexer.text[from..offset]));
        self.counted.1
    }

    fn push(&self, tokens: &mut Vec<Token<'a>>, token: Token<'a>) -> Result<()> {
        if tokens.len() == MAX_TOKENS {
            return Err(
                self.error_at(token.offset, format!("a statement has more than {MAX_TOKENS} words and symbols"))
            );
        }
        tokens.push(token);
        Ok(())
    }

    fn collect(&mut self, first: Token<'a>) -> Result<Vec<Token<'a>>> {
        let mut tokens = vec![first];
        // The client takes USE with no semicolon.
        let is_use = tokens[0].is("USE");
        while !(is_use && tokens.len() == 2) {
            match self.lexer.next_token()? {
                Some(token) if !ends_statement(&token) => self.push(&mut tokens, token)?,
                _ => break,
            }
        }
        Ok(tokens)
    }

    /// The CREATE TABLE among words that are not SQL, as far as the frame round it. Empty where there is none.
    fn pasted_definition(&mut self, mut previous: Token<'a>) -> Result<Vec<Token<'a>>> {
        let mut tokens = Vec::new();
        while tokens.is_empty() {
            let Some(token) = self.lexer.next_token()?.filter(|token| !ends_statement(token)) else {
                return Ok(tokens);
            };
            if token.is("CREATE") && !previous.is("SHOW") && self.at_table_and_columns() {
                tokens.push(token);
            }
            previous = token;
        }
        let (mut depth, mut has_columns) = (0usize, false);
        while let Some(token) = self.lexer.peek() {
            let continues = token.is_any("( PARTITION PARTITIONS SUBPARTITION SUBPARTITIONS ENGINE DEFAULT");
            let is_frame = token.is("|") || (token.starts_line && !continues);
            if ends_statement(&token) || (depth == 0 && has_columns && is_frame) {
                break;
            }
            depth = (depth + usize::from(token.is("("))).saturating_sub(usize::from(token.is(")")));
            has_columns |= depth > 0;
            self.lexer.next_token()?;
            self.push(&mut tokens, token)?;
        }
        Ok(tokens)
    }

    /// Tells a statement from the heading "Create Table".
    fn at_table_and_columns(&self) -> bool {
        let mut ahead = self.lexer.clone();
        let next: Vec<_> = std::iter::from_fn(|| ahead.next_token().ok()?).take(3).collect();
        matches!(&next[..], [table, name, after] if table.is("TABLE") && name.kind != Kind::Symbol && after.is_any("( . NOT"))
    }

    /// Passes a stored program. With no DELIMITER in force, only BEGIN and END tell where it stops.
    fn skip_routine(&mut self, first: Token<'a>) -> Result<()> {
        let (mut depth, mut previous) = (0usize, first);
        while let Some(token) = self.lexer.next_token()? {
            if token.kind == Kind::Delimiter || (token.is(";") && depth == 0 && !self.lexer.has_custom_delimiter()) {
                return Ok(());
            }
            if token.is_any("BEGIN CASE") && !previous.is_any("END .") {
                depth += 1;
            } else if token.is("END") && !previous.is(".") {
                let closes_other = self.lexer.peek().is_some_and(|next| next.is_any("IF LOOP WHILE REPEAT"));
                depth = depth.saturating_sub(usize::from(!closes_other));
            }
            previous = token;
        }
        if depth == 0 { Ok(()) } else { Err(self.error_at(first.offset, "this stored program has no END")) }
    }
}
