//! One CREATE that holds stored text: put in its own character set, checked, and set between delimiters.

use super::blocks::is_one_statement;
use super::lexer::{Kind, Lexer, Token};
use crate::catalog::objects::{Session, SqlMode};
use crate::model::charset::{Charset, Fidelity};
use crate::sql::ddl::quoted_text;
use crate::support::error::{Error, Result, bail};

/// A part of a statement.
pub(super) enum Piece<'a> {
    /// Our own words, with any names and strings quoted.
    Words(String),
    /// A function's type.
    Type(&'a str),
    /// Stored text between our brackets.
    Parameters(&'a [u8]),
    /// Stored text that holds no `;` at all.
    Query(&'a [u8]),
    /// A stored program's body, which ends the statement.
    Body(&'a [u8]),
    /// A stored CREATE TRIGGER, with its body.
    Trigger(&'a [u8]),
    /// Stored text in another language, which goes in a string.
    Foreign(&'a [u8]),
}

/// A string literal that holds under this mode.
pub(super) fn literal(text: &str, mode: &SqlMode) -> String {
    if mode.has_backslash_escapes() { quoted_text(text) } else { format!("'{}'", text.replace('\'', "''")) }
}

pub(super) struct Statement {
    /// The session's character set, or UTF-8 where the client could not carry the text in that one.
    pub charset: &'static Charset,
    text: Vec<u8>,
}

impl Statement {
    pub fn new(pieces: &[Piece<'_>], session: &Session) -> Result<Self> {
        let utf8 = Charset::named("utf8mb4").unwrap_or(session.client);
        let in_charset = |charset| {
            let encoded = pieces.iter().map(|piece| piece.encoded(session, charset)).collect::<Option<Vec<_>>>()?;
            encoded.iter().all(|bytes| is_plain_to_client(bytes, charset)).then_some((charset, encoded))
        };
        let (charset, encoded) = (in_charset(session.client).or_else(|| in_charset(utf8))).ok_or_else(|| {
            Error::new(format!("its {} text has no form that the mysql client can carry", session.client.name))
        })?;
        let lexer = Lexer { mode: &session.sql_mode, charset };
        let mut text = Vec::new();
        for (piece, bytes) in pieces.iter().zip(&encoded) {
            let tokens = lexer.tokens(bytes)?;
            if !piece.stays_in_place(&tokens) {
                bail!("its text is not one whole statement, and could run more than it creates");
            }
            // A remark runs to the end of its line.
            let after_tokens = &bytes[tokens.last().map_or(0, |last| last.offset + last.bytes.len())..];
            let last_line = after_tokens.rsplit(|byte| *byte == b'\n').next().unwrap_or_default();
            let ends_in_remark = last_line.contains(&b'#') || last_line.windows(2).any(|pair| pair == b"--");
            text.extend(bytes.iter().chain(ends_in_remark.then_some(&b'\n')));
        }
        // Each piece is whole, but two could join into a comment.
        let text = for_client(&text, &lexer.tokens(&text)?);
        Ok(Self { charset, text })
    }

    /// The statement with its end, for a client whose delimiter is `;` before and after.
    pub fn delimited(&self) -> Vec<u8> {
        let holds = |part: &str| self.text.windows(part.len()).any(|window| window == part.as_bytes());
        if !holds(";") && !holds("#") && !holds("--") {
            return [&self.text[..], b";\n"].concat();
        }
        let longer = (0u64..).map(|number| format!(";;{number};"));
        let delimiter = [";;".to_owned()].into_iter().chain(longer).find(|text| !holds(text)).unwrap_or_default();
        [format!("DELIMITER {delimiter}\n").as_bytes(), &self.text, format!("\n{delimiter}\nDELIMITER ;\n").as_bytes()]
            .concat()
    }
}

impl Piece<'_> {
    fn encoded(&self, session: &Session, charset: &Charset) -> Option<Vec<u8>> {
        let as_text = |bytes: &[u8]| {
            let mut text = String::new();
            (session.client.convert(bytes, &mut text) == Fidelity::Exact).then_some(text)
        };
        match self {
            Self::Words(text) => encode(text, charset),
            Self::Type(text) => encode(text, charset),
            Self::Foreign(bytes) => encode(&literal(&as_text(bytes)?, &session.sql_mode), charset),
            Self::Parameters(bytes) | Self::Query(bytes) | Self::Body(bytes) | Self::Trigger(bytes) => {
                if charset == session.client { Some(bytes.to_vec()) } else { as_text(bytes).map(String::into_bytes) }
            }
        }
    }

    fn stays_in_place(&self, tokens: &[Token<'_>]) -> bool {
        let has_no_end = |tokens: &[Token<'_>]| !tokens.iter().any(|token| token.is(";"));
        match self {
            Self::Words(_) | Self::Foreign(_) => has_no_end(tokens),
            Self::Query(_) => has_no_end(tokens) && !tokens.is_empty(),
            Self::Parameters(_) => has_no_end(tokens) && has_paired_brackets(tokens),
            Self::Type(_) => is_type(tokens),
            Self::Body(_) => is_one_statement(tokens),
            Self::Trigger(_) => trigger_body(tokens).is_some_and(is_one_statement),
        }
    }
}

fn has_paired_brackets(tokens: &[Token<'_>]) -> bool {
    let depth =
        |depth: usize, token: &Token<'_>| (depth + usize::from(token.is("("))).checked_sub(token.is(")").into());
    tokens.iter().try_fold(0, depth) == Some(0)
}

/// A word, perhaps with its arguments, and then only what a type can have.
fn is_type(tokens: &[Token<'_>]) -> bool {
    let Some((_, mut rest)) = tokens.split_first().filter(|(first, _)| first.kind == Kind::Word) else { return false };
    if rest.first().is_some_and(|token| token.is("(")) {
        let is_argument = |token: &&Token<'_>| token.kind != Kind::Symbol || token.is(",");
        match &rest[1 + rest[1..].iter().take_while(is_argument).count()..] {
            [close, after @ ..] if close.is(")") => rest = after,
            _ => return false,
        }
    }
    loop {
        rest = match rest {
            [] => return true,
            [word, after @ ..] if word.is("unsigned") || word.is("zerofill") => after,
            [word, name, after @ ..] if (word.is("CHARSET") || word.is("COLLATE")) && name.kind != Kind::Symbol => {
                after
            }
            _ => return false,
        }
    }
}

/// What follows `CREATE [DEFINER = account] TRIGGER ... FOR EACH ROW`.
fn trigger_body<'a>(tokens: &'a [Token<'a>]) -> Option<&'a [Token<'a>]> {
    let is_head_end = |words: &[Token<'_>]| words[0].is("FOR") && words[1].is("EACH") && words[2].is("ROW");
    let (head, body) = tokens.split_at(tokens.windows(3).position(is_head_end)? + 3);
    let is_name = |token: &Token<'_>| matches!(token.kind, Kind::Name | Kind::Text) || token.is("@") || token.is("=");
    let is_lead = |token: &&Token<'_>| is_name(token) || ["OR", "REPLACE", "DEFINER"].iter().any(|word| token.is(word));
    let creates_trigger = head[0].is("CREATE") && head[1..].iter().find(|token| !is_lead(token))?.is("TRIGGER");
    let body = match body {
        [order, _, after @ ..] if order.is("FOLLOWS") || order.is("PRECEDES") => after,
        _ => body,
    };
    (creates_trigger && !tokens[..tokens.len() - body.len()].iter().any(|token| token.is(";"))).then_some(body)
}

/// The client reads bytes in its own character set, to which the second byte of a Shift JIS character can be a quote.
fn is_plain_to_client(mut bytes: &[u8], charset: &Charset) -> bool {
    while charset.max_width > 1 && !charset.is_utf8() && !bytes.is_empty() {
        let (character, rest) = bytes.split_at(charset.boundary(bytes, 1));
        if character[1..].iter().any(u8::is_ascii_punctuation) {
            return false;
        }
        bytes = rest;
    }
    charset.extends_ascii()
}

/// `None` where the character set lacks a character, or spells it in more than two bytes.
fn encode(text: &str, charset: &Charset) -> Option<Vec<u8>> {
    if text.is_ascii() || charset.is_utf8() || charset.is_binary() {
        return Some(text.into());
    }
    let code_of = |character: char| {
        let pairs = (0x8100..=0xFFFF_u16).filter(|_| charset.max_width > 1).map(|pair| pair.to_be_bytes().to_vec());
        (0..=0xFF).map(|byte| vec![byte]).chain(pairs).find(|code| {
            let mut decoded = String::new();
            charset.convert(code, &mut decoded) == Fidelity::Exact && decoded.chars().eq([character])
        })
    };
    text.chars().map(code_of).collect::<Option<Vec<_>>>().map(|codes| codes.concat())
}

/// Makes up for what the client does to lines: it drops a CR before an LF, and joins a line that starts with its
/// command DELIMITER to the next.
fn for_client(text: &[u8], tokens: &[Token<'_>]) -> Vec<u8> {
    let starts_like_command = |line: &[u8]| line.get(..9).is_some_and(|start| start.eq_ignore_ascii_case(b"delimiter"));
    let (mut sent, mut offset) = (Vec::with_capacity(text.len()), 0);
    for line in text.split_inclusive(|byte| *byte == b'\n') {
        if starts_like_command(line) && tokens.binary_search_by_key(&offset, |token| token.offset).is_ok() {
            sent.push(b' ');
        }
        sent.extend(line.strip_suffix(b"\r\n").map_or(line.to_vec(), |start| [start, b"\r\r\n"].concat()));
        offset += line.len();
    }
    sent
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalog::objects::Word;

    fn made(charset: &str, pieces: &[Piece<'_>]) -> Result<Statement> {
        let (client, connection_collation) = (Charset::named(charset).unwrap(), Word::new("binary")?);
        Statement::new(
            pieces,
            &Session { sql_mode: SqlMode::Bits(0), client, connection_collation, database_collation: None },
        )
    }

    #[test]
    fn text_whose_second_bytes_are_backslashes_goes_as_utf8() {
        let statement = made("sjis", &[Piece::Body(b"SELECT '\x95\x5C'")]).unwrap();
        assert_eq!((statement.charset.name, statement.delimited()), ("utf8mb4", "SELECT '表';\n".into()));
        let statement = made("sjis", &[Piece::Words("`あ` ".into()), Piece::Body(b"DO 1")]).unwrap();
        assert_eq!((statement.charset.name, statement.delimited()), ("sjis", b"`\x82\xA0` DO 1;\n".into()));
    }

    #[test]
    fn no_piece_leaves_its_place() {
        for piece in [
            Piece::Parameters(b") SELECT (1"),
            Piece::Type("int RETURN 1 +"),
            Piece::Query(b"select 1; DROP TABLE t"),
            Piece::Trigger(b"DROP TABLE t -- FOR EACH ROW"),
            Piece::Trigger(b"CREATE USER `TRIGGER` FOR EACH ROW DO 1"),
        ] {
            assert!(made("utf8", &[piece]).is_err());
        }
    }
}
