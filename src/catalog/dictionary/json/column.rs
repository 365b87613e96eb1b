//! A column of the dictionary: its type, and what instant DDL recorded about it.

use serde_json::Value;

use super::declaration::{declaration, generated};
use super::object::{Object, Properties};
use super::types::{NOT_FIXED_DEC, StoredType, check_limits};
use crate::model::schema::{Column, ColumnType, Hidden, Instant, InstantDefault, MAX_ROW_BYTES};
use crate::sql::ddl::{member_literal, members_type};
use crate::support::error::{Error, Result, bail};

pub(super) fn column(object: Object) -> Result<Column> {
    let name = object.name()?;
    let Some(hidden) = object.0.get("hidden").and_then(hidden) else { bail!("\"hidden\" is missing or unknown") };
    let se_private_data = object.text("se_private_data");
    let instant = instant(se_private_data)?;
    let engine_kind = engine_kind(name).filter(|_| hidden == Hidden::Engine);
    let kind = match engine_kind {
        Some(kind) => kind,
        None => stored_type(object, instant.version_dropped > 0)?.kind()?,
    };
    let members: Vec<Vec<u8>> = object.list("elements").map(|member| member.base64("name")).collect::<Result<_>>()?;
    let collation = object.collation()?;
    let mut column = Column {
        has_old_json_text: false,
        is_compressed: false,
        system_time: None,
        name: name.to_owned(),
        kind,
        type_text: object.text("column_type_utf8").to_owned(),
        unsigned: engine_kind.is_some() || object.boolean("is_unsigned")?,
        zerofill: object.number("char_length").ok().filter(|_| object.flag("is_zerofill") && kind.is_number()),
        nullable: object.boolean("is_nullable")?,
        collation,
        members: members.iter().map(|member| collation.charset.to_utf8(member)).collect(),
        hidden,
        generated: generated(object),
        instant,
        se_private_data: se_private_data.to_owned(),
        declared: Default::default(),
    };
    // The column behind a functional index has the type of its expression, which no limit on declarations binds.
    if !(hidden == Hidden::Sql && column.is_virtual()) {
        check_limits(&column, false)?;
    }
    // The dictionary's text loses a member that UTF-8 cannot give back, with or without a `?` to show it.
    let is_changed = |member: &Vec<u8>| !member_literal(collation.charset, member).starts_with('\'');
    let is_lossy = column.type_text.contains('?') || members.iter().any(is_changed);
    if matches!(kind, ColumnType::Enum | ColumnType::Set) && is_lossy {
        column.type_text = members_type(&column, &members);
    }
    column.declared = declaration(object, &column, &members)?;
    Ok(column)
}

/// `mysql.columns.HIDDEN`, by its number or its name.
pub(crate) fn hidden(value: &Value) -> Option<Hidden> {
    let kinds = [Hidden::Visible, Hidden::Engine, Hidden::Sql, Hidden::User];
    let numbered = |number: u64| kinds.get(usize::try_from(number).ok()?.checked_sub(1)?).copied();
    match value {
        Value::Bool(is_hidden) => Some(if *is_hidden { Hidden::Engine } else { Hidden::Visible }),
        Value::String(text) => {
            let named = kinds.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(text));
            named.or_else(|| numbered(text.parse().ok()?))
        }
        _ => numbered(value.as_u64()?),
    }
}

/// Reads a column's `se_private_data`.
pub(crate) fn instant(se_private_data: &str) -> Result<Instant> {
    let properties = Properties(se_private_data);
    let default = match properties.text("default") {
        Some(digits) if digits.len() > 2 * MAX_ROW_BYTES => bail!("its default has more than {MAX_ROW_BYTES} bytes"),
        Some(digits) => Some(InstantDefault::Bytes(
            hex::decode(digits).map_err(|_| Error::new("the default in se_private_data is not hexadecimal"))?,
        )),
        None => properties.flag("default_null").then_some(InstantDefault::Null),
    };
    Ok(Instant {
        physical_pos: properties.checked("physical_pos")?,
        version_added: properties.checked("version_added")?.unwrap_or(0),
        version_dropped: properties.checked("version_dropped")?.unwrap_or(0),
        default,
    })
}

/// The dictionary gives InnoDB's own columns the types of integers of other sizes.
fn engine_kind(name: &str) -> Option<ColumnType> {
    match name {
        "DB_ROW_ID" => Some(ColumnType::RowId),
        "DB_TRX_ID" => Some(ColumnType::TrxId),
        "DB_ROLL_PTR" => Some(ColumnType::RollPtr),
        "FTS_DOC_ID" => Some(ColumnType::Integer { bytes: 8 }),
        _ => None,
    }
}

fn stored_type(object: Object, dropped: bool) -> Result<StoredType> {
    // `dd::enum_column_types` counts from 1 through the server's own types, which have a gap.
    let code = match object.number::<u8>("type")? {
        number @ 1..=20 => number - 1,
        number @ 21..=30 => number + 225,
        31 => 245,
        32 => 242,
        other => bail!("its type, number {other}, is unknown"),
    };
    let scale = object.number("numeric_scale")?;
    // Dropping a plain FLOAT or DOUBLE leaves it a scale of 0.
    let is_plain_real = matches!(code, 4 | 5) && (object.flag("numeric_scale_null") || (dropped && scale == 0));
    let scale = if is_plain_real { NOT_FIXED_DEC } else { scale };
    Ok(StoredType { code, width: object.number("char_length")?, scale, unsigned: object.flag("is_unsigned") })
}
