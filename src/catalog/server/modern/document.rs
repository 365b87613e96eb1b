//! A table's SDI document, made again from the rows of `mysql.ibd` for a file that has lost its own. The server
//! writes each SDI from those rows, so one reader of definitions serves both.

use std::collections::HashMap;

use base64::Engine;
use serde_json::{Map, Value, json};

use super::tables::DictionaryTables;
use crate::catalog::stored_rows::StoredRow;
use crate::model::schema::{Column, ColumnType};
use crate::support::error::{Error, Result};
use crate::support::finding::Finding;

type Object = Map<String, Value>;

/// The binary columns that an SDI has in base64. It has the others as text.
const IN_BASE64: [&str; 3] = ["default_value", "check_clause", "name"];
/// The columns whose NULL an SDI marks with a key of its own.
const WITH_NULL_KEY: [&str; 3] = ["numeric_scale", "default_value", "srs_id"];
/// Each table that describes tables, and its column that says whose each row is.
const OWNERS: [(&str, &str); 13] = [
    ("tables", "id"),
    ("columns", "table_id"),
    ("column_type_elements", "column_id"),
    ("indexes", "table_id"),
    ("index_column_usage", "index_id"),
    ("foreign_keys", "table_id"),
    ("foreign_key_column_usage", "foreign_key_id"),
    ("check_constraints", "table_id"),
    ("table_partitions", "table_id"),
    ("table_partition_values", "partition_id"),
    ("index_partitions", "partition_id"),
    ("tablespaces", "id"),
    ("tablespace_files", "tablespace_id"),
];

/// The dictionary's rows as JSON text, by table and owner. Parsed values would take many times the room.
pub(super) struct Rows {
    by_owner: HashMap<(&'static str, u64), Vec<String>>,
    /// A definition with a row missing would be wrong, so any damage refuses them all.
    damage: Vec<Finding>,
}

fn value_of(row: &StoredRow<'_>, column: &Column) -> Option<Value> {
    let name = column.name.as_str();
    Some(match column.kind {
        ColumnType::Integer { .. } if column.type_text == "tinyint(1)" => json!(row.number(name)? != 0),
        ColumnType::Integer { .. } | ColumnType::Enum => json!(row.number(name)?),
        kind if kind.is_string() && column.collation.charset.is_binary() => match row.bytes(name)? {
            bytes if IN_BASE64.contains(&name) => json!(base64::engine::general_purpose::STANDARD.encode(bytes)),
            bytes => json!(String::from_utf8_lossy(&bytes)),
        },
        _ => json!(row.text(name)?),
    })
}

fn object_of(row: &StoredRow<'_>) -> Object {
    let mut object = Object::new();
    for column in row.columns().filter(|column| column.is_users() && !column.name.starts_with("view_")) {
        let value = value_of(row, column);
        if WITH_NULL_KEY.contains(&column.name.as_str()) {
            object.insert(format!("{}_null", column.name), json!(value.is_none()));
        }
        object.extend(value.map(|value| (column.name.clone(), value)));
    }
    object
}

fn number(object: &Object, key: &str) -> u64 {
    object.get(key).and_then(Value::as_u64).unwrap_or(0)
}

fn rename(object: &mut Object, from: &str, to: &str) {
    let value = object.remove(from);
    object.extend(value.map(|value| (to.to_owned(), value)));
}

/// The position among `all` of the object that a key refers to. An SDI has positions where the rows have ids.
fn position(all: &[Object], object: &Object, key: &str) -> Value {
    json!(all.iter().position(|other| number(other, "id") == number(object, key)))
}

impl Rows {
    pub fn read(tables: &DictionaryTables) -> Self {
        let (mut by_owner, mut damage) = (HashMap::<_, Vec<String>>::new(), Vec::new());
        // CHECK constraints came in 8.0.16.
        for (name, owner) in OWNERS.into_iter().filter(|(name, _)| *name != "check_constraints" || tables.has(name)) {
            tables.each_row(name, &mut damage, |row| {
                let rows = by_owner.entry((name, row.number(owner).unwrap_or(0))).or_default();
                rows.push(Value::Object(object_of(row)).to_string());
            });
        }
        Self { by_owner, damage }
    }

    /// The rows of a table that belong to one owner, in their order.
    fn of(&self, table: &'static str, owner: u64) -> Vec<Object> {
        let texts = self.by_owner.get(&(table, owner)).into_iter().flatten();
        let mut rows: Vec<Object> = texts.filter_map(|text| serde_json::from_str(text).ok()).collect();
        rows.sort_by_key(|row| ["ordinal_position", "element_index", "number"].map(|key| number(row, key)));
        rows
    }

