//! The objects of MySQL 8.0 and later, from the dictionary's tables in `mysql.ibd`.

use std::collections::BTreeMap;

use super::programs::{self, collation};
use super::system_row::SystemRow;
use super::system_tables::SystemTables;
use super::{
    Database, GeneralTablespace, Name, Objects, Session, SqlMode, Trigger, TriggerText, User, View, Wanted, Word, keep,
};
use crate::catalog::dictionary::Properties;
use crate::format::page::fsp::Flags;
use crate::support::error::{Error, Result};

/// The shared tablespaces that every server makes for itself.
const SERVERS_OWN_SPACES: [&str; 3] = ["mysql", "innodb_system", "innodb_temporary"];

/// Each database's name by its id, and `None` for one that is not wanted.
struct Schemas(BTreeMap<Option<u64>, Option<String>>);

impl Schemas {
    /// The name of the object in a row, if it is wanted.
    fn name_of(&self, row: &SystemRow, kind: &str, faults: &mut Vec<Error>) -> Option<Name> {
        let schema = self.0.get(&row.number("schema_id"));
        if schema.is_none() {
            let name = Name::new("?", &row.text("name"));
            faults.push(name.left_out(kind, Error::new("its database's row is lost")));
        }
        Some(Name::new(schema?.as_ref()?, &row.text("name")))
    }
}

pub(super) fn read(tables: SystemTables<'_>, is_wanted: Wanted<'_>, objects: &mut Objects) {
    let Objects { databases, tablespaces, views, routines, triggers, events, faults, .. } = objects;
    let mut schemas = Schemas(BTreeMap::new());
    for row in tables.rows("schemata", "databases", faults) {
        let name = Some(row.text("name")).filter(|name| is_wanted(name));
        databases.extend(name.is_some().then(|| database(&row, faults)));
        schemas.0.insert(row.number("id"), name);
    }
    *tablespaces = general_tablespaces(tables, faults);

    let mut table_names = BTreeMap::new();
    for row in tables.rows("tables", "views", faults) {
        table_names.insert(row.number("id"), row.text("name"));
        if let Some(name) = (row.text("type") == "VIEW").then(|| schemas.name_of(&row, "view", faults)).flatten() {
            keep(view(&name, &row), ("view", &name), views, faults);
        }
    }
    for row in tables.rows("routines", "routines", faults) {
        if let Some(name) = schemas.name_of(&row, "routine", faults) {
            keep(programs::routine(&name, &row), ("routine", &name), routines, faults);
        }
    }
    let mut trigger_rows = tables.rows("triggers", "triggers", faults);
    trigger_rows.sort_by_key(|row| (row.number("table_id"), row.number("action_order")));
    for row in trigger_rows {
        if let Some(name) = schemas.name_of(&row, "trigger", faults) {
            keep(trigger(&name, table_names.get(&row.number("table_id")), &row), ("trigger", &name), triggers, faults);
        }
    }
    for row in tables.rows("events", "events", faults) {
        if let Some(name) = schemas.name_of(&row, "event", faults) {
            let event = programs::session(&row).and_then(|session| programs::event(&name, session, &row, "definition"));
            keep(event, ("event", &name), events, faults);
        }
    }
}

fn database(row: &SystemRow, faults: &mut Vec<Error>) -> Database {
    let name = row.text("name");
    let collation = collation(row, "default_collation_id").and_then(|collation| Word::new(collation.name));
    Database {
        collation: collation.map_err(|error| faults.push(error.context(format_args!("database {name}")))).ok(),
        is_encrypted: row.is_set("default_encryption"),
        is_read_only: Properties(&row.text("options")).text("read_only").is_some_and(|value| value == "1"),
        ..Database::named(&name)
    }
}

fn general_tablespaces(tables: SystemTables<'_>, faults: &mut Vec<Error>) -> Vec<GeneralTablespace> {
    let flags = |row: &SystemRow| Properties(&row.text("se_private_data")).text("flags")?.parse().ok().map(Flags);
    let mut rows = tables.rows("tablespaces", "general tablespaces", faults);
    rows.retain(|row| flags(row).is_some_and(Flags::is_shared) && !SERVERS_OWN_SPACES.contains(&&*row.text("name")));
    if rows.is_empty() {
        return Vec::new();
    }
    let files = tables.rows("tablespace_files", "general tablespaces", faults);
    let files: BTreeMap<_, _> = files.iter().map(|row| (row.number("tablespace_id"), row.text("file_name"))).collect();
    let tablespace = |row: &SystemRow| {
        let option = |key: &str| Properties(&row.text("options")).text(key).unwrap_or_default();
        Some(GeneralTablespace {
            name: row.text("name"),
            file: files.get(&row.number("id"))?.clone(),
            block_size: GeneralTablespace::block_size_in(flags(row)?),
            autoextend_size: option("autoextend_size").parse().unwrap_or(0),
            is_encrypted: option("encryption").eq_ignore_ascii_case("y"),
        })
    };
    rows.iter().filter_map(tablespace).collect()
}

fn view(name: &Name, row: &SystemRow) -> Result<View> {
    let column_names = row.text("view_column_names");
    let check_option = row.one_of("view_check_option", &["NONE", "LOCAL", "CASCADED"])?;
    Ok(View {
        name: name.clone(),
        definer: User::parse(&row.text("view_definer")),
        session: Session {
            sql_mode: SqlMode::Names(Vec::new()),
            client: collation(row, "view_client_collation_id")?.charset,
            connection_collation: Word::new(collation(row, "view_connection_collation_id")?.name)?,
            database_collation: None,
        },
        algorithm: row.one_of("view_algorithm", &["UNDEFINED", "TEMPTABLE", "MERGE"])?,
        runs_as_definer: row.text("view_security_type") != "INVOKER",
        columns: (1..=4096).map_while(|number: u16| Properties(&column_names).text(&number.to_string())).collect(),
        query: row.bytes("view_definition")?.to_vec(),
        check_option: Some(check_option).filter(|option| *option != "NONE"),
        is_broken: Properties(&row.text("options")).text("view_valid").is_some_and(|value| value == "0"),
    })
}

fn trigger(name: &Name, table: Option<&String>, row: &SystemRow) -> Result<Trigger> {
    Ok(Trigger {
        table: Name::new(&name.schema, table.ok_or_else(|| Error::new("its table's row is lost"))?),
        session: programs::session(row)?,
        text: TriggerText::Parts {
            name: name.own.clone(),
            definer: User::parse(&row.text("definer")),
            timing: row.one_of("action_timing", &["BEFORE", "AFTER"])?,
            event: row.one_of("event_type", &["INSERT", "UPDATE", "DELETE"])?,
            body: row.bytes("action_statement")?.to_vec(),
        },
    })
}
