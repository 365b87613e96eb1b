//! What a text shows of where it came from: the server that wrote it, and the Markdown that it was pasted into.

use std::borrow::Cow;

use super::lexer::Lexer;
use super::token::Kind;
use crate::model::schema::{ASSUMED_MARIADB, is_mariadb_version};

/// What MariaDB's SHOW CREATE TABLE prints and MySQL's never does.
const MARIADB_MARKS: [&str; 6] = [
    "!100301 COMPRESSED*/",
    "/* mariadb-5.3 */",
    "_uca1400_",
    " DEFAULT current_timestamp()",
    " CHECK (json_valid(`",
    " WITH SYSTEM VERSIONING",
];
/// A text in MariaDB's style has one of each list: the table's collation, display widths (which MySQL stopped showing
/// in 8.0.19), and a collation or default that MySQL 5.7 would have left out or quoted.
const MARIADB_STYLE: [&[&str]; 3] = [
    &[" COLLATE="],
    &["` int(1", "` bigint(20)"],
    &["_general_ci", "=latin1_swedish_ci", "text DEFAULT NULL", "blob DEFAULT NULL", " DEFAULT 0", " DEFAULT 1"],
];
const MYSQL_STYLE: [&str; 6] = ["CURRENT_TIMESTAMP", "/*!80", "/*!50100 ", " DESC", "_0900_", "` timestamp,"];
/// A dump names its server in its first lines.
const HEADER_BYTES: usize = 2048;

/// The release of MariaDB that wrote a dump, from a line such as `-- Server version 10.11.6-MariaDB-0+deb12u1`.
/// The line that names the dump's own program tells nothing: MariaDB's also dumps MySQL.
pub(super) fn mariadb_release(text: &[u8]) -> Option<u32> {
    let header = String::from_utf8_lossy(&text[..text.len().min(HEADER_BYTES)]);
    let (before, _) =
        header.lines().filter(|line| !line.contains(" dump ")).find_map(|line| line.split_once("-MariaDB"))?;
    let release = before.rsplit(|character: char| !character.is_ascii_digit() && character != '.').next()?;
    let numbers: Vec<u8> = release.split('.').map(|number| number.parse::<u8>().ok()).collect::<Option<_>>()?;
    let [major, minor, patch] = <[u8; 3]>::try_from(numbers).ok()?.map(u32::from);
    Some(major * 10_000 + minor * 100 + patch).filter(|version| is_mariadb_version(*version))
}

/// The MariaDB whose SHOW CREATE TABLE the text looks like. Only lines of a definition count: rows hold anything.
pub(super) fn shown_by_mariadb(text: &[u8]) -> Option<u32> {
    let starts = [&b"`"[..], b") ENGINE=", b"PRIMARY KEY (", b"/*!50100 "];
    let is_of_definition = |line: &&[u8]| starts.iter().any(|start| line.trim_ascii_start().starts_with(start));
    let lines: Vec<&[u8]> = text.split(|byte| *byte == b'\n').filter(is_of_definition).collect();
    let any_has = |marks: &[&str]| lines.iter().any(|line| marks.iter().any(|mark| has(line, mark)));
    let has_its_style = || {
        let is_mysqls = |line: &&[u8]| {
            let has_bare_collate = line.starts_with(b"  `") && has(line, " COLLATE ") && !has(line, " CHARACTER SET ");
            has_bare_collate || (has(line, "int(") && has(line, " DEFAULT '"))
        };
        MARIADB_STYLE.iter().all(|marks| any_has(marks)) && !any_has(&MYSQL_STYLE) && !lines.iter().any(is_mysqls)
    };
    // MariaDB shows JSON as LONGTEXT, so a text with that type was typed or is MySQL's.
    ((any_has(&MARIADB_MARKS) || has_its_style()) && !has_json_column(text)).then_some(ASSUMED_MARIADB)
}

/// MariaDB 10.5 shows a default's expression in its column's character set, with the NUL bytes of UTF-16 or UTF-32.
pub(super) fn without_wide_defaults(text: &[u8]) -> Cow<'_, [u8]> {
    let has_any = text.contains(&0) && (has(text, " DEFAULT \0") || has(text, " DEFAULT c\0"));
    if has_any { text.iter().copied().filter(|byte| *byte != 0).collect() } else { text.into() }
}

