//! The partitions of a `.frm`, which keeps its PARTITION BY clause as the SQL that the server wrote.

use super::Writer;
use super::reader::text;
use crate::model::charset::Charset;
use crate::model::schema::Partitioning;
use crate::sql::ddl::{guarded, in_version_comment, is_remark, quoted_text, readable, tokens};
use crate::sql::partition_scheme;
use crate::support::error::Result;

pub(super) fn partitioning(stored: &[u8], writer: Writer) -> Result<Partitioning> {
    let stored = text(stored);
    let partitions = partition_scheme(&stored).map_err(|error| error.context("its partition clause"))?.leaves;
    let without_remarks = tokens(stored.as_bytes()).map(|token| if is_remark(token) { b" " } else { token });
    // Tokens end at ASCII bytes, so each is UTF-8.
    let tokens: Vec<&str> = without_remarks.filter_map(|token| str::from_utf8(token).ok()).collect();
    let lists_subpartitions = tokens.windows(2).any(|pair| pair == ["(", "SUBPARTITION"]);
    let lists_files = lists_subpartitions || partitions.iter().all(|leaf| leaf.subpartition.is_none());
    let pieces = shown(&tokens, lists_files && !writer.is_mariadb());
    let clause = match writer.is_mariadb() {
        true => guarded(&pieces.join("ALGORITHM = 1 ")).into_owned(),
        false => in_version_comment(&pieces),
    };
    Ok(Partitioning { clause, partitions })
}

/// The clause as SHOW CREATE TABLE has it, cut where KEY takes `ALGORITHM = 1`.
///
/// `lists_files` says whether the partitions that it lists have files, whose directories InnoDB ends with a slash.
fn shown(mut tokens: &[&str], lists_files: bool) -> Vec<String> {
    let mut pieces = Vec::new();
    let mut piece = String::new();
    loop {
        tokens = match tokens {
            ["/*!50611 ALGORITHM = 1 */", " ", rest @ ..] => {
                pieces.push(std::mem::take(&mut piece));
                rest
            }
            ["/*!50611 ALGORITHM = 2 */", " ", rest @ ..] => rest,
            ["DIRECTORY", " ", "=", " ", path, rest @ ..] if lists_files && path.ends_with('\'') => {
                piece += &format!("DIRECTORY = {}/'", path[..path.len() - 1].trim_end_matches('/'));
                rest
            }
            ["STARTS", " ", seconds, rest @ ..] if start_time(seconds).is_some() => {
                piece += &format!("STARTS TIMESTAMP'{}'", start_time(seconds).unwrap_or_default());
                rest
            }
            [first, rest @ ..] => {
                let constant = string_constant(tokens);
                piece += constant.as_deref().unwrap_or(first);
                if constant.is_some() { &rest[2..] } else { rest }
            }
            [] => break,
        };
    }
    pieces.push(piece);
    pieces
}

/// When MariaDB's first partition of history starts, in UTC.
fn start_time(seconds: &str) -> Option<String> {
    Some(jiff::Timestamp::from_second(seconds.parse().ok()?).ok()?.strftime("%F %T").to_string())
}

/// `_latin1 0x61` as `'a'`, where the tokens start with such a constant and text can hold it.
fn string_constant(tokens: &[&str]) -> Option<String> {
    let [introducer, " ", digits, ..] = tokens else { return None };
    let charset = Charset::named(introducer.strip_prefix('_')?)?;
    Some(quoted_text(&readable(charset, &hex::decode(digits.strip_prefix("0x")?).ok()?)?))
}