    /// The table's document and then its tablespace's, as `ibd2sdi` lists them.
    pub fn documents(&self, id: u64, schema: &str) -> Result<Value> {
        if let Some(finding) = self.damage.first() {
            return Err(finding.error.clone());
        }
        let mut table = self.of("tables", id).pop().ok_or_else(|| Error::new("mysql.tables has no row for it"))?;
        let columns = self.columns(id);
        let indexes = self.indexes(id, &columns);
        let tablespace = indexes.first().and_then(|index| self.tablespace(number(index, "tablespace_id")));
        self.name_tablespace(&mut table);
        table.extend([
            ("schema_ref".into(), json!(schema)),
            ("foreign_keys".into(), json!(self.foreign_keys(id, &columns))),
            ("check_constraints".into(), json!(self.checks(id))),
            ("partitions".into(), json!(self.partitions(id, &indexes))),
            ("indexes".into(), json!(indexes)),
            ("columns".into(), json!(columns)),
        ]);
        let table = json!({"dd_object_type": "Table", "dd_object": table});
        Ok(std::iter::once(table).chain(tablespace).collect())
    }

    fn tablespace(&self, id: u64) -> Option<Value> {
        let mut tablespace = self.of("tablespaces", id).pop()?;
        let mut files = self.of("tablespace_files", id);
        files.iter_mut().for_each(|file| rename(file, "file_name", "filename"));
        tablespace.insert("files".into(), json!(files));
        Some(json!({"dd_object_type": "Tablespace", "dd_object": tablespace}))
    }

    fn name_tablespace(&self, object: &mut Object) {
        let name = self.of("tablespaces", number(object, "tablespace_id")).pop().and_then(|mut row| row.remove("name"));
        object.extend(name.map(|name| ("tablespace_ref".to_owned(), name)));
    }

    fn columns(&self, table: u64) -> Vec<Object> {
        let mut columns = self.of("columns", table);
        for column in &mut columns {
            column.entry("numeric_scale").or_insert(json!(0));
            column.entry("is_unsigned").or_insert(json!(false));
            column.insert("elements".into(), json!(self.of("column_type_elements", number(column, "id"))));
        }
        columns
    }

    fn elements(&self, table: &'static str, owner: &Object, columns: &[Object]) -> Value {
        let mut elements = self.of(table, number(owner, "id"));
        for element in &mut elements {
            element.entry("length").or_insert(json!(u32::MAX));
            element.insert("column_opx".into(), position(columns, element, "column_id"));
        }
        json!(elements)
    }

    fn indexes(&self, table: u64, columns: &[Object]) -> Vec<Object> {
        let mut indexes = self.of("indexes", table);
        for index in &mut indexes {
            self.name_tablespace(index);
            index.insert("elements".into(), self.elements("index_column_usage", index, columns));
        }
        indexes
    }

    fn foreign_keys(&self, table: u64, columns: &[Object]) -> Vec<Object> {
        let mut keys = self.of("foreign_keys", table);
        for key in &mut keys {
            rename(key, "referenced_table_schema", "referenced_table_schema_name");
            key.insert("elements".into(), self.elements("foreign_key_column_usage", key, columns));
        }
        keys
    }

    fn checks(&self, table: u64) -> Vec<Object> {
        let mut checks = self.of("check_constraints", table);
        checks.iter_mut().for_each(|check| rename(check, "enforced", "state"));
        checks
    }

    fn partitions(&self, table: u64, indexes: &[Object]) -> Vec<Object> {
        let mut all = self.of("table_partitions", table);
        all.iter_mut().for_each(|partition| self.fill_partition(partition, indexes));
        let (children, mut parents): (Vec<Object>, Vec<Object>) =
            all.into_iter().partition(|partition| partition.contains_key("parent_partition_id"));
        for parent in &mut parents {
            let own = children.iter().filter(|child| number(child, "parent_partition_id") == number(parent, "id"));
            parent.insert("subpartitions".into(), json!(own.collect::<Vec<_>>()));
        }
        parents
    }

    fn fill_partition(&self, partition: &mut Object, indexes: &[Object]) {
        let mut values = self.of("table_partition_values", number(partition, "id"));
        for value in &mut values {
            value.insert("null_value".into(), json!(!value.contains_key("value_utf8")));
        }
        let mut trees = self.of("index_partitions", number(partition, "id"));
        for tree in &mut trees {
            tree.insert("index_opx".into(), position(indexes, tree, "index_id"));
        }
        partition.extend([("values".into(), json!(values)), ("indexes".into(), json!(trees))]);
    }
}
