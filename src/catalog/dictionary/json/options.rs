//! The dictionary's table options.

use std::collections::HashMap;

use super::object::Object;
use super::types::storage_medium;
use crate::model::schema::{RowFormat, TableOptions};
use crate::sql::ddl::{name_quoted_if_needed, quoted_text};

/// The server allows 512 characters.
const MAX_PATH_BYTES: usize = 2048;

pub(super) fn options(table: Object) -> TableOptions {
    let stored = table.options();
    let encryption_text = stored.text("encrypt_type").filter(|value| value.eq_ignore_ascii_case("Y"));
    // A table with a file of its own has a tablespace named `schema/table`; no general tablespace has a slash.
    let is_shared = |name: &String| !name.is_empty() && !name.contains('/') && name != TableOptions::FILE_PER_TABLE;
    let tablespace = stored.text("tablespace").or_else(|| tablespace_name(table).map(str::to_owned)).filter(is_shared);
    let is_named = stored.flag("explicit_tablespace");
    TableOptions {
        row_format: stored.number("row_type").and_then(row_format),
        key_block_size: stored.number("key_block_size").unwrap_or(0),
        // The dictionary has the last value as of the last DDL. Later inserts raise it only in the pages.
        auto_increment: table.private_data().number::<u64>("autoinc").and_then(|last| last.checked_add(1)),
        compression: stored.text("compress").filter(|name| !name.is_empty()),
        encrypted: encryption_text.is_some(),
        encryption_text,
        names_own_file: is_named && tablespace.is_none(),
        tablespace: tablespace.filter(|name| is_named || name != "innodb_system"),
        attributes: table.attributes(),
        comment: table.text("comment").to_owned(),
        others: others(table),
        ..TableOptions::default()
    }
}

/// By `dd::Table::enum_row_format`, and by the server's `row_type`, which agree.
pub(crate) fn row_format(code: u64) -> Option<RowFormat> {
    match code {
        2 => Some(RowFormat::Dynamic),
        3 => Some(RowFormat::Compressed),
        4 => Some(RowFormat::Redundant),
        5 => Some(RowFormat::Compact),
        _ => None,
    }
}

fn tablespace_name<'a>(table: Object<'a>) -> Option<&'a str> {
    let mut names = std::iter::once(table).chain(table.list("indexes")).map(|object| object.text("tablespace_ref"));
    names.find(|name| !name.is_empty())
}

fn others(table: Object) -> Vec<(String, String)> {
    let stored = table.options();
    let count = |key| stored.number::<u64>(key).filter(|count| *count > 0).map(|count| count.to_string());
    let switch = |key| stored.number::<u64>(key).map(|value| u8::from(value > 0).to_string());
    let text = |key| stored.text(key).filter(|text| !text.is_empty());
    named([
        ("STORAGE", stored.number("storage").and_then(storage_medium)),
        ("MIN_ROWS", count("min_rows")),
        ("MAX_ROWS", count("max_rows")),
        ("AVG_ROW_LENGTH", count("avg_row_length")),
        ("PACK_KEYS", switch("pack_keys")),
        ("STATS_PERSISTENT", switch("stats_persistent")),
        ("STATS_AUTO_RECALC", stored.number("stats_auto_recalc").and_then(auto_recalc)),
        ("STATS_SAMPLE_PAGES", count("stats_sample_pages")),
        ("CHECKSUM", switch("checksum").filter(|value| value != "0")),
        ("DELAY_KEY_WRITE", switch("delay_key_write").filter(|value| value != "0")),
        ("CONNECTION", text("connection_string").map(|text| quoted_text(&text))),
        ("SECONDARY_ENGINE", text("secondary_engine").map(|name| name_quoted_if_needed(&name))),
    ])
}

/// By `enum_stats_auto_recalc`.
pub(crate) fn auto_recalc(code: u8) -> Option<String> {
    [None, Some("1"), Some("0")].get(usize::from(code))?.map(str::to_owned)
}

/// The options that are set, as `TableOptions::others` has them.
pub(crate) fn named<const N: usize>(options: [(&str, Option<String>); N]) -> Vec<(String, String)> {
    options.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?))).collect()
}

/// The options that only the dictionary object of a table's own file holds.
pub(super) struct FileOptions {
    autoextend_size: Option<u64>,
    directory: Option<String>,
}

impl FileOptions {
    pub fn of(tablespace: Object) -> Self {
        // The file is DIRECTORY/schema/table.ibd.
        let directory = tablespace.list("files").next().and_then(|file| {
            let path = file.text("filename");
            let (slash, _) = path.rmatch_indices(['/', '\\']).nth(1).filter(|_| path.len() <= MAX_PATH_BYTES)?;
            Some(quoted_text(&path[..=slash].replace('\\', "/")))
        });
        Self { autoextend_size: tablespace.options().number("autoextend_size").filter(|size| *size > 0), directory }
    }
}

/// `files` are by the name of their tablespace.
pub(super) fn of_own_file(table: Object, files: &HashMap<&str, FileOptions>) -> Vec<(String, String)> {
    let name = tablespace_name(table).filter(|name| name.contains('/'));
    let Some(file) = name.and_then(|name| files.get(name)) else { return Vec::new() };
    named([
        ("AUTOEXTEND_SIZE", file.autoextend_size.map(|size| size.to_string())),
        ("DATA DIRECTORY", file.directory.clone().filter(|_| table.private_data().flag("data_directory"))),
    ])
}
