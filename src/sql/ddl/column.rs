//! A column's line of CREATE TABLE.

use super::{Clauses, Dialect, guarded};
use crate::model::charset::Collation;
use crate::model::schema::{Column, ColumnDefault, Hidden};
use crate::support::text::quoted_name;

pub(super) fn definition(column: &Column, table_collation: &Collation, dialect: Dialect) -> String {
    let declared = &column.declared;
    let mut line = Clauses::default();
    line.add(quoted_name(&column.name));
    line.add(guarded(&column.type_text));
    add_collation(&mut line, column, table_collation, dialect);
    if let Some(generated) = &column.generated {
        line.add(format!("GENERATED ALWAYS AS ({})", guarded(&generated.expression)));
        line.add(if generated.stored { "STORED" } else { "VIRTUAL" });
    }
    line.add_if(!column.nullable, "NOT NULL");
    // A TIMESTAMP that says nothing is NOT NULL where explicit_defaults_for_timestamp is off.
    line.add_if(column.nullable && column.kind.is_timestamp(), "NULL");
    line.add_if(declared.not_secondary, "NOT SECONDARY");
    line.add_some(declared.srid.map(|srid| format!("/*!80003 SRID {srid} */")));
    line.add_some(declared.storage.as_ref().map(|medium| format!("/*!50606 STORAGE {medium} */")));
    line.add_some(declared.column_format.as_ref().map(|format| format!("/*!50606 COLUMN_FORMAT {format} */")));
    match &declared.default {
        ColumnDefault::Absent => {}
        ColumnDefault::Null => line.add("DEFAULT NULL"),
        ColumnDefault::Sql(sql) => line.add(format!("DEFAULT {}", guarded(sql))),
        ColumnDefault::Expression(expression) => line.add(format!("DEFAULT ({})", guarded(expression))),
    }
    line.add_some(declared.on_update.as_ref().map(|sql| format!("ON UPDATE {}", guarded(sql))));
    line.add_if(declared.auto_increment, "AUTO_INCREMENT");
    line.add_if(column.hidden == Hidden::User, "/*!80023 INVISIBLE */");
    line.add_text("COMMENT ", &declared.comment, "");
    line.add_attributes(&declared.attributes, ' ');
    line.joined()
}

fn add_collation(line: &mut Clauses, column: &Column, table_collation: &Collation, dialect: Dialect) {
    let collation = column.collation;
    if !column.has_charset() {
        return;
    }
    let is_explicit = column.declared.explicit_collation && !dialect.is_legacy;
    let differs = collation.id != table_collation.id;
    if !is_explicit && !differs && dialect.omits_inherited_collation && !dialect.is_legacy {
        return;
    }
    if is_explicit || differs {
        line.add(format!("CHARACTER SET {}", dialect.name(collation.charset.name)));
    }
    if is_explicit || !dialect.is_default(collation) || (differs && dialect.is_new_default(collation)) {
        line.add(format!("COLLATE {}", dialect.name(collation.name)));
    }
}
