//! What the dictionary says of a column that matters only to its CREATE TABLE.

use super::object::Object;
use super::types::{column_format, storage_medium};
use crate::model::schema::{Column, ColumnDefault, ColumnType, Declaration, Generated};
use crate::sql::ddl::{Dialect, default_from_row, expression_text, quoted_text, unescaped};
use crate::support::error::Result;

pub(super) fn declaration(object: Object, column: &Column, members: &[Vec<u8>]) -> Result<Declaration> {
    let options = object.options();
    Ok(Declaration {
        default: default(object, column, members),
        on_update: Some(object.text("update_option").to_owned()).filter(|sql| !sql.is_empty()),
        auto_increment: object.flag("is_auto_increment"),
        explicit_collation: object.flag("is_explicit_collation"),
        srid: object.number("srs_id").ok().filter(|_| !object.flag("srs_id_null")),
        comment: object.text("comment").to_owned(),
        storage: options.number("storage").and_then(storage_medium),
        column_format: column_format(options.number("column_format").unwrap_or(0))?,
        not_secondary: options.flag("not_secondary"),
        attributes: object.attributes(),
        ..Declaration::default()
    })
}

pub(super) fn generated(object: Object) -> Option<Generated> {
    let expression = expression(object, "generation_expression", "generation_expression_utf8");
    let is_virtual = object.flag("is_virtual");
    (is_virtual || !expression.is_empty()).then_some(Generated { expression, stored: !is_virtual })
}

fn default(object: Object, column: &Column, members: &[Vec<u8>]) -> ColumnDefault {
    let has_none = column.generated.is_some() || object.flag("has_no_default") || object.flag("is_auto_increment");
    if has_none || !column.is_users() {
        return ColumnDefault::Absent;
    }
    let option = expression(object, "default_option", "default_value_utf8");
    let shown = || ColumnDefault::Sql(quoted_text(object.text("default_value_utf8")));
    match column.kind {
        _ if option.starts_with("CURRENT_TIMESTAMP") => ColumnDefault::Sql(option),
        _ if !option.is_empty() => ColumnDefault::Expression(option),
        _ if object.flag("default_value_null") => Dialect::MYSQL_8.null_default(column),
        // Releases differ on when a number takes an exponent. Other types lose bytes or their time zone in this text.
        ColumnType::Float { .. } | ColumnType::Double { .. } => shown(),
        _ => {
            let stored = object
                .base64("default_value")
                .and_then(|row| default_from_row(column, members, &row, Dialect::MYSQL_8));
            stored.unwrap_or_else(|_| shown())
        }
    }
}

/// An expression's strings may hold bytes that are not UTF-8, which are lost when the JSON is parsed.
/// Its escaped twin keeps each byte as the character of that number.
fn expression(object: Object, key: &str, twin_key: &str) -> String {
    let text = object.text(key);
    let from_twin = || {
        let escaped: Vec<u8> =
            object.text(twin_key).chars().map(|byte| u8::try_from(byte).ok()).collect::<Option<_>>()?;
        Some(unescaped(&escaped)).filter(|bytes| String::from_utf8_lossy(bytes) == text)
    };
    let bytes = if text.contains(char::REPLACEMENT_CHARACTER) { from_twin() } else { None };
    bytes.map_or_else(|| text.to_owned(), |bytes| expression_text(&bytes))
}
