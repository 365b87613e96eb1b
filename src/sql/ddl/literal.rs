//! Strings and names, quoted as the server quotes them.

use crate::model::charset::{Charset, Fidelity};
use crate::model::schema::{Column, ColumnType};
use crate::support::text::quoted_name;

/// `SELECT word FROM information_schema.keywords` on MySQL 9.7.
const KEYWORDS: &str = include_str!("keywords.txt");

/// A string literal, with its quotes doubled.
pub(crate) fn quoted_text(text: &str) -> String {
    format!("'{}'", escaped(text).replace('\'', "''").replace('\n', r"\n").replace('\r', r"\r"))
}

/// A string literal as a partition's options have it: a backslash before its quotes, and its line breaks as they are.
pub(crate) fn backslash_quoted(text: &str) -> String {
    format!("'{}'", escaped(text).replace('\'', r"\'").replace('\x1a', r"\Z"))
}

fn escaped(text: &str) -> String {
    text.replace('\\', r"\\").replace('\0', r"\0")
}

/// A name as a partition clause has it: in backquotes only where it needs them.
pub(crate) fn name_quoted_if_needed(name: &str) -> String {
    let is_word = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$'));
    let is_number = name.bytes().all(|byte| byte.is_ascii_digit());
    let is_keyword = || KEYWORDS.split_ascii_whitespace().any(|keyword| keyword.eq_ignore_ascii_case(name));
    if !is_word || is_number || name.starts_with('$') || is_keyword() { quoted_name(name) } else { name.to_owned() }
}

/// The bytes as text, where that text gives the same bytes back.
fn exact_text(charset: &Charset, bytes: &[u8]) -> Option<String> {
    if charset.is_binary() {
        return String::from_utf8(bytes.to_vec()).ok();
    }
    let mut text = String::new();
    (charset.convert(bytes, &mut text) == Fidelity::Exact).then_some(text)
}

/// The bytes as text, where the server would print them so: its statements hold no four-byte character.
pub(crate) fn readable(charset: &Charset, bytes: &[u8]) -> Option<String> {
    exact_text(charset, bytes).filter(|text| text.chars().all(|character| character.len_utf8() < 4))
}

/// A value of this character set: quoted text, or hexadecimal where text would change it.
pub(super) fn string_literal(charset: &Charset, bytes: &[u8]) -> String {
    readable(charset, bytes).map_or_else(|| format!("0x{}", hex::encode_upper(bytes)), |text| quoted_text(&text))
}

/// `enum('a','b')` or `set('a','b')`, from the members in the column's own character set.
///
/// The server prints `?` for a four-byte character here, and so a table that cannot hold the same rows.
pub(crate) fn members_type(column: &Column, members: &[Vec<u8>]) -> String {
    let literal = |member: &Vec<u8>| member_literal(column.collation.charset, member);
    let name = if column.kind == ColumnType::Set { "set" } else { "enum" };
    format!("{name}({})", members.iter().map(literal).collect::<Vec<_>>().join(","))
}

pub(crate) fn member_literal(charset: &Charset, member: &[u8]) -> String {
    exact_text(charset, member).map_or_else(|| format!("x'{}'", hex::encode(member)), |text| quoted_text(&text))
}
