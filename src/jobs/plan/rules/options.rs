//! Rules for table options and the table's name.

use super::{check_comment, check_name};
use crate::jobs::plan::change::Change;
use crate::model::schema::RowFormat;
use crate::sql::ast::{Action, TableName};
use crate::sql::{Verdict, refuse, same_name};

const ENGINES: [&str; 12] = [
    "InnoDB",
    "INNOBASE",
    "MyISAM",
    "MEMORY",
    "HEAP",
    "CSV",
    "ARCHIVE",
    "BLACKHOLE",
    "MERGE",
    "MRG_MYISAM",
    "FEDERATED",
    "NDBCLUSTER",
];

pub(super) fn check(change: &Change) -> Verdict {
    for (clause, action) in change.actions() {
        check_action(change, action).map_err(|refusal| refusal.by(Some(clause)))?;
    }
    if change.leaves_innodb() || change.is_simple() || !change.session.innodb_strict_mode {
        return Ok(());
    }
    let options = &change.new.options;
    let clause = ["KEY_BLOCK_SIZE", "ROW_FORMAT", "COMPRESSION", "TABLESPACE"]
        .iter()
        .find_map(|name| Some(change.option(name)?.0));
    let is_compressed = change.format_on_rebuild(change.new) == RowFormat::Compressed;
    let (size, page_size) = (options.key_block_size as usize, change.facts.page_size);
    let compresses_pages = options.compression.as_ref().is_some_and(|name| !same_name(name, "none"));
    if size > 0 && (!size.is_power_of_two() || size > (page_size / 1024).min(16)) {
        refuse!(by clause; "KEY_BLOCK_SIZE is 1, 2, 4, 8 or 16, and no more than the page size");
    } else if size > 0 && !is_compressed {
        refuse!(by clause; "KEY_BLOCK_SIZE goes only with ROW_FORMAT=COMPRESSED: set one to suit the other");
    } else if is_compressed && page_size > 16384 {
        refuse!(by clause; "a table with pages over 16 KiB cannot be compressed");
    } else if is_compressed && options.tablespace.as_deref() == Some("innodb_system") {
        refuse!(by clause; "the system tablespace cannot hold a compressed table");
    } else if compresses_pages && (is_compressed || options.tablespace.is_some()) {
        refuse!(by clause; "COMPRESSION needs a table with a file of its own that is not ROW_FORMAT=COMPRESSED");
    }
    Ok(())
}

fn check_action(change: &Change, action: &Action) -> Verdict {
    let is_one_of = |value: &str, names: &[&str]| names.iter().any(|name| same_name(name, value));
    match action {
        Action::Option("COMMENT", comment) => check_comment(comment, 2048, None),
        Action::Option("ENGINE", name) if !is_one_of(name, &ENGINES) => refuse!("MySQL has no engine {name}"),
        Action::Option("ROW_FORMAT", name)
            if name == "FIXED" && change.session.innodb_strict_mode && !change.leaves_innodb() =>
        {
            refuse!("InnoDB has no ROW_FORMAT=FIXED")
        }
        Action::Option("COMPRESSION", name) if !is_one_of(name, &["zlib", "lz4", "none", ""]) => {
            refuse!("COMPRESSION is 'zlib', 'lz4' or 'none'")
        }
        Action::Option("ENCRYPTION", name) if !is_one_of(name, &["y", "n", ""]) => {
            refuse!("ENCRYPTION is 'Y' or 'N'")
        }
        Action::Option("ENGINE_ATTRIBUTE", value) if !value.is_empty() => {
            refuse!("InnoDB takes no ENGINE_ATTRIBUTE")
        }
        Action::Validation(_)
            if change.column_change().is_none()
                && !change.actions().any(|(_, other)| matches!(other, Action::AddColumn(_))) =>
        {
            refuse!("WITH and WITHOUT VALIDATION go only with ADD, CHANGE or MODIFY COLUMN")
        }
        Action::OrderBy(names) => match names.iter().find(|name| change.altered.position_named(name).is_none()) {
            Some(name) => refuse!(error 1054, "the table has no column {name}"),
            None => Ok(()),
        },
        Action::Rename(name) => {
            let new = TableName::of(change.new);
            if new != TableName::of(change.old) && change.catalog.exists(&new) {
                refuse!(error 1050, "there is already a table {}", name.name);
            }
            check_name(&name.name, None)
        }
        _ => Ok(()),
    }
}
