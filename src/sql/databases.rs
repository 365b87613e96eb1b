//! The databases of a script, which give a table the character set that it does not name.

use std::collections::HashMap;

use super::apply::{Dialect, Verdict, resolve_encoding};
use super::ast::{StatementKind, TableName};
use crate::model::charset::Collation;
use crate::model::schema::is_mariadb_version;

/// The databases that a script has made, and the one in use.
#[derive(Default)]
pub(crate) struct Databases {
    current: String,
    collations: HashMap<String, &'static Collation>,
    /// For a database whose collation the script does not give, in place of the server's.
    fallback: Option<&'static Collation>,
}

impl Databases {
    pub(super) fn with_fallback(fallback: Option<&'static Collation>) -> Self {
        Self { fallback, ..Self::default() }
    }

    /// Takes note of USE, CREATE DATABASE and ALTER DATABASE.
    pub fn observe(&mut self, statement: &StatementKind, version: u32) -> Verdict {
        match statement {
            StatementKind::Use(name) => self.current = name.clone(),
            StatementKind::Database { name, encoding } => {
                let name = if name.is_empty() { &self.current } else { name };
                if let Some(collation) = resolve_encoding(encoding, self.dialect(name, version))? {
                    self.collations.insert(name.clone(), collation);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The name with the database in use, where it names none.
    pub fn qualified(&self, table: &TableName) -> TableName {
        let schema = if table.schema.is_empty() { &self.current } else { &table.schema };
        TableName { schema: schema.clone(), name: table.name.clone() }
    }

    /// A script that makes one database and never says USE is about that one.
    pub fn collation(&self, schema: &str) -> Option<&'static Collation> {
        let only = self.collations.values().next().filter(|_| schema.is_empty() && self.collations.len() == 1);
        self.collations.get(schema).or(only).copied()
    }

    pub fn dialect(&self, schema: &str, version: u32) -> Dialect {
        let database_collation = self.collation(schema).or(self.fallback).unwrap_or_else(|| server_collation(version));
        Dialect { version, database_collation, strict: true }
    }
}

pub(super) fn server_collation(version: u32) -> &'static Collation {
    let name = match version {
        ..80000 | 100_000..110_600 => "latin1_swedish_ci",
        _ if is_mariadb_version(version) => "utf8mb4_uca1400_ai_ci",
        _ => "utf8mb4_0900_ai_ci",
    };
    Collation::on_mariadb(name).unwrap_or_else(Collation::binary)
}
