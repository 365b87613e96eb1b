//! Whether a column can hold its default. What is not plainly wrong is let pass.

use crate::jobs::plan::change::Change;
use crate::jobs::plan::diff::member_key;
use crate::model::schema::{Column, ColumnDefault, ColumnType};
use crate::sql::ast::{ColumnSpec, DefaultSpec};
use crate::sql::{Verdict, refuse};

pub(super) fn follows_clock(column: &Column, digits: u32) -> bool {
    matches!(column.kind, ColumnType::DateTime { fsp } | ColumnType::Timestamp { fsp } if u32::from(fsp) == digits)
}

pub(super) fn check(change: &Change, column: &Column, spec: Option<&ColumnSpec>, default: &DefaultSpec) -> Verdict {
    let name = &column.name;
    let fits = match default {
        DefaultSpec::Null => column.declared.auto_increment || takes_null(change, column, spec),
        _ if column.declared.auto_increment => false,
        DefaultSpec::Expression(_) => true,
        DefaultSpec::Now(digits) => follows_clock(column, *digits),
        DefaultSpec::Text(text) if text.is_empty() && column.kind.is_blob_like() && !change.session.strict => true,
        _ if column.kind.is_blob_like() => {
            refuse!(error 1101, "{name} is a {}, which takes only an expression as its default", column.type_text)
        }
        DefaultSpec::Bytes(_) => true,
        DefaultSpec::Number(text) => holds(change, column, text, true),
        DefaultSpec::Text(text) => holds(change, column, text, false),
    };
    if !fits {
        refuse!(error 1067, "{name} cannot have this default");
    }
    Ok(())
}

/// A column that only a primary key makes NOT NULL just loses its DEFAULT NULL.
fn takes_null(change: &Change, column: &Column, spec: Option<&ColumnSpec>) -> bool {
    let is_implicitly_required = change.version() < 80000 && matches!(column.kind, ColumnType::Timestamp { .. });
    spec.map_or(column.nullable, |spec| spec.nullable.unwrap_or(!is_implicitly_required))
}

/// The server tests every column's default again, so a zero date from a laxer time stops any ALTER.
pub(super) fn check_kept(change: &Change, column: &Column) -> Verdict {
    use ColumnType::*;
    let is_zero = match (&column.declared.default, column.kind) {
        (ColumnDefault::Sql(sql), Date | DateTime { .. } | Timestamp { .. } | OldDateTime | OldTimestamp) => {
            sql.starts_with("'0000-00-00")
        }
        (ColumnDefault::Absent, Timestamp { .. }) => {
            change.version() < 80000 && !column.nullable && column.generated.is_none()
        }
        _ => false,
    };
    if is_zero && change.session.no_zero_date && !change.is_simple() {
        refuse!(error 1067, "{} has the default 0000-00-00, which the sql_mode forbids", column.name);
    }
    Ok(())
}

fn holds(change: &Change, column: &Column, text: &str, is_number: bool) -> bool {
    use ColumnType::*;
    let number =
        text.trim().parse::<f64>().ok().filter(|number| number.is_finite() && !(column.unsigned && *number < 0.0));
    let is_member = |wanted: &str| {
        let wanted = member_key(column, wanted.trim_end_matches(' '));
        column.members.iter().any(|member| member_key(column, member) == wanted)
    };
    match column.kind {
        Integer { bytes } => {
            let values = 1i128 << (8 * bytes.min(8));
            let range = if column.unsigned { 0..values } else { -values / 2..values / 2 };
            text.trim()
                .parse()
                .ok()
                .or(number.map(|number| number.round() as i128))
                .is_some_and(|value| range.contains(&value))
        }
        Decimal { precision, scale } => number
            .is_some_and(|number| precision > 15 || number.abs() < 10f64.powi(i32::from(precision) - i32::from(scale))),
        Float { .. } | Double { .. } => number.is_some(),
        Year => number.is_some_and(|year| year < 100.0 || (1901.0..=2155.0).contains(&year)),
        Bit { bits } if is_number => {
            number.is_some_and(|number| bits == 64 || (0.0..2f64.powi(bits.into())).contains(&number))
        }
        Bit { bits } => text
            .bytes()
            .try_fold(0u64, |sum, byte| sum.checked_mul(256).map(|sum| sum + u64::from(byte)))
            .is_some_and(|value| value.checked_shr(bits.into()).unwrap_or(0) == 0),
        Char { bytes } | Varchar { bytes } if column.collation.charset.is_binary() => text.len() <= bytes as usize,
        Char { bytes } | Varchar { bytes } => {
            text.trim_end_matches(' ').chars().count()
                <= (bytes / u32::from(column.collation.charset.max_width)) as usize
        }
        Enum => is_member(text),
        Set => text.is_empty() || text.split(',').all(is_member),
        Time { .. } => text.bytes().any(|byte| byte.is_ascii_digit()),
        Date | DateTime { .. } | Timestamp { .. } => is_date(change, text, matches!(column.kind, Timestamp { .. })),
        _ => true,
    }
}

fn is_date(change: &Change, text: &str, is_timestamp: bool) -> bool {
    let parts: Vec<_> =
        text.split(|character: char| !character.is_ascii_digit()).take(3).map(str::parse::<u64>).collect();
    match parts[..] {
        [Ok(0), ..] | [Ok(_), Ok(0), _] | [Ok(_), _, Ok(0)] if !change.session.no_zero_date => true,
        [Ok(year @ ..=9999), Ok(month @ ..=12), Ok(day @ ..=31)] => {
            let is_in_range = !is_timestamp || year < 100 || (1970..=2038).contains(&year);
            is_in_range && jiff::civil::Date::new(year as i16, month as i8, day as i8).is_ok()
        }
        // Digits alone, as in 20240229.
        [Ok(digits), ..] => digits >= 101,
        _ => false,
    }
}
