//! The lines of CREATE TABLE for indexes and constraints.

use super::{Clauses, Dialect, guarded, mariadb};
use crate::model::schema::{Check, ForeignKey, Hidden, Index, IndexKind, KeyPart, Table};
use crate::support::text::quoted_name;

pub(super) fn index(index: &Index, table: &Table, dialect: Dialect) -> String {
    let is_vector = index.algorithm.as_deref() == Some(Index::VECTOR);
    let mut line = Clauses::default();
    line.add(match index.kind {
        _ if is_vector => "VECTOR KEY",
        IndexKind::Primary => "PRIMARY KEY",
        IndexKind::Unique => "UNIQUE KEY",
        IndexKind::Plain => "KEY",
        IndexKind::Fulltext => "FULLTEXT KEY",
        IndexKind::Spatial => "SPATIAL KEY",
    });
    line.add_if(index.kind != IndexKind::Primary, &quoted_name(&index.name));
    line.add(format!("({})", key_parts(index, table).join(",")));
    line.add_some(index.algorithm.as_ref().filter(|_| !is_vector).map(|algorithm| format!("USING {algorithm}")));
    if ![0, table.options.key_block_size].contains(&index.key_block_size) {
        line.add(format!("KEY_BLOCK_SIZE={}", index.key_block_size));
    }
    line.add_text("COMMENT ", &index.comment, "");
    line.add_if(index.invisible, if dialect.is_mariadb() { "IGNORED" } else { "/*!80000 INVISIBLE */" });
    line.add_attributes(&index.attributes, ' ');
    // The server ends this clause with a space.
    line.add_some(index.parser.as_ref().map(|parser| format!("/*!50100 WITH PARSER {} */ ", quoted_name(parser))));
    mariadb::add_engine_options(&mut line, &index.engine_options, dialect);
    line.joined()
}

fn key_parts(index: &Index, table: &Table) -> Vec<String> {
    let period = table.period.as_ref().filter(|_| index.without_overlaps);
    let named = &index.parts[..index.parts.len().saturating_sub(if period.is_some() { 2 } else { 0 })];
    let period = period.map(|period| format!("{} WITHOUT OVERLAPS", quoted_name(&period.name)));
    named.iter().filter_map(|part| key_part(part, table)).chain(period).collect()
}

fn key_part(part: &KeyPart, table: &Table) -> Option<String> {
    let column = table.columns.get(part.column).filter(|column| column.is_users() || column.system_time.is_none())?;
    let name = quoted_name(&column.name);
    let key = match (&column.generated, part.prefix_bytes) {
        (Some(generated), _) if column.hidden == Hidden::Sql => format!("({})", guarded(&generated.expression)),
        (_, Some(bytes)) => format!("{name}({})", bytes / u32::from(column.collation.charset.max_width)),
        (_, None) => name,
    };
    Some(if part.descending { key + " DESC" } else { key })
}

pub(super) fn foreign_key(key: &ForeignKey, table: &Table) -> String {
    let columns = key.columns.iter().filter_map(|position| Some(&table.columns.get(*position)?.name));
    let schema = if key.parent_schema.is_empty() { String::new() } else { quoted_name(&key.parent_schema) + "." };
    let mut line = Clauses::default();
    line.add(format!("CONSTRAINT {} FOREIGN KEY {}", quoted_name(&key.name), name_list(columns)));
    line.add(format!("REFERENCES {schema}{} {}", quoted_name(&key.parent_table), name_list(&key.parent_columns)));
    line.add_some(key.on_delete.as_ref().map(|action| format!("ON DELETE {action}")));
    line.add_some(key.on_update.as_ref().map(|action| format!("ON UPDATE {action}")));
    line.joined()
}

fn name_list<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    format!("({})", names.into_iter().map(|name| quoted_name(name)).collect::<Vec<_>>().join(", "))
}

pub(super) fn check(check: &Check) -> String {
    let state = if check.not_enforced { " /*!80016 NOT ENFORCED */" } else { "" };
    format!("CONSTRAINT {} CHECK ({}){state}", quoted_name(&check.name), guarded(&check.expression))
}
