//! SQL text as tokens. It works on bytes, because a dump's string literals may hold anything.

use super::token::{Kind, Token};
use crate::model::schema::is_mariadb_version;
use crate::support::error::{Error, Result};

/// Lines end in LF, CRLF or CR.
pub(super) fn line_breaks(text: &[u8]) -> usize {
    (0..text.len()).filter(|at| matches!(text[*at..], [b'\n' | b'\r', ..]) && !text[*at..].starts_with(b"\r\n")).count()
}

/// An error at an offset of a script, told by line and column.
pub(super) fn error_at(text: &[u8], offset: usize, cause: impl Into<String>) -> Error {
    let before = &text[..offset.min(text.len())];
    let line = 1 + line_breaks(before);
    let this_line = before.iter().rev().take_while(|byte| !matches!(byte, b'\n' | b'\r'));
    let column = 1 + this_line.filter(|byte| **byte & 0xC0 != 0x80).count();
    Error::new(cause).context(format_args!("line {line}, column {column}"))
}

const NO_BREAK_SPACE: &[u8] = "\u{a0}".as_bytes();
const LONG_SYMBOLS: [&str; 12] = ["<=>", "->>", "->", "<=", ">=", "<>", "!=", "<<", ">>", "&&", "||", ":="];
/// The mysql client keeps no more of a DELIMITER.
const MAX_DELIMITER: usize = 15;

#[derive(Clone)]
pub(super) struct Lexer<'a> {
    pub text: &'a [u8],
    at: usize,
    /// Version comments for later servers stay comments.
    version: u32,
    in_version_comment: bool,
    /// Unset while it is the semicolon, which is a `Symbol`.
    delimiter: Option<&'a [u8]>,
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

