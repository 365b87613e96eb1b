//! The guessed columns as a CREATE TABLE, with the evidence in their comments.

use super::declare::{Confidence, Declared};
use crate::model::schema::{ColumnType, MAX_ROW_BYTES, RowFormat};
use crate::support::printable::is_unprintable;
use crate::support::text::quoted_name;

const SAMPLE_CHARACTERS: usize = 28;
/// A `.frm` has 64 KiB for all its columns' names and comments.
const COMMENT_BYTES: usize = 40_000;
/// The server's limit for one key.
const MOST_KEY_BYTES: usize = 3072;

/// What the file says of the table as a whole.
pub(super) struct Heading {
    pub name: String,
    pub row_format: Option<RowFormat>,
    pub key_block_size: Option<usize>,
}

pub(super) fn statement(heading: &Heading, mut columns: Vec<Declared>) -> String {
    columns.retain(|declared| declared.column.kind != ColumnType::RowId);
    for (number, declared) in columns.iter_mut().enumerate() {
        declared.column.name = format!("c{}", number + 1);
    }
    note_possible_swaps(&mut columns);
    keep_within_limits(&mut columns);

    let room = COMMENT_BYTES / columns.len().max(1);
    let mut lines: Vec<String> = columns.iter().map(|declared| line(declared, room)).collect();
    let key: Vec<String> =
        columns.iter().filter(|declared| declared.in_key).map(|declared| quoted_name(&declared.column.name)).collect();
    lines.extend((!key.is_empty()).then(|| format!("PRIMARY KEY ({})", key.join(","))));

    let format =
        heading.row_format.map_or(String::new(), |format| format!(" ROW_FORMAT={}", format.name().to_uppercase()));
    let block = heading.key_block_size.map_or(String::new(), |size| format!(" KEY_BLOCK_SIZE={size}"));
    format!(
        "CREATE TABLE {} (\n  {}\n) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4{format}{block} COMMENT='A guess from the pages alone'",
        quoted_name(&heading.name),
        lines.join(",\n  ")
    )
}

fn line(declared: &Declared, comment_room: usize) -> String {
    let column = &declared.column;
    let set = column.collation.charset.name;
    let old_format = if column.kind == ColumnType::OldDateTime { " /* 5.5 binary format */" } else { "" };
    // Another collation could take two of the keys for one.
    let character_set = match set.replace("utf8mb3", "utf8") {
        _ if column.collation.charset.is_binary() => String::new(),
        set if declared.in_key => format!(" CHARACTER SET {set} COLLATE {set}_bin"),
        set if set == "utf8mb4" => String::new(),
        set => format!(" CHARACTER SET {set}"),
    };
    // Without a default of its own, an older server makes the first TIMESTAMP follow every update.
    let null = match (column.nullable, column.kind) {
        (true, _) => "NULL",
        (false, ColumnType::Timestamp { .. }) => "NOT NULL DEFAULT '2000-01-01 00:00:00'",
        (false, _) => "NOT NULL",
    };
    let mut comment = comment(declared);
    while comment.len() > comment_room {
        comment.pop();
    }
    let (name, kind) = (quoted_name(&column.name), column.storage_type());
    format!("{name} {kind}{old_format}{character_set} {null} COMMENT '{}'", comment.replace('\'', "''"))
}

fn comment(declared: &Declared) -> String {
    let mut parts = vec![String::from(match declared.confidence {
        Confidence::VeryLikely => "very likely",
        Confidence::Likely => "likely",
        Confidence::Doubtful => "doubtful",
    })];
    if declared.samples.iter().any(|sample| !sample.is_empty()) {
        parts.push(format!(
            "e.g. {}",
            declared.samples.iter().map(|sample| shown(sample)).collect::<Vec<_>>().join(" | ")
        ));
    }
    if !declared.rivals.is_empty() {
        parts.push(format!("also fits {}", declared.rivals.join(", ")));
    }
    parts.extend(declared.remarks.iter().cloned());
    parts.join("; ")
}

/// A comment holds no four-byte character, and a backslash would mean one thing or another by the SQL mode.
fn shown(sample: &str) -> String {
    let safe =
        |letter: char| if is_unprintable(letter) || letter == '\\' || letter.len_utf8() > 3 { '?' } else { letter };
    let mut text: String = sample.chars().take(SAMPLE_CHARACTERS).map(safe).collect();
    text.extend(sample.chars().nth(SAMPLE_CHARACTERS).map(|_| "..."));
    text
}

/// Where one of two neighbours of one size is NULL, the bytes do not say which. Only their values' likeness does.
fn note_possible_swaps(columns: &mut [Declared]) {
    for at in 1..columns.len() {
        let (one, other) = (&columns[at - 1], &columns[at]);
        let is_alike = one.column.storage_type() == other.column.storage_type();
        if is_alike
            && one.has_nulls != other.has_nulls
            && !one.in_key
            && !one.samples.is_empty()
            && !other.samples.is_empty()
        {
            for (this, that) in [(at - 1, at), (at, at - 1)] {
                let remark = format!("some values may belong to {}", columns[that].column.name);
                columns[this].remarks.push(remark);
                columns[this].confidence = columns[this].confidence.min(Confidence::Likely);
            }
        }
    }
}

/// The server limits the sum of the VARCHAR sizes, in a row and in a key. A TEXT is stored like a long VARCHAR.
fn keep_within_limits(columns: &mut [Declared]) {
    let size =
        |declared: &Declared| if declared.column.kind.is_blob_like() { 12 } else { declared.column.max_size() + 3 };
    let is_long = |declared: &&mut Declared| matches!(declared.column.kind, ColumnType::Varchar { bytes: 256.. });
    if columns.iter().map(size).sum::<usize>() > MAX_ROW_BYTES {
        let long = columns.iter_mut().filter(is_long).filter(|declared| !declared.in_key);
        long.for_each(|declared| declared.column.kind = ColumnType::Blob { length_bytes: 2 });
    }
    let parts = columns.iter().filter(|declared| declared.in_key).count();
    if columns.iter().filter(|declared| declared.in_key).map(size).sum::<usize>() > MOST_KEY_BYTES {
        let bytes = (MOST_KEY_BYTES / parts / 12 * 12) as u32;
        let long = columns.iter_mut().filter(is_long).filter(|declared| declared.in_key);
        long.for_each(|declared| declared.column.kind = ColumnType::Varchar { bytes });
    }
}
