//! What a text shows of where it came from: the server that wrote it, and the Markdown that it was pasted into.

use std::borrow::Cow;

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
    let numbers: Vec<u8> = release.split('.').map(|number| number.parse().ok()).collect::<Option<_>>()?;
    let [major, minor, patch] = <[u8; 3]>::try_from(numbers).ok()?.map(u32::from);
    Some(major * 10_000 + minor * 100 + patch).filter(|version| is_mariadb_version(*version))
}

/// The MariaDB whose SHOW CREATE TABLE the text looks like. Only lines of a definition count: rows hold anything.
pub(super) fn shown_by_mariadb(text: &[u8]) -> Option<u32> {
    let starts = [&b"`"[..], b") ENGINE=", b"PRIMARY KEY (", b"/*!50100 "];
    let is_of_definition = |line: &&[u8]| starts.iter().any(|start| line.trim_ascii_start().starts_with(start));
    let lines: Vec<&[u8]> = text.split(|byte| *byte == b'\n').filter(is_of_definition).collect();
    let any_has = |marks: &[&str]| lines.iter().any(|line| marks.iter().any(|mark| has(line, mark)));
    // MariaDB shows JSON as LONGTEXT, so a text with that type was typed or is MySQL's.
    let has_json = lines.iter().any(|line| has(&line.to_ascii_lowercase(), "` json"));
    let has_its_style = || {
        let is_mysqls = |line: &&[u8]| {
            let has_bare_collate = line.starts_with(b"  `") && has(line, " COLLATE ") && !has(line, " CHARACTER SET ");
            has_bare_collate || (has(line, "int(") && has(line, " DEFAULT '"))
        };
        MARIADB_STYLE.iter().all(|marks| any_has(marks)) && !any_has(&MYSQL_STYLE) && !lines.iter().any(is_mysqls)
    };
    (!has_json && (any_has(&MARIADB_MARKS) || has_its_style())).then_some(ASSUMED_MARIADB)
}

/// Where Markdown fences hold a CREATE TABLE, the text with all else blanked, so that lines keep their numbers.
pub(super) fn fenced_code(text: &[u8]) -> Cow<'_, [u8]> {
    if text.split(|byte| *byte == b'\n').all(|line| after_fence(line).is_none()) {
        return text.into();
    }
    let (mut code, mut is_inside) = (Vec::new(), false);
    for line in text.split_inclusive(|byte| *byte == b'\n') {
        match after_fence(line) {
            // A fence ends a statement that has no semicolon.
            Some(rest) if is_inside && rest.is_empty() => {
                is_inside = false;
                code.extend(b";\n");
            }
            Some(_) if !is_inside => {
                is_inside = true;
                code.push(b'\n');
            }
            _ if is_inside => code.extend(line),
            _ => code.push(b'\n'),
        }
    }
    let starts_statement =
        |line: &[u8]| line.trim_ascii_start().get(..7).is_some_and(|word| word.eq_ignore_ascii_case(b"CREATE "));
    let mut before_fence = text.split(|byte| *byte == b'\n').take_while(|line| after_fence(line).is_none());
    // A script may hold Markdown in its strings, after its own statements have begun.
    let is_script = before_fence.any(|line| starts_statement(line) && line.contains(&b'('));
    let has_table = has(&code.to_ascii_uppercase(), "TABLE");
    if has_table && !is_script { code.into() } else { text.into() }
}

/// The language that a line of three or more backquotes or tildes names, or nothing; `None` for another line.
fn after_fence(line: &[u8]) -> Option<&[u8]> {
    let line = line.trim_ascii();
    let length = line.iter().take_while(|byte| Some(*byte) == line.first() && matches!(byte, b'`' | b'~')).count();
    let language = &line[length..];
    (length >= 3 && !language.contains(&b'`')).then_some(language)
}

fn has(text: &[u8], part: &str) -> bool {
    text.windows(part.len()).any(|run| run == part.as_bytes())
}
