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
    // Each part of the name is escaped by itself.
    let names = split(path).1?;
    let (partition, subpartition) = match names.to_ascii_lowercase().find("#sp#") {
        Some(at) => (&names[..at], format!("#sp#{}", unescape(&names[at + 4..]))),
        None => (&names[..], String::new()),
    };
    Some((unescape(partition) + &subpartition).to_lowercase())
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

/// Whether it is the name that InnoDB gives a part of a FULLTEXT index before 8.0.
pub(crate) fn is_fulltext_name(name: &str) -> bool {
    let table_id = name.strip_prefix("FTS_").and_then(|rest| rest.split_once('_'));
    table_id.is_some_and(|(id, _)| id.len() == 16 && hex::decode(id).is_ok())
}

/// Whether the file holds such a part, which has no definition anywhere.
pub(crate) fn is_old_fulltext(path: &Path) -> bool {
    is_fulltext_name(&stem(path)) && !path.with_extension("frm").exists()
}

/// Whether an ALTER TABLE made the file as its working copy. The `#` of a user's own name is escaped.
pub(crate) fn is_leftover(path: &Path) -> bool {
    stem(path).starts_with("#sql")
        || path.file_stem().is_some_and(|stem| stem.to_string_lossy().to_ascii_lowercase().ends_with("#tmp"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_names_as_the_server_writes_them() {
        let path = Path::new("/data/caf@0p@002dshop/@d68c@c6d0#P#Old#SP#s1.ibd");
        assert_eq!((schema(path), table(path)), ("café-shop".into(), "회원".into()));
        assert_eq!(partition(path).unwrap(), "old#sp#s1");
        assert_eq!(partition(Path::new("t#P#nul@@@#SP#con@@@.ibd")).unwrap(), "nul#sp#con");
    }
}
