//! The dictionary's partitions.

use super::index::tree;
use super::object::Object;
use super::partition_clause::clause;
use crate::model::schema::{MAX_PARTITIONS, Partition, Partitioning};
use crate::support::error::{Result, bail};

pub(super) fn partitioning(table: Object, index_count: usize) -> Result<Option<Partitioning>> {
    let mut partitions = Vec::new();
    for partition in table.list("partitions") {
        let name = partition.name()?;
        let before = partitions.len();
        for subpartition in partition.list("subpartitions") {
            partitions.push(leaf(subpartition, name, Some(subpartition.name()?), index_count)?);
        }
        if partitions.len() == before {
            partitions.push(leaf(partition, name, None, index_count)?);
        }
    }
    if partitions.len() > MAX_PARTITIONS {
        bail!("a table has at most {MAX_PARTITIONS} partitions");
    }
    Ok((!partitions.is_empty()).then(|| Partitioning { clause: clause(table), partitions }))
}

fn leaf(object: Object, name: &str, subpartition: Option<&str>, index_count: usize) -> Result<Partition> {
    let mut trees = Vec::new();
    for index in object.list("indexes") {
        let position = index.position("index_opx", index_count)?;
        trees.extend(tree(index)?.map(|tree| (position, tree)));
    }
    Ok(Partition {
        name: name.to_owned(),
        subpartition: subpartition.map(str::to_owned),
        table_id: object.engine_id(),
        instant_cols: object.private_data().checked("instant_col")?,
        trees,
    })
}
