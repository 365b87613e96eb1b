//! Privileges, from the grant tables: one table for each level at which they are given.

use serde_json::Value;

use super::system_row::SystemRow;
use super::system_tables::SystemTables;
use super::{Name, User, Word};
use crate::support::error::Error;

/// Privileges as GRANT names them.
const PRIVILEGES: [&str; 30] = [
    "SELECT",
    "INSERT",
    "UPDATE",
    "DELETE",
    "CREATE",
    "DROP",
    "RELOAD",
    "SHUTDOWN",
    "PROCESS",
    "FILE",
    "REFERENCES",
    "INDEX",
    "ALTER",
    "SHOW DATABASES",
    "SUPER",
    "CREATE TEMPORARY TABLES",
    "LOCK TABLES",
    "EXECUTE",
    "REPLICATION SLAVE",
    "REPLICATION CLIENT",
    "CREATE VIEW",
    "SHOW VIEW",
    "CREATE ROUTINE",
    "ALTER ROUTINE",
    "CREATE USER",
    "EVENT",
    "TRIGGER",
    "CREATE TABLESPACE",
    "CREATE ROLE",
    "DROP ROLE",
];
/// Those that the tables shorten.
const SHORT_NAMES: [(&str, &str); 5] = [
    ("SHOW DB", "SHOW DATABASES"),
    ("CREATE TMP TABLE", "CREATE TEMPORARY TABLES"),
    ("REPL SLAVE", "REPLICATION SLAVE"),
    ("REPL CLIENT", "REPLICATION CLIENT"),
    ("GRANT", GRANT_OPTION),
];
const GRANT_OPTION: &str = "GRANT OPTION";

/// What a privilege is on.
pub(crate) enum Level {
    Server,
    /// A pattern, in which `%` and `_` match as in LIKE.
    Database(String),
    Table(Name),
    Column(Name, String),
    /// FUNCTION or PROCEDURE.
    Routine(&'static str, Name),
    Proxy(User),
}

pub(crate) struct Grant {
    pub user: User,
    pub level: Level,
    pub privileges: Vec<String>,
    pub may_grant: bool,
}

impl Grant {
    /// `stored` are the privileges as a table spells them.
    fn new<'a>(user: User, level: Level, stored: impl Iterator<Item = &'a str>, faults: &mut Vec<Error>) -> Self {
        let mut names = Vec::new();
        for stored in stored.filter(|stored| !stored.is_empty()) {
            let stored = stored.to_uppercase().replace('_', " ");
            let long = SHORT_NAMES.iter().find(|(short, _)| *short == stored).map_or(&*stored, |(_, long)| long);
            match PRIVILEGES.into_iter().chain([GRANT_OPTION]).position(|name| name == long) {
                Some(position) => names.push(position),
                None => faults.push(Error::new(format!("privilege {stored} of {user} is left out: it is not known"))),
            }
        }
        names.sort_unstable();
        let privileges = names.iter().filter_map(|position| Some(PRIVILEGES.get(*position)?.to_string())).collect();
        Self { user, level, privileges, may_grant: names.contains(&PRIVILEGES.len()) }
    }

    /// From a row with a column for each privilege, as `Select_priv`.
    fn of_columns(row: &SystemRow, level: Level, faults: &mut Vec<Error>) -> Self {
        let held = row.columns().filter(|column| row.is_set(column)).filter_map(|column| column.strip_suffix("_priv"));
        Self::new(row.user(""), level, held, faults)
    }

    /// From a row with a SET of privileges.
    fn of_set(row: &SystemRow, column: &str, level: Level, faults: &mut Vec<Error>) -> Self {
        Self::new(row.user(""), level, row.text(column).split(','), faults)
    }

    fn of_one(row: &SystemRow, privilege: &str, level: Level, grant_column: &str) -> Self {
        Self { user: row.user(""), level, privileges: vec![privilege.into()], may_grant: row.is_set(grant_column) }
    }
}

/// From an account's own row.
pub(super) fn global(row: &SystemRow, faults: &mut Vec<Error>) -> Grant {
    Grant::of_columns(row, Level::Server, faults)
}

/// From the `Restrictions` of an account's attributes.
pub(super) fn restrictions(user: &User, list: &Value, faults: &mut Vec<Error>) -> Vec<Grant> {
    let restriction = |entry: &Value| {
        let level = Level::Database(entry["Database"].as_str().unwrap_or_default().to_owned());
        let privileges = entry["Privileges"].as_array().into_iter().flatten().filter_map(Value::as_str);
        Grant::new(user.clone(), level, privileges, faults)
    };
    list.as_array().into_iter().flatten().map(restriction).collect()
}

/// All but those in `mysql.user`.
pub(super) fn read(tables: SystemTables<'_>, faults: &mut Vec<Error>) -> Vec<Grant> {
    let name = |row: &SystemRow, column: &str| Name::new(&row.text("db"), &row.text(column));
    let mut grants = Vec::new();
    for row in tables.0.is_modern().then(|| tables.rows("global_grants", "grants", faults)).into_iter().flatten() {
        match Word::new(&row.text("priv")) {
            Ok(privilege) => grants.push(Grant::of_one(&row, privilege.as_str(), Level::Server, "with_grant_option")),
            Err(error) => faults.push(error.context(format_args!("a privilege of {} is left out", row.user("")))),
        }
    }
    for row in tables.rows("db", "grants", faults) {
        grants.push(Grant::of_columns(&row, Level::Database(row.text("db")), faults));
    }
    for row in tables.rows("tables_priv", "grants", faults) {
        grants.push(Grant::of_set(&row, "table_priv", Level::Table(name(&row, "table_name")), faults));
    }
    for row in tables.rows("columns_priv", "grants", faults) {
        let level = Level::Column(name(&row, "table_name"), row.text("column_name"));
        grants.push(Grant::of_set(&row, "column_priv", level, faults));
    }
    for row in tables.rows("procs_priv", "grants", faults) {
        let name = name(&row, "routine_name");
        match row.one_of("routine_type", &["FUNCTION", "PROCEDURE"]) {
            Ok(kind) => grants.push(Grant::of_set(&row, "proc_priv", Level::Routine(kind, name), faults)),
            Err(error) => faults.push(name.left_out("a grant on", error)),
        }
    }
    for row in tables.rows("proxies_priv", "grants", faults) {
        grants.push(Grant::of_one(&row, "PROXY", Level::Proxy(row.user("proxied_")), "with_grant"));
    }
    grants
}
