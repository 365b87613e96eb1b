//! Pieces of SQL that a definition holds as text: expressions, types and partition clauses.

use std::borrow::Cow;

use super::quoted_text;

/// Cuts stored SQL into words, quoted strings, comments and single other bytes. Nothing is left out.
pub(crate) fn tokens(mut sql: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let is_word = |byte: &&u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..);
        let length = match sql {
            [] => return None,
            [b'\'' | b'"' | b'`', ..] => quoted_length(sql),
            [b'/', b'*', inside @ ..] => inside.windows(2).position(|pair| pair == b"*/").map(|length| length + 4),
            _ if is_remark(sql) => sql.iter().position(|byte| *byte == b'\n'),
            _ => Some(sql.iter().take_while(is_word).count().max(1)),
        };
        // What never closes takes the rest.
        let token;
        (token, sql) = sql.split_at(length.unwrap_or(sql.len()));
        Some(token)
    })
}

/// Whether the SQL starts with a comment that no server runs. Old ones keep expressions as they were typed.
pub(crate) fn is_remark(sql: &[u8]) -> bool {
    matches!(sql, [b'#', ..] | b"--" | [b'-', b'-', ..=b' ', ..] | [b'/', b'*', ..]) && !sql.starts_with(b"/*!")
}

/// The length of the string or name at the start, both quotes included; `None` where it never closes.
fn quoted_length(sql: &[u8]) -> Option<usize> {
    let quote = *sql.first()?;
    let mut at = 1;
    loop {
        at += match *sql.get(at)? {
            b'\\' if quote != b'`' => 2,
            byte if byte != quote => 1,
            _ if sql.get(at + 1) == Some(&quote) => 2,
            _ => return Some(at + 1),
        };
    }
}

/// The fragment, unless it would reach outside its place in the statement, as none that a server writes does.
///
/// A forged or damaged one is quoted behind a word that no server takes, so that nothing in it runs.
pub(crate) fn guarded(sql: &str) -> Cow<'_, str> {
    if is_self_contained(sql.as_bytes()) { sql.into() } else { format!("UNREADABLE {}", quoted_text(sql)).into() }
}

fn is_self_contained(sql: &[u8]) -> bool {
    let mut depth = 0usize;
    let mut previous: &[u8] = b"";
    for token in tokens(sql) {
        match token {
            b";" | b"\\" | b"\0" | [b'/', b'*', ..] => return false,
            _ if is_remark(token) || (previous == b"*" && token == b"/") => return false,
            [b'\'' | b'"' | b'`', ..] if quoted_length(token).is_none() => return false,
            b"(" => depth += 1,
            b")" if depth == 0 => return false,
            b")" => depth -= 1,
            _ => {}
        }
        previous = token;
    }
    depth == 0
}

/// A stored expression as text. A string in it that is not UTF-8 turns to hexadecimal, where the server prints `?`.
pub(crate) fn expression_text(expression: &[u8]) -> String {
    let text = |token: &[u8]| match (std::str::from_utf8(token), token) {
        (Err(_), [b'\'', inside @ .., b'\'']) => format!(" 0x{}", hex::encode_upper(unescaped(inside))),
        _ if is_remark(token) => " ".to_owned(),
        _ => String::from_utf8_lossy(token).into_owned(),
    };
    tokens(expression).map(text).collect()
}

/// The bytes that the inside of a string literal stands for.
pub(crate) fn unescaped(inside: &[u8]) -> Vec<u8> {
    let mut bytes = inside.iter().copied();
    let next = || match bytes.next()? {
        b'\\' => bytes.next().map(|escaped| match escaped {
            b'0' => 0,
            b'n' => b'\n',
            b'r' => b'\r',
            b'Z' => 0x1a,
            other => other,
        }),
        other => Some(other),
    };
    std::iter::from_fn(next).collect()
}

/// A partition clause in the comment that hides it from servers too old for it.
///
/// `pieces` are its text before, between and after the places where KEY takes `ALGORITHM = 1`.
pub(crate) fn in_version_comment(pieces: &[String]) -> String {
    let is_new = |piece: &String| {
        let words = || tokens(piece.as_bytes()).filter(|token| *token != b" ");
        let is_one_of = |word: &[u8], names: [&[u8]; 2]| names.iter().any(|name| word.eq_ignore_ascii_case(name));
        words().zip(words().skip(1)).any(|(word, next)| next == b"(" && is_one_of(word, [b"COLUMNS", b"TO_SECONDS"]))
    };
    let version = if pieces.iter().any(is_new) { 50500 } else { 50100 };
    let comments: Vec<String> =
        pieces.iter().map(|piece| format!("/*!{version} {} */", guarded(piece.trim()))).collect();
    comments.join(" /*!50611 ALGORITHM = 1 */ ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passes_what_a_server_writes() {
        for sql in [r"concat(`a;``)`,_utf8mb4'it\'s; -- \\')", "enum('a''#','*/')", "(`a` - -(1))", "(`a` * 2) / 3"] {
            assert_eq!(guarded(sql), sql);
        }
    }

    #[test]
    fn quotes_what_would_leave_its_place() {
        for sql in ["1); DROP TABLE t", "1), b INT AS (2", "'open", r"1 \! ls", "1 -- ", "1 --", "1 /* ", "1 */", "#"] {
            assert_eq!(guarded(sql), format!("UNREADABLE {}", quoted_text(sql)));
        }
    }

    #[test]
    fn drops_comments() {
        assert_eq!(expression_text(b"a/* it's */+'#'-- )\n+1#;"), "a +'#' \n+1 ");
    }

    #[test]
    fn keeps_bytes_that_are_not_utf8() {
        assert_eq!(expression_text(b"concat(_latin1'\xe9\\'\\n','a')"), "concat(_latin1 0xE9270A,'a')");
    }
}
