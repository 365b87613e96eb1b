//! Stored SQL cut into tokens, where the server and the `mysql` client would both cut it.
//!
//! The client looks for its delimiter and its own commands outside what it takes for strings and comments. Text that
//! the two could read differently is refused.

use crate::catalog::objects::SqlMode;
use crate::model::charset::Charset;
use crate::support::error::{Result, bail};

/// The words on which the blocks of a program depend, in the middle of a statement.
const INNER_KEYWORDS: [&[u8]; 4] = [b"THEN", b"WHEN", b"CASE", b"DO"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A keyword, a number or a name.
    Word,
    /// A name in quotes, or a word that `.` or `@` makes one.
    Name,
    Text,
    Symbol,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub offset: usize,
    pub bytes: &'a [u8],
}

impl Token<'_> {
    /// Whether it is this keyword or symbol.
    pub fn is(&self, text: &str) -> bool {
        matches!(self.kind, Kind::Word | Kind::Symbol) && self.bytes.eq_ignore_ascii_case(text.as_bytes())
    }

    /// A name without its backquotes.
    pub fn name(&self, charset: &Charset) -> String {
        let inside = self.bytes.strip_prefix(b"`").and_then(|rest| rest.strip_suffix(b"`"));
        charset.to_utf8(inside.unwrap_or(self.bytes)).replace("``", "`")
    }
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

/// The settings on which the cuts depend. No character of `charset` may hold a byte that is ASCII punctuation.
#[derive(Clone, Copy)]
pub(super) struct Lexer<'a> {
    pub mode: &'a SqlMode,
    pub charset: &'a Charset,
}

impl Lexer<'_> {
    /// All tokens but comments.
    pub fn tokens<'s>(self, sql: &'s [u8]) -> Result<Vec<Token<'s>>> {
        if sql.contains(&0) {
            bail!("it holds a NUL byte, which the mysql client refuses");
        }
        let (mut tokens, mut offset) = (Vec::new(), 0);
        while let Some(rest @ [first, ..]) = sql.get(offset..) {
            let (kind, length) = match rest {
                _ if is_space(*first) => (None, 1),
                [b'#', ..] | b"--" | [b'-', b'-', b' ' | b'\t'..=b'\r', ..] => {
                    (None, rest.iter().position(|byte| *byte == b'\n').unwrap_or(rest.len()))
                }
                [b'-', b'-', ..b' ' | 0x7F, ..] => bail!("it holds a comment that the mysql client takes for SQL"),
                [b'/', b'*', ..] => (None, comment_length(rest)?),
                [b'\'' | b'"' | b'`', ..] => self.quoted(rest).map(|(kind, length)| (Some(kind), length))?,
                [b'\\', b'N', after @ ..] if after.first().is_none_or(|byte| !is_word_byte(*byte)) => {
                    (Some(Kind::Text), 2)
                }
                [b'\\', ..] => bail!("it holds a backslash that the mysql client would run as a command"),
                _ if is_word_byte(*first) => self.word(sql, offset).map(|(kind, length)| (Some(kind), length))?,
                _ => (Some(Kind::Symbol), 1),
            };
            tokens.extend(kind.map(|kind| Token { kind, offset, bytes: &rest[..length] }));
            offset += length;
        }
        Ok(tokens)
    }

    fn quoted(self, sql: &[u8]) -> Result<(Kind, usize)> {
        let quote = sql[0];
        let is_name = quote == b'`' || (quote == b'"' && self.mode.has_ansi_quotes());
        // The client does not know ANSI_QUOTES.
        let client_has_escapes = quote != b'`' && self.mode.has_backslash_escapes();
        let mut at = 1;
        loop {
            at += match sql.get(at..).unwrap_or_default() {
                [] => bail!("a quote in it is never closed"),
                [b'\\', b'"', ..] if client_has_escapes && is_name => bail!("a name in it ends with a backslash"),
                [b'\\', ..] if client_has_escapes => 2,
                [first, second, ..] if *first == quote && *second == quote => 2,
                [first, ..] if *first == quote => return Ok((if is_name { Kind::Name } else { Kind::Text }, at + 1)),
                _ => 1,
            };
        }
    }

    fn word(self, sql: &[u8], offset: usize) -> Result<(Kind, usize)> {
        let (before, rest) = sql.split_at(offset);
        let (word, after) = rest.split_at(rest.iter().take_while(|byte| is_word_byte(**byte)).count());
        // `1.5THEN` and `1.THEN` are a number and a keyword, though `1THEN` and `a.THEN` are names.
        let follows_number = before.strip_suffix(b".").is_some_and(|number| {
            number.iter().rev().take_while(|byte| is_word_byte(**byte)).last().is_some_and(u8::is_ascii_digit)
        });
        let ends_as_keyword = || INNER_KEYWORDS.iter().any(|keyword| word.to_ascii_uppercase().ends_with(keyword));
        // Single-byte character sets differ in which of their upper bytes are spaces.
        let may_be_space = |byte: &u8| {
            let is_doubtful = |character: char| character.is_whitespace() || character == '?';
            matches!(byte, 0xA0 | 0xFF) || (*byte >= 0x80 && self.charset.to_utf8(&[*byte]).contains(is_doubtful))
        };
        if ((word[0].is_ascii_digit() || follows_number) && ends_as_keyword())
            || (self.charset.max_width == 1 && !self.charset.is_binary() && word.iter().any(may_be_space))
            // Later servers and clients take `$a$` for a quote.
            || word.iter().filter(|byte| **byte == b'$').count() > 1
        {
            bail!("`{}` in it can be read in two ways", self.charset.to_utf8(word));
        }
        let is_qualifier = matches!(after, [b'.', next, ..] if is_word_byte(*next));
        let is_name = is_qualifier || matches!(before.last(), Some(b'.' | b'@'));
        Ok((if is_name { Kind::Name } else { Kind::Word }, word.len()))
    }
}

fn comment_length(sql: &[u8]) -> Result<usize> {
    let Some(inside) = sql[2..].windows(2).position(|pair| pair == b"*/").map(|length| &sql[2..2 + length]) else {
        bail!("a comment in it is never closed");
    };
    match inside {
        // The server stores what it ran of these without the marks.
        [b'!', ..] | [b'M', b'!', ..] => bail!("it holds a comment that a server would run"),
        [b'+', hint @ ..] if !is_plain_hint(hint) => bail!("it holds a hint that the mysql client would misread"),
        _ => Ok(inside.len() + 4),
    }
}

/// The client reads the inside of an optimizer hint as SQL.
fn is_plain_hint(hint: &[u8]) -> bool {
    let close_quote = |open: Option<u8>, byte: &u8| match (open, *byte) {
        (None, b'\'' | b'"' | b'`') => Some(*byte),
        _ => open.filter(|quote| quote != byte),
    };
    !hint.iter().any(|byte| b"\\;#$".contains(byte))
        && !hint.windows(2).any(|pair| pair == b"--" || pair == b"/*")
        && !hint.ends_with(b"/")
        && hint.iter().fold(None, close_quote).is_none()
}
