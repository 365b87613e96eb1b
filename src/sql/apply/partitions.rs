//! Partitions made, added, dropped and merged.

use std::collections::HashSet;

use super::{Editor, Verdict, actions, refuse};
use crate::model::schema::{MAX_PARTITIONS, Partition, Partitioning};
use crate::sql::ast::{Action, PartitionChange};
use crate::sql::parse::with_default_subpartitions;

impl Editor<'_, '_> {
    pub(super) fn apply_partitions(&mut self) -> Verdict {
        for (at, action) in actions(self.clauses) {
            let (partitioning, clause) = (&mut self.new.table.partitioning, Some(at));
            match (action, partitioning.as_mut()) {
                (Action::PartitionBy(scheme), _) => {
                    check_leaves(&scheme.leaves).map_err(|refusal| refusal.by(clause))?;
                    *partitioning =
                        Some(Partitioning { clause: scheme.clause.clone(), partitions: scheme.leaves.clone() });
                }
                (Action::RemovePartitioning | Action::ChangePartitions(_), None) => {
                    refuse!(by clause; "the table is not partitioned")
                }
                (Action::RemovePartitioning, _) => *partitioning = None,
                (Action::ChangePartitions(change), Some(partitioning)) => {
                    change_leaves(&mut partitioning.partitions, change).map_err(|refusal| refusal.by(clause))?;
                }
                _ => {}
            }
        }
        Ok(())
    }
}

fn change_leaves(leaves: &mut Vec<Partition>, change: &PartitionChange) -> Verdict {
    let count = leaves.chunk_by(|one, other| one.name == other.name).count();
    let per_partition = leaves.len() / count.max(1);
    let subpartitions = if leaves.iter().any(|leaf| leaf.subpartition.is_some()) { per_partition } else { 0 };
    let (at, added) = match change {
        PartitionChange::Add(added) => (leaves.len(), added.clone()),
        PartitionChange::AddCount(more) => {
            let numbered = |number| Partition { name: format!("p{number}"), ..Partition::default() };
            (leaves.len(), (count..count + more).map(numbered).collect())
        }
        PartitionChange::Drop(names) => (remove(leaves, names)?, Vec::new()),
        PartitionChange::Reorganize(names, added) => (remove(leaves, names)?, added.clone()),
        PartitionChange::Coalesce(fewer) => {
            leaves.truncate(count.saturating_sub(*fewer) * per_partition);
            (0, Vec::new())
        }
    };
    if added.iter().filter(|leaf| leaf.subpartition.is_none()).count() * subpartitions > MAX_PARTITIONS {
        refuse!("a table has at most {MAX_PARTITIONS} partitions");
    }
    leaves.splice(at..at, with_default_subpartitions(added, subpartitions));
    check_leaves(leaves)
}

/// Returns where the first of them was.
fn remove(leaves: &mut Vec<Partition>, names: &[String]) -> Verdict<usize> {
    let named: HashSet<_> = names.iter().map(|name| name.to_lowercase()).collect();
    let present: HashSet<_> = leaves.iter().map(|leaf| leaf.name.to_lowercase()).collect();
    if let Some(missing) = names.iter().find(|name| !present.contains(&name.to_lowercase())) {
        refuse!("the table has no partition {missing}");
    }
    let is_named = |leaf: &Partition| named.contains(&leaf.name.to_lowercase());
    let first = leaves.iter().position(is_named).unwrap_or(0);
    leaves.retain(|leaf| !is_named(leaf));
    Ok(first)
}

fn check_leaves(leaves: &[Partition]) -> Verdict {
    if leaves.is_empty() {
        refuse!("the table would have no partitions");
    } else if leaves.len() > MAX_PARTITIONS {
        refuse!("a table has at most {MAX_PARTITIONS} partitions");
    }
    let mut seen = HashSet::new();
    match leaves
        .iter()
        .map(|leaf| leaf.subpartition.as_ref().unwrap_or(&leaf.name))
        .find(|name| !seen.insert(name.to_lowercase()))
    {
        Some(name) => refuse!("there is already a partition {name}"),
        None => Ok(()),
    }
}
