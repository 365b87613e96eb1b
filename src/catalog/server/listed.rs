//! A table as a server's dictionary lists it, before its definition is read.

use std::path::PathBuf;

use crate::catalog::open::StoredPart;

/// The databases that a server makes for itself.
const SERVER_SCHEMAS: [&str; 4] = ["mysql", "sys", "performance_schema", "information_schema"];

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Role {
    /// A table that SHOW TABLES lists.
    #[default]
    Table,
    /// The server's dictionary, or a part of a FULLTEXT index.
    Hidden,
    /// What an ALTER TABLE that was cut short left behind.
    Leftover,
    /// An older copy of a table, or a file that the server's dictionary does not know.
    Copy,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Listed {
    pub schema: String,
    pub name: String,
    pub role: Role,
    /// `mysql.tables.id`, which is also the key of its SDI.
    pub dictionary_id: Option<u64>,
    /// Its `.frm`, before 8.0.
    pub definition_file: Option<PathBuf>,
    /// The engine, where that is not InnoDB.
    pub other_engine: Option<String>,
    /// The general tablespace that it is in.
    pub tablespace: Option<String>,
    /// None where InnoDB does not know the table.
    pub parts: Vec<StoredPart>,
}

impl Listed {
    pub fn full_name(&self) -> String {
        format!("{}/{}", self.schema, self.name)
    }
}

pub(crate) fn is_server_schema(schema: &str) -> bool {
    SERVER_SCHEMAS.contains(&schema)
}

/// The value of a key in `key=value;` text, as a number.
pub(super) fn property(properties: &str, key: &str) -> Option<u64> {
    properties.split(';').find_map(|pair| pair.strip_prefix(key)?.strip_prefix('=')?.parse().ok())
}
