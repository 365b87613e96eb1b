//! A column's definition as a column.

use super::types::typed_column;
use super::{Dialect, Verdict};
use crate::model::charset::Collation;
use crate::model::schema::{Column, ColumnDefault, Declaration, Hidden};
use crate::sql::ast::{ColumnSpec, DefaultSpec};
use crate::sql::ddl::quoted_text;
use crate::support::text::quoted_name;

pub(super) fn declared_column(spec: &ColumnSpec, inherited: &'static Collation, dialect: Dialect) -> Verdict<Column> {
    let mut column = typed_column(&spec.name, &spec.data_type, inherited, dialect)?;
    let is_implicitly_required = has_implicit_defaults(&column, dialect) && spec.default != Some(DefaultSpec::Null);
    let is_required = is_implicitly_required || spec.declared.auto_increment || spec.system_time.is_some();
    column.nullable = spec.nullable.unwrap_or(!is_required) || (dialect.is_mariadb() && spec.generated.is_some());
    column.system_time = spec.system_time;
    column.hidden = if spec.invisible { Hidden::User } else { Hidden::Visible };
    column.generated = spec.generated.clone();
    column.declared = Declaration { explicit_collation: column.declared.explicit_collation, ..spec.declared.clone() };
    column.declared.on_update = spec.on_update.map(|_| dialect.shown().current_timestamp(&column));
    if dialect.is_mariadb() && spec.data_type.name == "json" {
        column.declared.check.get_or_insert_with(|| format!("json_valid({})", quoted_name(&spec.name)));
    }

    column.declared.default = match &spec.default {
        Some(default) => declared_default(default, &column, dialect),
        None if column.generated.is_some() || spec.declared.auto_increment => ColumnDefault::Absent,
        None => dialect.shown().null_default(&column),
    };
    Ok(column)
}

/// Before MySQL 8.0 and MariaDB 10.10, a TIMESTAMP is NOT NULL unless it says otherwise, and is given a default.
fn has_implicit_defaults(column: &Column, dialect: Dialect) -> bool {
    matches!(dialect.version, ..80000 | 100_000..101_000) && column.kind.is_timestamp() && column.system_time.is_none()
}

/// On those servers the first TIMESTAMP follows the clock, unless it says anything about its value.
pub(super) fn promote_first_timestamp<'c>(mut columns: impl Iterator<Item = &'c mut Column>, dialect: Dialect) {
    let Some(column) = columns.find(|column| has_implicit_defaults(column, dialect)) else { return };
    let is_plain = column.declared.default == ColumnDefault::Absent && column.declared.on_update.is_none();
    if is_plain && !column.nullable && column.generated.is_none() {
        let clock = dialect.shown().current_timestamp(column);
        (column.declared.default, column.declared.on_update) = (ColumnDefault::Sql(clock.clone()), Some(clock));
    }
}

pub(super) fn declared_default(default: &DefaultSpec, column: &Column, dialect: Dialect) -> ColumnDefault {
    match default {
        DefaultSpec::Null => dialect.shown().null_default(column),
        DefaultSpec::Number(number) if column.kind.is_number() && !dialect.is_mariadb() => {
            ColumnDefault::Sql(quoted_text(number))
        }
        // In quotes, a number would mean something else to BIT, ENUM and YEAR.
        DefaultSpec::Number(literal) | DefaultSpec::Bytes(literal) => ColumnDefault::Sql(literal.clone()),
        DefaultSpec::Text(text) => ColumnDefault::Sql(quoted_text(text)),
        DefaultSpec::Now(digits @ 1..) if dialect.is_mariadb() => ColumnDefault::Sql(dialect.shown().now(*digits)),
        DefaultSpec::Now(_) => ColumnDefault::Sql(dialect.shown().current_timestamp(column)),
        DefaultSpec::Expression(text) => ColumnDefault::Expression(text.clone()),
    }
}
