//! Which tree is which index. A dictionary says so. A `.frm` or a CREATE TABLE does not, and neither does the order of
//! the trees, so each index is then given the tree whose entries are nearest to what the rows call for.

use std::cmp::Ordering;
use std::collections::{BTreeMap, btree_map};

use super::compare::{digest_of_entries, digests_of_rows};
use super::digest::Digest;
use super::leaves::{Leaf, Reader};
use super::{Entries, RowKey, Secondary, has_entries};
use crate::format::page::types;
use crate::format::record::{KeyOrder, Records};
use crate::model::schema::Tree;
use crate::storage::btree::{BTree, Location, Row, Step, census};
use crate::support::error::{Error, Result};

const SAMPLED_LEAVES: usize = 8;

/// The secondary indexes of one table or partition.
#[derive(Default)]
pub(crate) struct Located {
    pub found: Vec<Secondary>,
    /// The positions of those that have no tree, each with why.
    pub missing: Vec<(usize, Error)>,
}

pub(crate) fn locate(table: &BTree, threads: usize) -> Result<Located> {
    let definition = &table.layout.table;
    let (named, mut located, mut unnamed) = (named_trees(table), Located::default(), Vec::new());
    for position in (0..definition.indexes.len()).filter(|position| has_entries(definition, *position)) {
        match (Entries::new(&table.layout, position), named.get(&position)) {
            (Ok(entries), Some(location)) => located.found.push(secondary(table, entries, *location, None)),
            (Ok(entries), None) => unnamed.push(entries),
            (Err(error), _) => located.missing.push((position, error)),
        }
    }
    if !unnamed.is_empty() {
        let mut trees = census(&table.space, types::INDEX);
        trees.retain(|id, _| *id != table.location.id && named.values().all(|named| named.id != *id));
        let pairs = pair_up(table, &unnamed, trees.into_values(), Reader::new(threads))?;
        assign(table, unnamed, pairs, &mut located);
    }
    located.found.sort_by_key(|index| index.entries.position);
    Ok(located)
}

fn secondary(table: &BTree, entries: Entries, location: Location, rival: Option<String>) -> Secondary {
    Secondary { tree: BTree::new(table.space.clone(), location, entries.layout.clone()), entries, rival }
}

/// The trees that the definition names, by their indexes' positions. They count only beside the very clustered index
/// that it names, since a table that is made again or imported gets new ids.
fn named_trees(table: &BTree) -> BTreeMap<usize, Location> {
    let definition = &table.layout.table;
    let of_table = definition.indexes.iter().enumerate().filter_map(|(at, index)| Some((at, index.tree?))).collect();
    let partitions = definition.partitioning.iter().flat_map(|all| &all.partitions);
    let mut lists = partitions.map(|partition| partition.trees.clone()).chain([of_table]);
    let is_clustered =
        |(_, tree): &(usize, Tree)| (tree.id, Some(tree.root)) == (table.location.id, table.location.root);
    let is_there =
        |tree: &Tree| Location::at_root(&table.space, tree.root, types::INDEX).is_none_or(|found| found.id == tree.id);
    let trees = lists.find(|trees| trees.iter().any(is_clustered)).unwrap_or_default();
    let location = |tree: Tree| Location { id: tree.id, root: Some(tree.root), ..table.location };
    trees.into_iter().filter(|(_, tree)| is_there(tree)).map(|(position, tree)| (position, location(tree))).collect()
}

/// Whether a tree's first pages have records of this shape, mostly in this order.
fn fits(tree: &BTree) -> bool {
    let (order, mut records) = (KeyOrder::of(&tree.layout), Records::default());
    let (mut pages, mut rising) = (0, 0);
    let mut test = |number: u32| {
        let Ok(buffer) = tree.page(number, None) else { return true };
        let mut findings = Vec::new();
        records.read(buffer.page(), &tree.layout, &mut findings);
        pages += if findings.is_empty() { 1 } else { -1 };
        let steps = order.neighbours(buffer.page(), &records).skip(buffer.page().level().min(1).into());
        rising -= steps.map(|step| step.unwrap_or(Ordering::Equal) as i64).sum::<i64>();
        findings.is_empty()
    };
    // A root that does not fit would make finding the leaves a search of the whole file.
    if tree.location.root.is_some_and(|root| !test(root)) {
        return false;
    }
    let leaves = tree.steps().filter_map(|step| if let Step::Leaf(leaf) = step { Some(leaf.number) } else { None });
    leaves.take(SAMPLED_LEAVES).for_each(|leaf| _ = test(leaf));
    pages >= 0 && rising >= 0
}

/// An index, by its place in a list, and a tree that could be its.
struct Pair {
    index: usize,
    location: Location,
    /// About how many entries the tree lacks, or has too many.
    distance: u64,
    /// Shared by the indexes that call for the same entries, so that it cannot matter which gets which tree.
    content: Option<usize>,
}

