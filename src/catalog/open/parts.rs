//! Which of a table's files holds which partition.

use std::sync::Arc;

use super::Described;
use crate::catalog::dictionary::{Found, file_name, pick};
use crate::model::schema::{Origin, Partition, Table, Tree};
use crate::storage::tablespace::Tablespace;
use crate::support::error::{Error, Result};

/// One clustered index to be read: the table's, or a partition's.
pub(super) struct Part<'a> {
    pub space: &'a Arc<Tablespace>,
    /// A position among the table's partitions.
    pub partition: Option<usize>,
    /// Where a dictionary of this very space puts the index.
    pub tree: Option<Tree>,
    pub table_id: Option<u64>,
    /// Whether InnoDB's own dictionary gave the definition for this space, so that it needs no test.
    pub is_vouched_for: bool,
}

/// `p0` or `p0#sp#p0sp1`, as file names and `INNODB_TABLES` have it after `#p#`.
pub(crate) fn partition_name(partition: &Partition) -> String {
    let subpartition = partition.subpartition.as_ref().map_or(String::new(), |name| format!("#sp#{name}"));
    format!("{}{subpartition}", partition.name).to_lowercase()
}

pub(super) fn partitions(table: &Table) -> &[Partition] {
    table.partitioning.as_ref().map_or(&[], |partitioning| &partitioning.partitions)
}

fn partition_named(table: &Table, name: &str) -> Option<usize> {
    partitions(table).iter().position(|partition| partition_name(partition) == name)
}

/// The position of the partition that a file holds: by its name, or else by its space id.
pub(crate) fn partition_of(table: &Table, space: &Tablespace) -> Option<usize> {
    let in_space = |partition: &Partition| partition.trees.iter().any(|(_, tree)| tree.space_id == Some(space.id));
    let by_name = file_name::partition(&space.path).and_then(|name| partition_named(table, &name));
    by_name.or_else(|| partitions(table).iter().position(in_space))
}

/// The clustered index's tree, as a definition gives it.
fn named_tree(table: &Table, partition: Option<usize>) -> Option<Tree> {
    match partition.and_then(|at| partitions(table).get(at)) {
        Some(partition) => partition.trees.iter().map(|(_, tree)| *tree).min_by_key(|tree| tree.id),
        None => table.indexes.iter().filter_map(|index| index.tree).min_by_key(|tree| tree.id),
    }
}

/// The parts that a server's dictionary gives a table, of those that lie in `spaces`.
pub(super) fn by_dictionary<'a>(table: &Table, described: &Described, spaces: &'a [Arc<Tablespace>]) -> Vec<Part<'a>> {
    let is_vouched_for = table.origin == Origin::Sdi && *described.definition.table == *table;
    let parts = described.parts.iter().filter_map(|stored| {
        Some(Part {
            space: spaces.iter().find(|space| space.id == stored.space_id)?,
            partition: stored.partition.as_ref().and_then(|name| partition_named(table, name)),
            tree: stored.clustered().map(|(_, tree)| *tree),
            table_id: Some(stored.table_id),
            is_vouched_for,
        })
    });
    parts.collect()
}

/// A part for each file, by the files' names and their own dictionaries. `is_supplied` says that the user gave the
/// definition, whose name then need not be the files'.
pub(super) fn by_files<'a>(
    table: &Table,
    (spaces, found): (&'a [Arc<Tablespace>], &[Found]),
    is_supplied: bool,
) -> Result<Vec<Part<'a>>> {
    let mut parts: Vec<Part<'a>> = Vec::new();
    for (space, found) in spaces.iter().zip(found) {
        let part = part_in(table, space, found);
        let is_other_table = !is_supplied && found.own.iter().any(|own| own.table.name != table.name);
        if spaces.len() > 1 && (is_other_table || !belongs_with(table, &part, &parts)) {
            let error = Error::new(format!("it is not another partition of `{}`", table.name));
            return Err(error.in_file(&space.path).hint("Give one table at a time, or a folder"));
        }
        parts.push(part);
    }
    Ok(parts)
}

fn part_in<'a>(table: &Table, space: &'a Arc<Tablespace>, found: &Found) -> Part<'a> {
    let partition = partition_of(table, space);
    let own = pick(&found.own, None, &[table.full_name(), table.name.clone()]).ok();
    let (tree, table_id) = match own.filter(|own| own.table.partitioning.is_none()) {
        Some(own) => (named_tree(&own.table, None), own.table.id),
        // A table made again has new ids, so another file's dictionary counts only for this very space.
        None => (named_tree(table, partition).filter(|tree| tree.space_id == Some(space.id)), None),
    };
    Part { space, partition, tree, table_id, is_vouched_for: found.own.iter().any(|own| *own.table == *table) }
}

/// Whether a part is a further partition of the table that the others are of.
fn belongs_with(table: &Table, part: &Part<'_>, others: &[Part<'_>]) -> bool {
    let is_partition = match table.partitioning {
        Some(_) => part.partition.is_some() && others.iter().all(|other| other.partition != part.partition),
        // A CREATE TABLE may leave the partitions out.
        None => file_name::partition(&part.space.path).is_some(),
    };
    let stem = file_name::stem(&part.space.path);
    is_partition
        && others.iter().all(|other| other.space.id != part.space.id && file_name::stem(&other.space.path) == stem)
}

/// The names of the partitions that no part holds.
pub(super) fn missing(table: &Table, parts: &[Part<'_>]) -> Vec<String> {
    let held: std::collections::BTreeSet<usize> = parts.iter().filter_map(|part| part.partition).collect();
    let absent = partitions(table).iter().enumerate().filter(|(position, _)| !held.contains(position));
    absent.map(|(_, partition)| partition_name(partition)).collect()
}
