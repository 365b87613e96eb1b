//! Which databases and tables an export takes.

use super::ServerOptions;
use crate::catalog::objects::Objects;
use crate::catalog::server::{Role, is_server_schema};
use crate::catalog::sources::{Entry, Sources};
use crate::cli::context::Context;
use crate::output::Console;
use crate::support::error::{Error, Result};

/// The tables of the `mysql` database that hold passwords or their hashes.
const SECRET_TABLES: [&str; 5] = ["user", "global_priv", "password_history", "servers", "slave_master_info"];

pub(super) struct Choice<'a> {
    options: &'a ServerOptions,
    sources: &'a Sources<'a>,
    table: Option<&'a str>,
    /// The server's own databases count where the user gave nothing else.
    takes_servers_own: bool,
}

impl<'a> Choice<'a> {
    pub fn new(options: &'a ServerOptions, sources: &'a Sources<'a>, context: &'a Context<'a>) -> Self {
        let table = context.options.table.as_deref();
        let has_only_those = || sources.entries().iter().all(|entry| is_server_schema(&entry.schema));
        Self { options, sources, table, takes_servers_own: sources.servers.is_empty() && has_only_those() }
    }

    pub fn has_schema(&self, schema: &str) -> bool {
        match &self.options.schemas[..] {
            [] => self.takes_servers_own || !is_server_schema(schema),
            named => named.iter().any(|name| name == schema),
        }
    }

    /// Refuses a `--schema` that names nothing.
    pub fn check_schemas(&self, objects: &Objects) -> Result<()> {
        let exists = |name: &&String| {
            objects.databases.iter().any(|database| database.name == **name)
                || self.sources.entries().iter().any(|entry| entry.schema == **name)
        };
        let Some(name) = self.options.schemas.iter().find(|name| !exists(name)) else { return Ok(()) };
        let error = Error::new(format!("there is no database `{name}`")).in_file(self.sources.first_path());
        Err(error.hint("`ibdinspect tables` lists each table with its database"))
    }

    /// The tables to write, each copy after the table itself. It names what it passes over.
    pub fn entries(&self, console: &Console) -> Vec<&'a Entry> {
        let is_chosen = |entry: &&Entry| match self.table {
            Some(name) => entry.is_named(name) && (self.options.schemas.is_empty() || self.has_schema(&entry.schema)),
            // The server's hidden tables, such as a FULLTEXT index's, are made again when the rest are loaded.
            None => entry.role != Role::Hidden && self.has_schema(&entry.schema),
        };
        let mut entries = Vec::new();
        for entry in self.sources.entries().iter().filter(is_chosen) {
            let is_secret = entry.schema == "mysql" && SECRET_TABLES.contains(&entry.name.as_str());
            let is_asked_for = self.options.accounts || self.table.is_some_and(|name| name.starts_with("mysql"));
            if entry.role == Role::Leftover {
                entry.remarks.iter().for_each(|remark| console.note(&remark.error));
            } else if is_secret && !is_asked_for {
                console
                    .note(format!("table {} holds passwords, and is left out without --accounts", entry.full_name()));
            } else {
                entries.push(entry);
            }
        }
        entries.sort_by_key(|entry| entry.role == Role::Copy);
        entries
    }

    pub fn nothing_found(&self) -> Error {
        let error = match self.table {
            Some(name) => Error::new(format!("there is no table `{name}`")),
            None if self.sources.entries().is_empty() => {
                Error::new("it holds no tablespace").hint("Give a data directory, or a table's .ibd file")
            }
            None if self.options.schemas.is_empty() => {
                Error::new("it holds only the server's own tables").hint("Name their database with --schema")
            }
            None => Error::new("the chosen databases have no table to export"),
        };
        error.in_file(self.sources.first_path())
    }
}
