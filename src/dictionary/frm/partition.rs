//! The partitions of a `.frm`, which keeps its PARTITION BY clause as the SQL that the server wrote.

use super::reader::text;
use crate::charset::Charset;
use crate::ddl::{in_version_comment, is_remark, quoted_text, readable, tokens};
use crate::error::{Result, bail};
use crate::schema::{Partition, Partitioning};

/// The server's limit, subpartitions included.
const MAX_PARTITIONS: usize = 8192;

pub(super) fn partitioning(stored: &[u8]) -> Result<Partitioning> {
    let stored = text(stored);
    // Tokens end at ASCII bytes, so each is UTF-8.
    let tokens: Vec<&str> = tokens(stored.as_bytes())
        .map(|token| if is_remark(token) { b" " } else { token })
        .filter_map(|token| str::from_utf8(token).ok())
        .collect();
    let words: Vec<&str> = tokens.iter().copied().filter(|token| !token.trim().is_empty()).collect();
    if !words.starts_with(&["PARTITION", "BY"]) {
        bail!("its partition clause does not start with PARTITION BY");
    }
    let outline = Outline::of(&words);
    let clause = in_version_comment(&shown(&tokens, !outline.has_unlisted_subpartitions()));
    Ok(Partitioning { clause, partitions: outline.leaves()? })
}

/// The names and counts in the clause.
#[derive(Default)]
struct Outline {
    /// Each listed partition, with its listed subpartitions.
    listed: Vec<(String, Vec<String>)>,
    count: Option<usize>,
    /// Set wherever the table has subpartitions.
    subpartition_count: Option<usize>,
}

impl Outline {
    fn of(words: &[&str]) -> Self {
        let mut outline = Self::default();
        let mut depth = 0usize;
        let number = |word: &str| Some(word.parse().unwrap_or(0));
        for pair in words.windows(2) {
            match (depth, pair[0], pair[1]) {
                (_, "(", _) => depth += 1,
                (_, ")", _) => depth = depth.saturating_sub(1),
                (0, "PARTITIONS", count) => outline.count = number(count),
                (0, "SUBPARTITION", "BY") => outline.subpartition_count = Some(1),
                (0, "SUBPARTITIONS", count) => outline.subpartition_count = number(count),
                (1, "PARTITION", name) => outline.listed.push((unquoted(name), Vec::new())),
                (2, "SUBPARTITION", name) => {
                    if let Some((_, subpartitions)) = outline.listed.last_mut() {
                        subpartitions.push(unquoted(name));
                    }
                }
                _ => {}
            }
        }
        outline
    }

    fn has_unlisted_subpartitions(&self) -> bool {
        self.subpartition_count.is_some() && self.listed.iter().all(|(_, subpartitions)| subpartitions.is_empty())
    }

    /// With the names that the server gives where the clause has none: `p0`, and `p0sp0`.
    fn leaves(mut self) -> Result<Vec<Partition>> {
        let count = if self.listed.is_empty() { self.count.unwrap_or(1) } else { self.listed.len() };
        let total = count.saturating_mul(self.subpartition_count.unwrap_or(1));
        if !(1..=MAX_PARTITIONS).contains(&total) {
            bail!("it has {total} partitions");
        }
        if self.listed.is_empty() {
            self.listed = (0..count).map(|number| (format!("p{number}"), Vec::new())).collect();
        }
        let mut leaves = Vec::new();
        for (name, listed) in self.listed {
            let subpartitions: Vec<Option<String>> = match self.subpartition_count {
                None => vec![None],
                Some(count) if listed.is_empty() => {
                    (0..count).map(|number| Some(format!("{name}sp{number}"))).collect()
                }
                Some(_) => listed.into_iter().map(Some).collect(),
            };
            let leaf = |subpartition| Partition { name: name.clone(), subpartition, ..Partition::default() };
            leaves.extend(subpartitions.into_iter().map(leaf));
        }
        Ok(leaves)
    }
}

fn unquoted(name: &str) -> String {
    let inside = |quote: &str| Some(name.strip_prefix(quote)?.strip_suffix(quote)?.replace(&quote.repeat(2), quote));
    inside("`").or_else(|| inside("\"")).unwrap_or_else(|| name.to_owned())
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

/// `_latin1 0x61` as `'a'`, where the tokens start with such a constant and text can hold it.
fn string_constant(tokens: &[&str]) -> Option<String> {
    let [introducer, " ", digits, ..] = tokens else { return None };
    let charset = Charset::named(introducer.strip_prefix('_')?)?;
    Some(quoted_text(&readable(charset, &hex::decode(digits.strip_prefix("0x")?).ok()?)?))
}
