//! Routines and events from their rows, which differ little between 5.x's tables and the dictionary's.

use super::system_row::SystemRow;
use super::{Event, Name, Routine, Schedule, Session, SqlMode, User, Word};
use crate::model::charset::{Charset, Collation};
use crate::support::error::{Error, Result, bail};

const DATA_ACCESS: [&str; 4] = ["CONTAINS SQL", "NO SQL", "READS SQL DATA", "MODIFIES SQL DATA"];
const UNITS: [&str; 15] = [
    "YEAR",
    "QUARTER",
    "MONTH",
    "DAY",
    "HOUR",
    "MINUTE",
    "WEEK",
    "SECOND",
    "YEAR_MONTH",
    "DAY_HOUR",
    "DAY_MINUTE",
    "DAY_SECOND",
    "HOUR_MINUTE",
    "HOUR_SECOND",
    "MINUTE_SECOND",
];

pub(super) fn charset(name: &str) -> Result<&'static Charset> {
    Charset::named(name).ok_or_else(|| Error::new(format!("`{name}` is not a character set")))
}

/// The collation that a dictionary's row gives by its id.
pub(super) fn collation(row: &SystemRow, column: &str) -> Result<&'static Collation> {
    let found = row.number(column).and_then(Collation::with_id);
    found.ok_or_else(|| Error::new(format!("collation {} is not one of MySQL's own", row.text(column))))
}

pub(super) fn session(row: &SystemRow) -> Result<Session> {
    Ok(Session {
        sql_mode: SqlMode::parse(&row.text("sql_mode"))?,
        client: collation(row, "client_collation_id")?.charset,
        connection_collation: Word::new(collation(row, "connection_collation_id")?.name)?,
        database_collation: Some(Word::new(collation(row, "schema_collation_id")?.name)?),
    })
}

/// Rows from before 5.1.21 name no character set.
pub(super) fn old_session(row: &SystemRow) -> Result<Session> {
    Ok(Session {
        sql_mode: SqlMode::parse(&row.text("sql_mode"))?,
        client: charset(row.optional("character_set_client").as_deref().unwrap_or("utf8"))?,
        connection_collation: Word::new(row.optional("collation_connection").as_deref().unwrap_or("utf8_general_ci"))?,
        database_collation: row.optional("db_collation").as_deref().map(Word::new).transpose()?,
    })
}

/// All but the texts, which the two tables keep in different columns.
fn routine_head(name: &Name, session: Session, row: &SystemRow, returns: String) -> Result<Routine> {
    Ok(Routine {
        name: name.clone(),
        definer: User::parse(&row.text("definer")),
        session,
        parameters: Vec::new(),
        returns: (row.one_of("type", &["FUNCTION", "PROCEDURE"])? == "FUNCTION").then_some(returns),
        is_deterministic: row.is_set("is_deterministic"),
        data_access: row.one_of("sql_data_access", &DATA_ACCESS)?,
        runs_as_definer: row.text("security_type") != "INVOKER",
        comment: row.text("comment"),
        language: None,
        body: Vec::new(),
    })
}

/// From `mysql.proc`.
pub(super) fn old_routine(name: &Name, row: &SystemRow) -> Result<Routine> {
    if row.text("aggregate") == "GROUP" {
        bail!("it is one of MariaDB's aggregate functions, which are not supported");
    }
    let head = routine_head(name, old_session(row)?, row, row.text("returns"))?;
    Ok(Routine { parameters: row.bytes("param_list")?.to_vec(), body: row.bytes("body")?.to_vec(), ..head })
}

/// From the dictionary's `mysql.routines`.
pub(super) fn routine(name: &Name, row: &SystemRow) -> Result<Routine> {
    if row.text("options").contains("libraries=") {
        bail!("it imports a library, which is not supported");
    }
    let head = routine_head(name, session(row)?, row, return_type(row)?)?;
    let language = row.optional("external_language").filter(|language| language != "SQL");
    Ok(Routine {
        parameters: row.bytes("parameter_str")?.to_vec(),
        language: language.as_deref().map(Word::new).transpose()?,
        body: row.bytes("definition")?.to_vec(),
        ..head
    })
}

/// The dictionary keeps the collation apart from the type, and has one for numbers too.
fn return_type(row: &SystemRow) -> Result<String> {
    let type_text = row.text("result_data_type_utf8");
    let base = type_text.split(['(', ' ']).next().unwrap_or_default();
    if !(base.ends_with("char") || base.ends_with("text") || base == "enum" || base == "set") {
        return Ok(type_text);
    }
    let collation = collation(row, "result_collation_id")?;
    Ok(format!("{type_text} CHARSET {} COLLATE `{}`", collation.charset.name, collation.name))
}

pub(super) fn event(name: &Name, session: Session, row: &SystemRow, body_column: &str) -> Result<Event> {
    let schedule = match row.number("interval_value") {
        Some(count) => {
            let unit = row.one_of("interval_field", &UNITS)?;
            Schedule::Every { count, unit, starts: row.optional("starts"), ends: row.optional("ends") }
        }
        None => Schedule::At(String::from_utf8_lossy(row.bytes("execute_at")?).into_owned()),
    };
    let status = match row.one_of("status", &["ENABLED", "DISABLED", "SLAVESIDE_DISABLED", "REPLICA_SIDE_DISABLED"])? {
        "ENABLED" => "ENABLE",
        "DISABLED" => "DISABLE",
        "SLAVESIDE_DISABLED" => "DISABLE ON SLAVE",
        _ => "DISABLE ON REPLICA",
    };
    Ok(Event {
        name: name.clone(),
        definer: User::parse(&row.text("definer")),
        session,
        time_zone: row.text("time_zone"),
        schedule,
        is_preserved: row.text("on_completion") == "PRESERVE",
        status,
        comment: row.text("comment"),
        body: row.bytes(body_column)?.to_vec(),
    })
}