/// Indexes with equal signatures read a tree in the same way, and one reading serves them all.
fn signature(entries: &Entries) -> String {
    let of_field = |(field, column): (_, &Option<usize>)| {
        let typed = entries.layout.column(field);
        format!("{field:?} {:?} {} {}", typed.kind, typed.collation.charset.name, column.is_some())
    };
    entries.layout.fields.iter().zip(&entries.stored_as).map(of_field).collect()
}

fn pair_up(
    table: &BTree,
    indexes: &[Entries],
    trees: impl Iterator<Item = Location>,
    reader: Reader,
) -> Result<Vec<Pair>> {
    let (wanted, is_table_whole) = digests_of_rows(table, &indexes.iter().collect::<Vec<_>>(), reader, |_| true)?;
    // The entries of lost rows would drown a small difference between two indexes.
    let surviving = if is_table_whole { Vec::new() } else { surviving_keys(table, reader)? };
    let mut pairs = Vec::new();
    for location in trees.filter(|location| location.compact == table.location.compact) {
        let mut read: BTreeMap<String, (Digest, bool)> = BTreeMap::new();
        for (index, entries) in indexes.iter().enumerate() {
            let tree = BTree::new(table.space.clone(), location, entries.layout.clone());
            if !fits(&tree) {
                continue;
            }
            let has_row = |entry: Row<'_>| {
                let key = || entries.row_key(&table.layout, &entry.fields).hashed();
                surviving.is_empty() || surviving.binary_search(&key()).is_ok()
            };
            let (held, is_whole) = &*match read.entry(signature(entries)) {
                btree_map::Entry::Occupied(known) => known.into_mut(),
                btree_map::Entry::Vacant(new) => new.insert(digest_of_entries(&tree, entries, reader, has_row)?),
            };
            let (distance, unrelated) = (held.distance(&wanted[index]), held.count + wanted[index].count);
            // With either side lost, the shape alone is left to go by. Among other tables' trees that is too little.
            let is_blind = !table.space.is_shared()
                && ((!is_table_whole && wanted[index].count == 0) || (!is_whole && held.count == 0));
            if distance <= unrelated - unrelated / 8 - u64::from(unrelated > 0) || is_blind || entries.is_multi_valued {
                let same = |other: &usize| wanted[*other] == wanted[index] && !indexes[*other].has_computed_fields();
                let content = (0..=index).find(same).filter(|_| !entries.has_computed_fields() && is_table_whole);
                pairs.push(Pair { index, location, distance, content });
            }
        }
    }
    Ok(pairs)
}

/// The hashes of the keys that can be read, sorted.
fn surviving_keys(table: &BTree, reader: Reader) -> Result<Vec<u64>> {
    let mut keys = Vec::new();
    let of_leaf = |leaf: &Leaf<'_>, made: &mut Vec<u64>| {
        made.extend(leaf.live_records().map(|row| RowKey::of(&row.fields).hashed()));
    };
    reader.gather(table, of_leaf, |key| keys.push(key))?;
    keys.sort_unstable();
    Ok(keys)
}

/// Takes the nearest pairs first. Values that the server computes cannot be compared, so their indexes come last, and
/// take what is left in the order in which it was made.
fn assign(table: &BTree, indexes: Vec<Entries>, mut pairs: Vec<Pair>, located: &mut Located) {
    pairs.sort_by_key(|pair| (indexes[pair.index].has_computed_fields(), pair.distance, pair.index, pair.location.id));
    let mut chosen: BTreeMap<usize, &Pair> = BTreeMap::new();
    for pair in &pairs {
        if chosen.values().all(|taken| taken.index != pair.index && taken.location.id != pair.location.id) {
            chosen.insert(pair.index, pair);
        }
    }
    let rival = |pair: &Pair| {
        let is_as_near = |other: &&Pair| {
            let is_alike = indexes[other.index].has_computed_fields() == indexes[pair.index].has_computed_fields();
            let is_other = other.index != pair.index && (other.content.is_none() || other.content != pair.content);
            is_alike
                && is_other
                && other.location.id == pair.location.id
                && other.distance <= pair.distance + pair.distance / 8
        };
        pairs.iter().find(is_as_near).map(|other| indexes[other.index].name.clone())
    };
    let outcomes: Vec<_> =
        (0..indexes.len()).map(|index| chosen.get(&index).map(|pair| (pair.location, rival(pair)))).collect();
    for (entries, outcome) in indexes.into_iter().zip(outcomes) {
        match outcome {
            Some((location, rival)) => located.found.push(secondary(table, entries, location, rival)),
            None => {
                let error = Error::new(format!("no tree in the file holds the entries of index `{}`", entries.name));
                located.missing.push((entries.position, error.in_file(&table.space.path)));
            }
        }
    }
}
