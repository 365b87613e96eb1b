//! The table options after CREATE TABLE's closing bracket.

use super::{Clauses, Dialect, guarded, mariadb, quoted_text};
use crate::model::schema::{Table, TableOptions};
use crate::support::text::quoted_name;

/// The members of `TableOptions::others` that have a place of their own. The rest follow the character set.
const PLACED: [&str; 7] = [
    "STORAGE",
    "AUTOEXTEND_SIZE",
    "TRANSACTIONAL",
    "CONNECTION",
    "SECONDARY_ENGINE",
    "DATA DIRECTORY",
    "INDEX DIRECTORY",
];

pub(super) fn table_options(table: &Table, dialect: Dialect) -> String {
    let options = &table.options;
    let assignment = |name: &str| other(options, name).map(|value| format!("{name}={value}"));
    let mut line = Clauses::default();
    line.add_some(placement(options));
    line.add_some(assignment("AUTOEXTEND_SIZE").map(|size| format!("/*!80023 {size} */")));
    line.add("ENGINE=InnoDB");
    line.add_some(options.auto_increment.filter(|next| *next > 1).map(|next| format!("AUTO_INCREMENT={next}")));
    if !table.is_sequence {
        line.add(format!("DEFAULT CHARSET={}", dialect.name(table.collation.charset.name)));
        let is_spelled_out = !dialect.is_default(table.collation) || dialect.is_new_default(table.collation);
        line.add_if(is_spelled_out, &format!("COLLATE={}", dialect.name(table.collation.name)));
    }
    for (name, _) in options.others.iter().filter(|(name, _)| !PLACED.contains(&name.as_str())) {
        line.add_some(assignment(name));
    }
    line.add_some(options.row_format.map(|format| format!("ROW_FORMAT={}", format.name().to_uppercase())));
    line.add_some(assignment("TRANSACTIONAL"));
    line.add_if(table.is_sequence, "SEQUENCE=1");
    line.add_if(options.key_block_size > 0, &format!("KEY_BLOCK_SIZE={}", options.key_block_size));
    line.add_text("COMPRESSION=", options.compression.as_deref().unwrap_or_default(), "");
    line.add_some(encryption(options, dialect));
    line.add_text("COMMENT=", &options.comment, "");
    line.add_some(assignment("CONNECTION"));
    line.add_some(assignment("SECONDARY_ENGINE"));
    line.add_attributes(&options.attributes, '=');
    mariadb::add_engine_options(&mut line, &options.engine_options, dialect);
    line.add_some(assignment("DATA DIRECTORY"));
    line.add_some(assignment("INDEX DIRECTORY"));
    line.add_if(options.is_system_versioned, "WITH SYSTEM VERSIONING");
    line.joined()
}

fn other(options: &TableOptions, name: &str) -> Option<String> {
    options.others.iter().find(|(other, _)| other == name).map(|(_, value)| guarded(value).into_owned())
}

fn placement(options: &TableOptions) -> Option<String> {
    let tablespace = options.tablespace.as_deref().or(options.names_own_file.then_some(TableOptions::FILE_PER_TABLE));
    let mut clauses = Clauses::default();
    clauses.add_some(tablespace.map(|name| format!("TABLESPACE {}", quoted_name(name))));
    clauses.add_some(other(options, "STORAGE").map(|medium| format!("STORAGE {medium}")));
    Some(clauses.joined()).filter(|text| !text.is_empty()).map(|text| format!("/*!50100 {text} */"))
}

fn encryption(options: &TableOptions, dialect: Dialect) -> Option<String> {
    let value = options.encryption_text.as_deref().or(options.encrypted.then_some("Y"))?;
    let clause = format!("ENCRYPTION={}", quoted_text(value));
    // A table in a general tablespace takes the clause only from 8.0.16.
    Some(if options.tablespace.is_some() && !dialect.is_legacy { format!("/*!80016 {clause} */") } else { clause })
}
