//! What a data file's path says: `schema/table#p#partition#sp#subpartition.ibd`.

use std::path::Path;

use crate::model::charset;

/// The stem as it is spelled on disk, split into the table and what follows `#p#`.
fn split(path: &Path) -> (String, Option<String>) {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    match stem.to_ascii_lowercase().find("#p#") {
        Some(at) => (stem[..at].into(), Some(stem[at + 3..].into())),
        None => (stem.into(), None),
    }
}

/// The table's part of the name, as it is spelled on disk. All partitions of a table share it.
pub(crate) fn stem(path: &Path) -> String {
    split(path).0
}

pub(crate) fn table(path: &Path) -> String {
    unescape(&stem(path))
}

/// The name of the folder, which in a data directory is the database's.
pub(crate) fn schema(path: &Path) -> String {
    let path = std::path::absolute(path).unwrap_or_default();
    unescape(&path.parent().and_then(Path::file_name).unwrap_or_default().to_string_lossy())
}

/// `p0` or `p0#sp#p0sp1`, in lower case.
pub(crate) fn partition(path: &Path) -> Option<String> {
    split(path).1.map(|name| unescape(&name).to_lowercase())
}

/// Undoes the server's escapes: `@` and two characters for a European letter, or four hex digits for the rest.
pub(crate) fn unescape(name: &str) -> String {
    let (mut plain, mut rest) = (String::new(), name.strip_suffix("@@@").unwrap_or(name));
    while let Some((before, escaped)) = rest.split_once('@') {
        let by_code = escaped.get(..2).and_then(charset::file_name_letter).map(|letter| (letter, 2));
        let by_number = || Some((char::from_u32(u32::from_str_radix(escaped.get(..4)?, 16).ok()?)?, 4));
        let (character, len) = by_code.or_else(by_number).unwrap_or(('@', 0));
        plain.extend(before.chars().chain([character]));
        rest = &escaped[len..];
    }
    plain + rest
}

/// Whether the file holds a part of a FULLTEXT index of MySQL 5.x, which has no definition anywhere.
pub(crate) fn is_old_fulltext(path: &Path) -> bool {
    let table_id = stem(path).strip_prefix("FTS_").and_then(|rest| Some(rest.split_once('_')?.0.to_owned()));
    table_id.is_some_and(|id| id.len() == 16 && hex::decode(id).is_ok()) && !path.with_extension("frm").exists()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_names_as_the_server_writes_them() {
        let path = Path::new("/data/caf@0p@002dshop/@d68c@c6d0#P#Old#SP#s1.ibd");
        assert_eq!((schema(path), table(path)), ("café-shop".into(), "회원".into()));
        assert_eq!(partition(path).unwrap(), "old#sp#s1");
    }
}
