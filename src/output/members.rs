//! Whether SQL can give an ENUM or SET value by name.
//!
//! The server takes the first member that is equal in the column's collation, and outside strict mode a column can have
//! several. So a name is written only where no two members can be equal. Any other column gets numbers.

use crate::model::schema::Column;

/// To compare more members for each value would take too long.
const MOST_NAMED: usize = 64;

/// In these collations the servers keep all [plain](is_plain) strings apart, but for the case of a letter. Others make
/// `I` equal to `J`, or pass over punctuation.
const PLAIN_COLLATIONS: [&str; 13] = [
    "ascii_general_ci",
    "cp1251_general_ci",
    "euckr_korean_ci",
    "latin1_general_ci",
    "latin1_swedish_ci",
    "utf8mb3_general_ci",
    "utf8mb3_unicode_ci",
    "utf8mb4_0900_ai_ci",
    "utf8mb4_0900_as_cs",
    "utf8mb4_general_ci",
    "utf8mb4_uca1400_ai_ci",
    "utf8mb4_unicode_520_ci",
    "utf8mb4_unicode_ci",
];

/// Printable ASCII, and in UTF-8 the Hangul syllables and the common Han characters.
fn is_plain(character: char, is_utf8: bool) -> bool {
    matches!(character, ' '..='~') || (is_utf8 && matches!(character, '가'..='힣' | '\u{4e00}'..='\u{9fa5}'))
}

pub(super) fn loads_by_name(column: &Column) -> bool {
    let (collation, members) = (column.collation, &column.members);
    let is_utf8 = collation.charset.is_utf8();
    let compares_bytes = collation.name.ends_with("_bin") && collation.charset.extends_ascii();
    // A `?` can stand for a character that the definition lost. The server cuts trailing spaces off a value.
    let is_whole =
        |member: &String| !member.is_empty() && !member.contains(['?', '\u{fffd}']) && !member.ends_with(' ');
    let is_known = |member: &String| (compares_bytes && is_utf8) || member.chars().all(|one| is_plain(one, is_utf8));
    let is_first_of_its_name = |at: usize| !members[..at].iter().any(|other| other.eq_ignore_ascii_case(&members[at]));
    members.len() <= MOST_NAMED
        && (compares_bytes || PLAIN_COLLATIONS.contains(&collation.name))
        && members.iter().all(|member| is_whole(member) && is_known(member))
        && (1..members.len()).all(is_first_of_its_name)
}
