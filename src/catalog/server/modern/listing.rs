//! Every table of a server from 8.0 on, with the space and root page of each index.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use super::tables::DictionaryTables;
use crate::catalog::open::StoredPart;
use crate::catalog::server::listed::{Listed, Role, property};
use crate::catalog::stored_rows::StoredRow;
use crate::model::schema::Tree;
use crate::support::finding::Finding;

/// An index's tree, and the `mysql.tablespaces.id` of its space.
type PlacedTree = (String, Tree, Option<u64>);

struct PartitionRow {
    id: u64,
    parent: Option<u64>,
    number: u64,
    name: String,
    engine_id: Option<u64>,
}

/// The rows that say where tables lie, by the id of what they belong to.
#[derive(Default)]
struct Places {
    files: HashMap<u64, PathBuf>,
    table_trees: HashMap<u64, Vec<PlacedTree>>,
    partitions: HashMap<u64, Vec<PartitionRow>>,
    partition_trees: HashMap<u64, Vec<PlacedTree>>,
}

fn id(row: &StoredRow<'_>, column: &str) -> u64 {
    row.number(column).unwrap_or(0)
}

/// A FULLTEXT index has no tree.
fn placed_tree(row: &StoredRow<'_>, name: String) -> Option<PlacedTree> {
    let data = row.text("se_private_data")?;
    let number = |key: &str| u32::try_from(property(&data, key)?).ok();
    let root = number("root").filter(|root| *root != u32::MAX)?;
    Some((name, Tree { id: property(&data, "id")?, root, space_id: number("space_id") }, row.number("tablespace_id")))
}

impl Places {
    fn read(tables: &DictionaryTables, findings: &mut Vec<Finding>) -> Self {
        let (mut places, mut index_names) = (Self::default(), HashMap::new());
        tables.each_row("tablespace_files", findings, |row| {
            places.files.extend(row.text("file_name").map(|name| (id(row, "tablespace_id"), name.into())));
        });
        tables.each_row("indexes", findings, |row| {
            let name = row.text("name").unwrap_or_default();
            places.table_trees.entry(id(row, "table_id")).or_default().extend(placed_tree(row, name.clone()));
            index_names.insert(id(row, "id"), name);
        });
        tables.each_row("table_partitions", findings, |row| {
            places.partitions.entry(id(row, "table_id")).or_default().push(PartitionRow {
                id: id(row, "id"),
                parent: row.number("parent_partition_id"),
                number: id(row, "number"),
                name: row.text("name").unwrap_or_default(),
                engine_id: row.number("se_private_id"),
            });
        });
        if !places.partitions.is_empty() {
            tables.each_row("index_partitions", findings, |row| {
                let name = index_names.get(&id(row, "index_id")).cloned().unwrap_or_default();
                places.partition_trees.entry(id(row, "partition_id")).or_default().extend(placed_tree(row, name));
            });
        }
        places
    }

    fn part(
        &self,
        partition: Option<String>,
        table_id: Option<u64>,
        trees: Option<&Vec<PlacedTree>>,
    ) -> Option<StoredPart> {
        let (_, clustered, tablespace) = trees?.iter().min_by_key(|(_, tree, _)| tree.id)?;
        Some(StoredPart {
            partition,
            table_id: table_id?,
            row_format: None,
            space_id: clustered.space_id?,
            file: tablespace.and_then(|id| self.files.get(&id)).cloned(),
            trees: trees?.iter().map(|(name, tree, _)| (name.clone(), *tree)).collect(),
        })
    }

    fn parts(&self, table: u64, engine_id: Option<u64>) -> Vec<StoredPart> {
        let Some(partitions) = self.partitions.get(&table) else {
            return self.part(None, engine_id, self.table_trees.get(&table)).into_iter().collect();
        };
        let by_id: HashMap<u64, &PartitionRow> = partitions.iter().map(|row| (row.id, row)).collect();
        let mut in_order = BTreeMap::new();
        for row in partitions {
            let (order, name) = match row.parent.and_then(|parent| by_id.get(&parent)) {
                Some(parent) => ((parent.number, row.number), format!("{}#sp#{}", parent.name, row.name)),
                None => ((row.number, 0), row.name.clone()),
            };
            // A partition that has subpartitions has no trees of its own.
            let part = self.part(Some(name.to_lowercase()), row.engine_id, self.partition_trees.get(&row.id));
            in_order.extend(part.map(|part| (order, part)));
        }
        in_order.into_values().collect()
    }
}

pub(super) fn list(tables: &DictionaryTables, findings: &mut Vec<Finding>) -> Vec<Listed> {
    let (places, mut schemas, mut listed) = (Places::read(tables, findings), HashMap::new(), Vec::new());
    tables.each_row("schemata", findings, |row| schemas.extend(row.text("name").map(|name| (id(row, "id"), name))));
    tables.each_row("tables", findings, |row| {
        let engine = row.text("engine").unwrap_or_default();
        let is_stored = row.text("type").is_some_and(|kind| kind == "BASE TABLE") && engine != "PERFORMANCE_SCHEMA";
        let Some(schema) = schemas.get(&id(row, "schema_id")).filter(|_| is_stored) else { return };
        listed.push(Listed {
            schema: schema.clone(),
            name: row.text("name").unwrap_or_default(),
            role: match row.text("hidden").as_deref() {
                Some("Visible") => Role::Table,
                Some("DDL") => Role::Leftover,
                _ => Role::Hidden,
            },
            dictionary_id: row.number("id"),
            other_engine: Some(engine).filter(|engine| !engine.eq_ignore_ascii_case("InnoDB")),
            parts: places.parts(id(row, "id"), row.number("se_private_id")),
            ..Listed::default()
        });
    });
    listed
}

/// Every index that a row of `mysql.indexes` still tells of, deleted or not, with each name that its table has had.
pub(super) fn past_indexes(tables: &DictionaryTables) -> Vec<(String, Tree)> {
    let (mut schemas, mut names, mut indexes) = (HashMap::new(), HashMap::<u64, Vec<String>>::new(), Vec::new());
    tables.each_row_ever("schemata", |row| schemas.extend(row.text("name").map(|name| (id(row, "id"), name))));
    tables.each_row_ever("tables", |row| {
        let name = schemas.get(&id(row, "schema_id")).zip(row.text("name"));
        names.entry(id(row, "id")).or_default().extend(name.map(|(schema, name)| format!("{schema}/{name}")));
    });
    tables.each_row_ever("indexes", |row| {
        let (Some((_, tree, _)), Some(names)) = (placed_tree(row, String::new()), names.get(&id(row, "table_id")))
        else {
            return;
        };
        indexes.extend(names.iter().map(|name| (name.clone(), tree)));
    });
    indexes
}