/// Whether a column has the type JSON, as far as that word follows a name.
pub(super) fn has_json_column(text: &[u8]) -> bool {
    let mut lexer = Lexer::new(text, 0);
    let mut follows_name = false;
    std::iter::from_fn(|| lexer.next_token().ok()?).any(|token| {
        let is_name = matches!(token.kind, Kind::Word | Kind::Backquoted | Kind::DoubleQuoted) && !token.is("AS");
        std::mem::replace(&mut follows_name, is_name) && token.is("JSON")
    })
}

/// Where Markdown fences hold a CREATE TABLE, the text with all else blanked, so that lines keep their numbers.
pub(super) fn fenced_code(text: &[u8]) -> Cow<'_, [u8]> {
    let line_end = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    let lines = || text.split_inclusive(|byte| *byte == line_end);
    // A script may hold Markdown in its strings, after its own statements have begun.
    let is_script = lines().take_while(|line| after_fence(line).is_none()).any(starts_definition);
    if is_script {
        return text.into();
    }
    let (mut blocks, mut open) = (Vec::new(), None);
    for (number, line) in lines().enumerate() {
        let content = match (after_fence(line), &open) {
            (Some(rest), None) => {
                open = Some((number, Vec::new()));
                // A chat takes code on the fence's own line, where Markdown has the name of a language.
                if has_definition(rest) { rest } else { b"\n" }
            }
            (None, None) => continue,
            (_, Some(_)) => line,
        };
        let last = before_fence(content);
        if let Some((_, code)) = &mut open {
            code.extend(last.unwrap_or(content));
        }
        blocks.extend(open.take_if(|_| last.is_some()));
    }
    blocks.extend(open);
    joined(&blocks).map_or(text.into(), Cow::Owned)
}

/// The blocks that are about tables, each at its own line. `None` where none creates one.
fn joined(blocks: &[(usize, Vec<u8>)]) -> Option<Vec<u8>> {
    let is_sql =
        |code: &[u8]| ["TABLE ", "INDEX ", "DATABASE "].iter().any(|word| has(&code.to_ascii_uppercase(), word));
    let (mut text, mut line) = (Vec::new(), 0);
    for (start, code) in blocks.iter().filter(|(_, code)| is_sql(code)) {
        text.resize(text.len() + start.saturating_sub(line), b'\n');
        line = start + code.iter().filter(|byte| **byte == b'\n').count();
        // A fence ends a statement that has no semicolon.
        text.extend(code.iter().chain(b";"));
    }
    has_definition(&text).then_some(text)
}

fn has_definition(text: &[u8]) -> bool {
    let text = text.to_ascii_uppercase();
    has(&text, "CREATE ") && has(&text, "TABLE")
}

fn starts_definition(line: &[u8]) -> bool {
    let line = line.trim_ascii_start();
    let starts =
        |words: &str| line.get(..words.len()).is_some_and(|start| start.eq_ignore_ascii_case(words.as_bytes()));
    starts("CREATE TABLE ") && line.contains(&b'(')
}

/// What follows the three or more backquotes or tildes that start a line. In SQL, they can start a name that starts
/// with a backquote, and one more then closes it.
fn after_fence(line: &[u8]) -> Option<&[u8]> {
    let line = line.trim_ascii_start();
    let length = line.iter().take_while(|byte| Some(*byte) == line.first() && matches!(byte, b'`' | b'~')).count();
    let rest = &line[length..];
    (length >= 3 && (!rest.contains(&b'`') || has_definition(rest))).then_some(rest)
}

/// What precedes the fence that ends a line.
fn before_fence(line: &[u8]) -> Option<&[u8]> {
    let line = line.trim_ascii_end();
    let length = line.iter().rev().take_while(|byte| Some(*byte) == line.last() && matches!(byte, b'`' | b'~')).count();
    (length >= 3).then(|| &line[..line.len() - length])
}

fn has(text: &[u8], part: &str) -> bool {
    text.windows(part.len()).any(|run| run == part.as_bytes())
}
