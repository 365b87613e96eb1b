//! The dictionary's indexes and constraints.

use super::object::Object;
use super::types::key_prefix;
use crate::model::schema::{Check, Column, ForeignKey, Hidden, Index, IndexKind, KeyPart, MAX_KEY_PARTS, Tree};
use crate::sql::ddl::expression_text;
use crate::support::error::{Result, bail};

const ORDER_DESC: u64 = 3;
const NOT_ENFORCED: u64 = 1;

pub(super) fn index(object: Object, columns: &[Column]) -> Result<Index> {
    let kind = match object.number::<u32>("type")? {
        1 => IndexKind::Primary,
        2 => IndexKind::Unique,
        3 => IndexKind::Plain,
        4 => IndexKind::Fulltext,
        5 => IndexKind::Spatial,
        other => bail!("its type, number {other}, is unknown"),
    };
    let hidden = object.flag("hidden");
    let mut parts = Vec::new();
    for element in object.required_list("elements")? {
        let length: u32 = element.number("length")?;
        // An element that InnoDB appended has no length. Before 8.0.16 nothing else tells it from the user's.
        if element.flag("hidden") || length == u32::MAX {
            continue;
        }
        let column = element.position("column_opx", columns.len())?;
        if columns[column].hidden == Hidden::Engine && !hidden {
            bail!("it names the hidden column {}", columns[column].name);
        }
        let prefix_bytes = key_prefix(&columns[column], kind, length)?;
        parts.push(KeyPart { column, prefix_bytes, descending: element.code("order") == ORDER_DESC });
    }
    if parts.is_empty() && !hidden {
        bail!("it has no columns");
    } else if parts.len() > MAX_KEY_PARTS {
        bail!("it has more than {MAX_KEY_PARTS} parts");
    }
    let algorithm = match object.code("algorithm") {
        _ if !object.flag("is_algorithm_explicit") => None,
        2 => Some("BTREE".to_owned()),
        4 => Some("HASH".to_owned()),
        _ => None,
    };
    Ok(Index {
        name: object.name()?.to_owned(),
        kind,
        parts,
        hidden,
        invisible: object.boolean("is_visible").is_ok_and(|visible| !visible),
        generated: object.flag("is_generated"),
        algorithm,
        parser: object.options().text("parser_name"),
        key_block_size: object.options().number("block_size").unwrap_or(0),
        comment: object.text("comment").to_owned(),
        attributes: object.attributes(),
        tree: tree(object)?,
        ..Index::default()
    })
}

/// The B-tree of an index, or of one partition's share of it. A FULLTEXT index has none.
pub(super) fn tree(object: Object) -> Result<Option<Tree>> {
    let data = object.private_data();
    let root = data.checked("root")?.filter(|root| *root != u32::MAX);
    let space_id = data.checked("space_id")?;
    Ok(data.checked("id")?.zip(root).map(|(id, root)| Tree { id, root, space_id }))
}

pub(super) fn foreign_key(object: Object, schema: &str, column_count: usize) -> Result<ForeignKey> {
    let action = |key| match object.code(key) {
        2 => Some("RESTRICT".to_owned()),
        3 => Some("CASCADE".to_owned()),
        4 => Some("SET NULL".to_owned()),
        5 => Some("SET DEFAULT".to_owned()),
        _ => None,
    };
    let parent_schema = Some(object.text("referenced_table_schema_name")).filter(|name| *name != schema);
    let elements = || object.list("elements");
    Ok(ForeignKey {
        name: object.text("name").to_owned(),
        columns: elements().map(|element| element.position("column_opx", column_count)).collect::<Result<_>>()?,
        parent_schema: parent_schema.unwrap_or_default().to_owned(),
        parent_table: object.text("referenced_table_name").to_owned(),
        parent_columns: elements().map(|element| element.text("referenced_column_name").to_owned()).collect(),
        on_delete: action("delete_rule"),
        on_update: action("update_rule"),
    })
}

pub(super) fn check(object: Object) -> Check {
    let expression = match object.base64("check_clause") {
        Ok(bytes) => expression_text(&bytes),
        Err(_) => object.text("check_clause_utf8").to_owned(),
    };
    Check { name: object.text("name").to_owned(), expression, not_enforced: object.code("state") == NOT_ENFORCED }
}
