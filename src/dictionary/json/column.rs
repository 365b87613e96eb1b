//! A column of the dictionary: its type, and what instant DDL recorded about it.

use serde_json::Value;

use super::object::{Object, Properties};
use crate::error::{Error, Result, bail};
use crate::schema::{Column, ColumnType, Generated, Hidden, Instant, InstantDefault};

/// The scale of a FLOAT or DOUBLE that was declared without one.
const NOT_FIXED_DEC: u8 = 31;

pub(super) fn column(object: Object) -> Result<Column> {
    let name = object.name()?;
    let Some(hidden) = object.0.get("hidden").and_then(hidden) else { bail!("\"hidden\" is missing or unknown") };
    let se_private_data = object.text("se_private_data");
    let instant = instant(se_private_data)?;
    let engine_kind = engine_kind(name).filter(|_| hidden == Hidden::Engine);
    let kind = match engine_kind {
        Some(kind) => kind,
        None => kind(object, instant.version_dropped > 0)?,
    };
    let mut column = Column {
        name: name.to_owned(),
        kind,
        type_text: object.text("column_type_utf8").to_owned(),
        unsigned: engine_kind.is_some() || object.boolean("is_unsigned")?,
        zerofill: object.number("char_length").ok().filter(|_| object.flag("is_zerofill") && kind != ColumnType::Year),
        nullable: object.boolean("is_nullable")?,
        collation: object.collation()?,
        members: Vec::new(),
        hidden,
        generated: generated(object),
        instant,
        se_private_data: se_private_data.to_owned(),
        declared: Default::default(),
    };
    if matches!(kind, ColumnType::Enum | ColumnType::Set) {
        let member = |element: Object| Ok(column.collation.charset.to_utf8(&element.base64("name")?));
        column.members = object.list("elements").map(member).collect::<Result<_>>()?;
    }
    // The column behind a functional index has the type of its expression, which no limit on declarations binds.
    if !(hidden == Hidden::Sql && column.is_virtual()) {
        column.check_limits()?;
    }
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

/// By `dd::enum_column_types`. A dropped column has lost its precision, so that comes from its width as text.
fn kind(object: Object, dropped: bool) -> Result<ColumnType> {
    use ColumnType::*;
    let bytes = || object.number("char_length");
    let width = || object.number::<u8>("char_length");
    let fsp = |whole_width: u8| match dropped {
        true => width().map(|width| width.saturating_sub(whole_width + 1)),
        false => object.number("datetime_precision"),
    };
    // Dropping a plain FLOAT leaves it a scale of 0.
    let is_declared =
        |scale: &u8| !object.flag("numeric_scale_null") && *scale < NOT_FIXED_DEC && (!dropped || *scale > 0);
    let decimals = || object.number("numeric_scale").ok().filter(is_declared);
    Ok(match object.number::<u32>("type")? {
        1 => bail!("it is a DECIMAL from before MySQL 5.0.3, which is not supported"),
        2 => Integer { bytes: 1 },
        3 => Integer { bytes: 2 },
        4 => Integer { bytes: 4 },
        5 => Float { decimals: decimals() },
        6 => Double { decimals: decimals() },
        8 => OldTimestamp,
        9 => Integer { bytes: 8 },
        10 => Integer { bytes: 3 },
        12 => OldTime,
        13 => OldDateTime,
        14 => Year,
        15 => Date,
        16 => Varchar { bytes: bytes()? },
        17 => Bit { bits: width()? },
        18 => Timestamp { fsp: fsp(19)? },
        19 => DateTime { fsp: fsp(19)? },
        20 => Time { fsp: fsp(10)? },
        21 => ColumnType::decimal_of_width(width()?, object.number("numeric_scale")?, object.flag("is_unsigned")),
        22 => Enum,
        23 => Set,
        24 => Blob { length_bytes: 1 },
        25 => Blob { length_bytes: 3 },
        26 => Blob { length_bytes: 4 },
        27 => Blob { length_bytes: 2 },
        29 => Char { bytes: bytes()? },
        30 => Geometry,
        31 => Json,
        32 => Vector { bytes: bytes()? },
        other => bail!("its type, number {other}, is not supported"),
    })
}

fn generated(object: Object) -> Option<Generated> {
    let (expression, is_virtual) = (object.text("generation_expression"), object.flag("is_virtual"));
    (is_virtual || !expression.is_empty()).then(|| Generated { expression: expression.to_owned(), stored: !is_virtual })
}
