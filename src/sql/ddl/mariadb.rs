//! The parts of CREATE TABLE that MariaDB shows in its own way.

use super::{Clauses, Dialect, guarded, quoted_text, tokens};
use crate::model::charset::Collation;
use crate::model::schema::{Column, ColumnDefault, ColumnType, EngineOption, Hidden, SystemTime, Table};
use crate::support::text::quoted_name;

pub(super) fn column_definition(column: &Column, table_collation: &Collation, dialect: Dialect) -> String {
    use ColumnType::*;
    let declared = &column.declared;
    let mut line = Clauses::default();
    line.add(quoted_name(&column.name));
    line.add(guarded(&column.type_text));
    let is_old = matches!(
        column.kind,
        OldTime | OldDateTime | OldTimestamp | HiresTime { .. } | HiresDateTime { .. } | HiresTimestamp { .. }
    );
    line.add_if(is_old, "/* mariadb-5.3 */");
    line.add_if(column.is_compressed, dialect.compressed_mark());
    if column.has_charset() && column.collation.id != table_collation.id {
        line.add(format!("CHARACTER SET {}", dialect.name(column.collation.charset.name)));
        line.add_if(!dialect.is_default(column.collation), &format!("COLLATE {}", dialect.name(column.collation.name)));
    }
    let is_invisible = column.hidden == Hidden::User;
    if let Some(generation) = generation(column) {
        line.add(generation);
        line.add_if(is_invisible, "INVISIBLE");
    } else {
        line.add_if(!column.nullable, "NOT NULL");
        line.add_if(column.nullable && column.kind.is_timestamp(), "NULL");
        line.add_if(is_invisible && !dialect.is_recent_mariadb(), "INVISIBLE");
        line.add_some(default(&declared.default));
        line.add_if(declared.is_unversioned, "WITHOUT SYSTEM VERSIONING");
        line.add_some(declared.on_update.as_ref().map(|sql| format!("ON UPDATE {}", guarded(sql))));
        line.add_if(declared.auto_increment, "AUTO_INCREMENT");
        line.add_if(is_invisible && dialect.is_recent_mariadb(), "INVISIBLE");
    }
    line.add_text("COMMENT ", &declared.comment, "");
    line.add_some(declared.check.as_ref().map(|expression| format!("CHECK ({})", guarded(expression))));
    line.joined()
}

fn generation(column: &Column) -> Option<String> {
    let source = match (column.system_time, &column.generated) {
        (Some(SystemTime::RowStart), _) => "ROW START".to_owned(),
        (Some(SystemTime::RowEnd), _) => "ROW END".to_owned(),
        (None, Some(generated)) => {
            format!("({}) {}", guarded(&generated.expression), if generated.stored { "STORED" } else { "VIRTUAL" })
        }
        (None, None) => return None,
    };
    Some(format!("GENERATED ALWAYS AS {source}"))
}

fn default(default: &ColumnDefault) -> Option<String> {
    Some(match default {
        ColumnDefault::Absent => return None,
        ColumnDefault::Null => "DEFAULT NULL".to_owned(),
        ColumnDefault::Expression(sql) if has_operator(sql) => format!("DEFAULT ({})", guarded(sql)),
        ColumnDefault::Expression(sql) | ColumnDefault::Sql(sql) => format!("DEFAULT {}", guarded(sql)),
    })
}

/// Whether an expression is more than one constant, name or call. CAST counts as an operator.
fn has_operator(expression: &str) -> bool {
    if expression.parse::<f64>().is_ok() {
        return false;
    }
    let mut depth = 0usize;
    tokens(expression.as_bytes()).enumerate().any(|(position, token)| {
        let is_outside = depth == 0;
        depth = (depth + usize::from(token == b"(")).saturating_sub(usize::from(token == b")"));
        match token {
            b"(" => position == 0,
            b"@" | b"." => false,
            [symbol] if !symbol.is_ascii_alphanumeric() => is_outside,
            word => position == 0 && word.eq_ignore_ascii_case(b"cast"),
        }
    })
}

pub(super) fn application_period(table: &Table) -> Option<String> {
    let period = table.period.as_ref()?;
    Some(period_line(&quoted_name(&period.name), &period.start, &period.end))
}

/// Only where the table declares the period's columns.
pub(super) fn system_period(table: &Table) -> Option<String> {
    let (start, end) = table.system_period().map(|(start, end)| (&table.columns[start], &table.columns[end]))?;
    start.is_users().then(|| period_line("SYSTEM_TIME", &start.name, &end.name))
}

fn period_line(name: &str, start: &str, end: &str) -> String {
    format!("PERIOD FOR {name} ({}, {})", quoted_name(start), quoted_name(end))
}

pub(super) fn add_engine_options(line: &mut Clauses, options: &[EngineOption], dialect: Dialect) {
    for EngineOption { name, value, is_quoted } in options {
        let is_word = !value.is_empty() && value.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let is_bare = is_word && !is_quoted && !dialect.is_recent_mariadb();
        line.add(format!("{}={}", quoted_name(name), if is_bare { value.clone() } else { quoted_text(value) }));
    }
}
