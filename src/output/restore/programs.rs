//! CREATE FUNCTION, PROCEDURE, TRIGGER and EVENT.

use super::script::Script;
use super::statement::{Piece, literal};
use crate::catalog::objects::{Database, Event, Name, Routine, Schedule, Session, Trigger, TriggerText, User};
use crate::sql::ddl::quoted_text;
use crate::support::error::Result;
use crate::support::text::quoted_name;

/// MariaDB lets a role be the definer, and a role has no host.
pub(super) fn definer(user: &User) -> String {
    match (user.name.as_str(), user.host.as_str()) {
        ("", "") => "DEFINER=CURRENT_USER".into(),
        (role, "") => format!("DEFINER={}", quoted_name(role)),
        _ => format!("DEFINER={user}"),
    }
}

pub(super) fn security(runs_as_definer: bool) -> &'static str {
    if runs_as_definer { "SQL SECURITY DEFINER" } else { "SQL SECURITY INVOKER" }
}

fn comment(text: &str, session: &Session) -> String {
    if text.is_empty() { String::new() } else { format!(" COMMENT {}", literal(text, &session.sql_mode)) }
}

pub(super) fn add_routine(script: &mut Script, routine: &Routine, databases: &[Database]) -> Result<()> {
    let Routine { name, session, .. } = routine;
    let start =
        format!("CREATE {} {} {}(", definer(&routine.definer), routine.kind().to_uppercase(), quoted_name(&name.own));
    let mut pieces = vec![Piece::Words(start), Piece::Parameters(&routine.parameters), Piece::Words(")".into())];
    if let Some(type_text) = &routine.returns {
        pieces.extend([Piece::Words(" RETURNS ".into()), Piece::Type(type_text)]);
    }
    pieces.push(Piece::Words(format!(
        "\n    {}{} {}{}\n",
        if routine.is_deterministic { "DETERMINISTIC " } else { "" },
        routine.data_access,
        security(routine.runs_as_definer),
        comment(&routine.comment, session),
    )));
    match &routine.language {
        Some(language) => {
            pieces.extend([Piece::Words(format!("LANGUAGE {language} AS ")), Piece::Foreign(&routine.body)])
        }
        None => pieces.push(Piece::Body(&routine.body)),
    }
    script.add_object((name, session), "", &pieces, databases)
}

/// The trigger's name, as far as it can be told without trusting its text.
pub(super) fn trigger_name(trigger: &Trigger) -> Name {
    let own = match &trigger.text {
        TriggerText::Parts { name, .. } => name.clone(),
        TriggerText::Statement(statement) => {
            let text = trigger.session.client.to_utf8(statement);
            let mut words = text.split_whitespace().skip_while(|word| !word.eq_ignore_ascii_case("TRIGGER"));
            words.nth(1).unwrap_or("?").trim_matches(['`', '"']).to_owned()
        }
    };
    Name { schema: trigger.table.schema.clone(), own }
}

pub(super) fn add_trigger(script: &mut Script, trigger: &Trigger, databases: &[Database]) -> Result<()> {
    let pieces = match &trigger.text {
        TriggerText::Statement(statement) => vec![Piece::Trigger(statement)],
        TriggerText::Parts { name, definer: user, timing, event, body } => {
            let (name, table) = (quoted_name(name), quoted_name(&trigger.table.own));
            let start = format!("CREATE {} TRIGGER {name} {timing} {event} ON {table} FOR EACH ROW ", definer(user));
            vec![Piece::Words(start), Piece::Body(body)]
        }
    };
    script.add_object((&trigger_name(trigger), &trigger.session), "", &pieces, databases)
}

pub(super) fn add_event(script: &mut Script, event: &Event, databases: &[Database]) -> Result<()> {
    let Event { name, session, .. } = event;
    let start = format!(
        "CREATE {} EVENT {} ON SCHEDULE {}\n    ON COMPLETION {}PRESERVE {}{} DO ",
        definer(&event.definer),
        quoted_name(&name.own),
        schedule(&event.schedule, session),
        if event.is_preserved { "" } else { "NOT " },
        event.status,
        comment(&event.comment, session),
    );
    let zone = format!(", time_zone = {}", quoted_text(&event.time_zone));
    script.add_object((name, session), &zone, &[Piece::Words(start), Piece::Body(&event.body)], databases)
}

fn schedule(schedule: &Schedule, session: &Session) -> String {
    // Only the server knows what its zone SYSTEM is.
    let time = |utc: &String| format!("CONVERT_TZ({}, '+00:00', @@time_zone)", literal(utc, &session.sql_mode));
    match schedule {
        Schedule::At(utc) => format!("AT {}", time(utc)),
        Schedule::Every { count, unit, starts, ends } => {
            let bound = |word: &str, utc: &Option<String>| {
                utc.iter().map(|utc| format!(" {word} {}", time(utc))).collect::<String>()
            };
            format!("EVERY {} {unit}{}{}", interval(*count, unit), bound("STARTS", starts), bound("ENDS", ends))
        }
    }
}

/// A count of a unit's smallest part, as that unit is written: 1590 minutes as `'1:2:30'` of DAY_MINUTE.
fn interval(mut count: u64, unit: &str) -> String {
    let carries: &[u64] = match unit {
        "WEEK" => return (count / 7).to_string(),
        "QUARTER" => return (count / 3).to_string(),
        "YEAR_MONTH" => &[12],
        "DAY_HOUR" => &[24],
        "DAY_MINUTE" => &[60, 24],
        "DAY_SECOND" => &[60, 60, 24],
        "HOUR_MINUTE" | "MINUTE_SECOND" => &[60],
        "HOUR_SECOND" => &[60, 60],
        _ => return count.to_string(),
    };
    let mut lesser_parts = String::new();
    for carry in carries {
        lesser_parts.insert_str(0, &format!(":{}", count % carry));
        count /= carry;
    }
    format!("'{count}{lesser_parts}'")
}