fn count(bytes: &[u8], accepts: impl Fn(u8) -> bool) -> usize {
    bytes.iter().take_while(|byte| accepts(**byte)).count()
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a [u8], version: u32) -> Self {
        Self { text, at: 0, version, in_version_comment: false, delimiter: None }
    }

    pub fn has_custom_delimiter(&self) -> bool {
        self.delimiter.is_some()
    }

    /// Reads what follows the word DELIMITER.
    pub fn read_delimiter(&mut self) {
        self.at += count(self.rest(), |byte| matches!(byte, b' ' | b'\t'));
        let named = &self.rest()[..count(self.rest(), |byte| !byte.is_ascii_whitespace()).min(MAX_DELIMITER)];
        self.at += named.len();
        self.delimiter = Some(named).filter(|named| !matches!(named, [] | [b';']));
    }

    pub fn peek(&self) -> Option<Token<'a>> {
        self.clone().next_token().ok()?
    }

    pub fn next_token(&mut self) -> Result<Option<Token<'a>>> {
        let gap_start = self.at;
        let mark = self.skip_gap()?;
        let rest = self.rest();
        let (kind, length) = match rest {
            [] => return Ok(None),
            _ if mark > 0 => (Kind::OldFormatMark, mark),
            _ if self.delimiter_length(rest) > 0 => (Kind::Delimiter, self.delimiter_length(rest)),
            [b'\\', b'G' | b'g', ..] => (Kind::Delimiter, 2),
            [b'`', ..] => (Kind::Backquoted, self.quoted_length(0)?),
            [b'"', ..] => (Kind::DoubleQuoted, self.quoted_length(0)?),
            [b'\'', ..] => (Kind::String, self.quoted_length(0)?),
            [b'x' | b'X' | b'b' | b'B', b'\'', ..] => (Kind::BinaryLiteral, self.quoted_length(1)?),
            [b'0'..=b'9', ..] => self.number_or_word(),
            [b'.', b'0'..=b'9', ..] if !self.follows_name() => self.number_or_word(),
            [first, ..] if is_word_byte(*first) => (Kind::Word, self.word_length()),
            _ => {
                let long = LONG_SYMBOLS.iter().find(|symbol| rest.starts_with(symbol.as_bytes()));
                (Kind::Symbol, long.map_or(1, |symbol| symbol.len()))
            }
        };
        let starts_line = gap_start == 0 || self.text[gap_start..self.at].contains(&b'\n');
        let token = Token { kind, raw: &rest[..length], offset: self.at, starts_line };
        self.at += length;
        Ok(Some(token))
    }

    fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    fn follows_name(&self) -> bool {
        self.text[..self.at].last().is_some_and(|byte| is_word_byte(*byte) || *byte == b'`')
    }

    fn delimiter_length(&self, bytes: &[u8]) -> usize {
        self.delimiter.filter(|delimiter| bytes.starts_with(delimiter)).map_or(0, <[u8]>::len)
    }

    /// Passes spaces and comments. It stops at an `OldFormatMark`, and returns its length.
    fn skip_gap(&mut self) -> Result<usize> {
        loop {
            let rest = self.rest();
            self.at += match rest {
                [b' ' | b'\t'..=b'\r', ..] | [0x1A] => 1,
                // How `mysql --batch` prints the line breaks of SHOW CREATE TABLE.
                [b'\\', b'n', ..] => 2,
                // Text that was copied from a web page.
                _ if rest.starts_with(NO_BREAK_SPACE) => 2,
                // Files that were joined keep their byte-order marks.
                [0xEF, 0xBB, 0xBF, ..] => 3,
                [b'#', ..] | [b'-', b'-'] | [b'-', b'-', ..=b' ', ..] | [b'-', b'-', 0xC2, 0xA0, ..] => {
                    count(rest, |byte| !matches!(byte, b'\n' | b'\r'))
                }
                [b'*', b'/', ..] if self.in_version_comment => {
                    self.in_version_comment = false;
                    2
                }
                [b'/', b'*', inside @ ..] => match self.version_comment_opening(inside) {
                    Some(length) => {
                        self.in_version_comment = true;
                        2 + length
                    }
                    None => {
                        let end = inside.windows(2).position(|pair| pair == b"*/");
                        let end = end.ok_or_else(|| error_at(self.text, self.at, "this comment is never closed"))?;
                        if matches!(inside[..end].trim_ascii(), b"5.5 binary format" | b"mariadb-5.3") {
                            return Ok(end + 4);
                        }
                        end + 4
                    }
                },
                _ => return Ok(0),
            };
        }
    }

    /// The length of `!80023`, where a comment starts so and this server runs what it holds.
    fn version_comment_opening(&self, inside: &[u8]) -> Option<usize> {
        let is_mariadb = is_mariadb_version(self.version);
        let mark = if is_mariadb && inside.starts_with(b"M!") { "M!" } else { "!" };
        let number = inside.strip_prefix(mark.as_bytes())?;
        let digits = match count(number, |byte| byte.is_ascii_digit()) {
            0..=4 => 0,
            6 => 6,
            _ => 5,
        };
        let needed = number[..digits].iter().fold(0, |sum, digit| sum * 10 + u32::from(digit - b'0'));
        // MariaDB parted from MySQL before 5.7.
        let is_for_mysql = is_mariadb && mark == "!" && (50_700..100_000).contains(&needed);
        (needed <= self.version && !is_for_mysql).then_some(mark.len() + digits)
    }

    fn quoted_length(&self, opening: usize) -> Result<usize> {
        let rest = self.rest();
        let quote = rest[opening];
        let mut at = opening + 1;
        while let Some(&byte) = rest.get(at) {
            if (byte == b'\\' && quote != b'`') || (byte == quote && rest.get(at + 1) == Some(&quote)) {
                at += 1;
            } else if byte == quote {
                return Ok(at + 1);
            }
            at += 1;
        }
        Err(error_at(self.text, self.at, format!("this {} is never closed", char::from(quote))))
    }

    fn word_length(&self) -> usize {
        let rest = self.rest();
        let ends_word = |tail: &[u8]| tail.starts_with(NO_BREAK_SPACE) || self.delimiter_length(tail) > 0;
        (0..rest.len()).take_while(|at| is_word_byte(rest[*at]) && !ends_word(&rest[*at..])).count()
    }

    /// A name may start with digits: `1st`.
    fn number_or_word(&self) -> (Kind, usize) {
        let rest = self.rest();
        let digits = |from: usize| from + count(&rest[from..], |byte| byte.is_ascii_digit());
        let mut end = digits(0);
        if rest.get(end) == Some(&b'.') {
            end = digits(end + 1);
        }
        match rest[end..] {
            [b'e' | b'E', b'0'..=b'9', ..] => end = digits(end + 1),
            [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => end = digits(end + 2),
            _ => {}
        }
        match &rest[..self.word_length()] {
            word if word.len() <= end => (Kind::Number, end),
            [b'0', b'x', hex @ ..] if hex.iter().all(u8::is_ascii_hexdigit) => (Kind::BinaryLiteral, hex.len() + 2),
            [b'0', b'b', bits @ ..] if bits.iter().all(|bit| b"01".contains(bit)) => {
                (Kind::BinaryLiteral, bits.len() + 2)
            }
            word => (Kind::Word, word.len()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(text: &str, version: u32) -> Vec<String> {
        let mut lexer = Lexer::new(text.as_bytes(), version);
        let tokens = std::iter::from_fn(|| lexer.next_token().unwrap());
        tokens.map(|token| String::from_utf8(token.value(token.kind == Kind::String)).unwrap()).collect()
    }

    #[test]
    fn opens_only_the_version_comments_that_the_server_runs() {
        let text = "a /*!50100 b */ /*!80023 c */ /* d */ -- e\n#f\n1--1";
        assert_eq!(split(text, 50729), ["a", "b", "1", "-", "-", "1"]);
        assert_eq!(split(text, 80023)[..3], ["a", "b", "c"]);
    }

    #[test]
    fn undoes_quoting() {
        assert_eq!(split(r"`a``\` 'it''s\n\'\_' 1st 1.5e-3", 0), ["a`\\", "it's\n'\\_", "1st", "1.5e-3"]);
    }
}
