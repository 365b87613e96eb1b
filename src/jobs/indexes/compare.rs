//! Each index against its table. Equal digests settle it in one reading of each. Where they differ, the entries of the
//! differing buckets are counted in a second reading, and those that do not cancel are named in a third.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::digest::{Digest, bucket_of};
use super::leaves::{Leaf, Reader};
use super::{Entries, Remarks, RowKey, Secondary, buffered_leaves};
use crate::format::record::key_text;
use crate::storage::btree::{BTree, Row};
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};
use crate::support::text::counted;

/// How many entries are held in memory to find those that differ.
const MAX_COUNTED: u64 = 1 << 20;
/// How many missing entries of one index are named, and how many left over.
const MAX_NAMED: usize = 100;

/// For each index, the digest of the entries that the wanted rows call for; and whether all rows could be read.
pub(super) fn digests_of_rows(
    table: &BTree,
    indexes: &[&Entries],
    reader: Reader,
    is_wanted: impl Fn(Row<'_>) -> bool + Sync,
) -> Result<(Vec<Digest>, bool)> {
    let (mut digests, mut has_values) = (vec![Digest::default(); indexes.len()], true);
    let hashes = |leaf: &Leaf<'_>, made: &mut Vec<(usize, Option<u64>)>| {
        let mut whole = Vec::new();
        for row in leaf.live_records().filter(|row| is_wanted(*row)) {
            made.extend(indexes.iter().map(|entries| entries.hash_of_row(row, &mut whole)).enumerate());
        }
    };
    let is_whole = reader.gather(table, hashes, |(index, hash)| match hash {
        Some(hash) => digests[index].add(hash),
        None => has_values = false,
    })?;
    Ok((digests, is_whole && has_values))
}

/// The digest of a tree's wanted entries, and whether all could be read.
pub(super) fn digest_of_entries(
    tree: &BTree,
    entries: &Entries,
    reader: Reader,
    is_wanted: impl Fn(Row<'_>) -> bool + Sync,
) -> Result<(Digest, bool)> {
    let mut digest = Digest::default();
    let hashes = |leaf: &Leaf<'_>, made: &mut Vec<u64>| {
        made.extend(
            leaf.live_records().filter(|entry| is_wanted(*entry)).map(|entry| entries.hash_of_entry(&entry.fields)),
        );
    };
    let is_whole = reader.gather(tree, hashes, |hash| digest.add(hash))?;
    Ok((digest, is_whole))
}

/// Finds the entries that are missing from each index, or left over in it. Damaged pages are not reported here.
pub(crate) fn compare(table: &BTree, indexes: &[Secondary], threads: usize) -> Result<Remarks> {
    let (mut remarks, name) = (Remarks::default(), &table.layout.table.name);
    if indexes.is_empty() {
        return Ok(remarks);
    }
    let reader = Reader::new(threads);
    let comparison = Comparison { table, reader, unsettled: unsettled_rows(table, reader)? };
    let all: Vec<&Entries> = indexes.iter().map(|index| &index.entries).collect();
    let (wanted, is_table_whole) = digests_of_rows(table, &all, reader, |row| comparison.is_settled_row(row))?;
    if !is_table_whole {
        remarks
            .notes
            .push(format!("the indexes of `{name}` are not compared with it, since some of its rows cannot be read"));
        return Ok(remarks);
    }
    for (index, wanted) in indexes.iter().zip(wanted) {
        let limit = comparison.compare(index, &wanted, &mut remarks.findings)?;
        remarks.notes.extend(limit.map(|limit| format!("index `{}` of `{name}` {limit}", index.entries.name)));
    }
    if !comparison.unsettled.is_empty() {
        let rows = counted(comparison.unsettled.len() as u64, "row");
        remarks
            .notes
            .push(format!("`{name}`: its indexes are not compared for the {rows} that open transactions changed"));
    }
    Ok(remarks)
}

/// The keys of the rows that open transactions changed. A statement changes a row first and its entries later, and the
/// server may have stopped between the two.
fn unsettled_rows(table: &BTree, reader: Reader) -> Result<HashSet<u64>> {
    let mut keys = HashSet::new();
    if let Some(logs) = table.undo_logs().filter(|_| table.has_open_changes()) {
        let changed = |leaf: &Leaf<'_>, made: &mut Vec<u64>| {
            let rows = leaf.all_records().filter(|row| logs.is_open(row.fields.trx_id()));
            made.extend(rows.map(|row| RowKey::of(&row.fields).hashed()));
        };
        reader.gather(table, changed, |key| _ = keys.insert(key))?;
    }
    Ok(keys)
}

struct Comparison<'a> {
    table: &'a BTree,
    reader: Reader,
    unsettled: HashSet<u64>,
}

/// For each hash, how many more entries have it than rows call for.
type Surplus = HashMap<u64, i64>;

impl Comparison<'_> {
    fn is_settled_row(&self, row: Row<'_>) -> bool {
        self.unsettled.is_empty() || !self.unsettled.contains(&RowKey::of(&row.fields).hashed())
    }

    fn is_settled_entry(&self, entries: &Entries, entry: Row<'_>) -> bool {
        self.unsettled.is_empty()
            || !self.unsettled.contains(&entries.row_key(&self.table.layout, &entry.fields).hashed())
    }

    /// Returns what was left out of the comparison, if anything was.
    fn compare(&self, index: &Secondary, wanted: &Digest, findings: &mut Vec<Finding>) -> Result<Option<String>> {
        let entries = &index.entries;
        if entries.is_multi_valued {
            return Ok(Some("is multi-valued, so only its pages and their order are checked".into()));
        }
        let (held, is_whole) =
            digest_of_entries(&index.tree, entries, self.reader, |entry| self.is_settled_entry(entries, entry))?;
        if !is_whole {
            return Ok(Some("is not compared with the table, since some of its entries cannot be read".into()));
        }
        let mut limit =
            entries.has_computed_fields().then(|| "has values that the server computes, which are not compared".into());
        let differing: Vec<usize> = held.differences(wanted).collect();
        if differing.is_empty() {
            return Ok(limit);
        }
        let counted_buckets = held.buckets_for(MAX_COUNTED).min(wanted.buckets_for(MAX_COUNTED));
        let surplus = self.surplus(index, &differing.iter().copied().take(counted_buckets).collect())?;
        let buffered = buffered_leaves(&index.tree);
        let mut named = self.name_left_over(index, &surplus, &buffered)?;
        if buffered.is_empty() {
            named.extend(self.name_missing(entries, &surplus)?);
            if named.len() < surplus.len() || counted_buckets < differing.len() {
                let cause = format!(
                    "index `{}` differs from the table in about {} entries in all",
                    entries.name,
                    held.distance(wanted)
                );
                named.push(Kind::Index.with(Error::new(cause)));
            }
        } else {
            let pages = counted(buffered.len() as u64, "page");
            limit =
                Some(format!("has changes to {pages} waiting in the change buffer, so missing entries are not sought"));
        }
        findings.append(&mut named);
        Ok(limit)
    }

    fn surplus(&self, index: &Secondary, buckets: &BTreeSet<usize>) -> Result<Surplus> {
        let (entries, mut surplus) = (&index.entries, Surplus::new());
        let is_counted = |hash: &u64| buckets.contains(&bucket_of(*hash));
        let of_rows = |leaf: &Leaf<'_>, made: &mut Vec<u64>| {
            let (rows, mut whole) = (leaf.live_records().filter(|row| self.is_settled_row(*row)), Vec::new());
            made.extend(rows.filter_map(|row| entries.hash_of_row(row, &mut whole)).filter(is_counted));
        };
        self.reader.gather(self.table, of_rows, |hash| *surplus.entry(hash).or_default() -= 1)?;
        let of_entries = |leaf: &Leaf<'_>, made: &mut Vec<u64>| {
            let settled = leaf.live_records().filter(|entry| self.is_settled_entry(entries, *entry));
            made.extend(settled.map(|entry| entries.hash_of_entry(&entry.fields)).filter(is_counted));
        };
        self.reader.gather(&index.tree, of_entries, |hash| *surplus.entry(hash).or_default() += 1)?;
        surplus.retain(|_, more| *more != 0);
        Ok(surplus)
    }

    /// The first findings that `judge` makes of a tree's records.
    fn first_findings(&self, tree: &BTree, judge: impl Fn(Row<'_>) -> Option<Finding> + Sync) -> Result<Vec<Finding>> {
        let mut findings = Vec::new();
        let of_leaf = |leaf: &Leaf<'_>, made: &mut Vec<Finding>| {
            made.extend(leaf.live_records().filter_map(&judge).take(MAX_NAMED))
        };
        self.reader
            .gather(tree, of_leaf, |finding| findings.extend((findings.len() < MAX_NAMED).then_some(finding)))?;
        Ok(findings)
    }

    /// An entry on a buffered leaf may have its delete mark waiting for it.
    fn name_left_over(&self, index: &Secondary, surplus: &Surplus, buffered: &BTreeSet<u32>) -> Result<Vec<Finding>> {
        let entries = &index.entries;
        // With computed fields left out, a row's entry and its stale one have one hash, and either may be on such a leaf.
        if entries.has_computed_fields() && !buffered.is_empty() {
            return Ok(Vec::new());
        }
        self.first_findings(&index.tree, |Row { fields, .. }| {
            surplus
                .get(&entries.hash_of_entry(&fields))
                .filter(|more| **more > 0 && !buffered.contains(&fields.page.number()))?;
            let cause = format!(
                "index `{}` has an entry left over, which no row calls for: {}",
                entries.name,
                fields.key_text()
            );
            Some(Kind::Index.with(fields.locate(Error::new(cause))))
        })
    }

    fn name_missing(&self, entries: &Entries, surplus: &Surplus) -> Result<Vec<Finding>> {
        self.first_findings(self.table, |row| {
            let mut whole = Vec::new();
            surplus.get(&entries.hash_of_row(row, &mut whole)?).filter(|more| **more < 0)?;
            let value = |(_, field, column)| {
                let value = entries.value_of_row(row, field, column, &mut whole).flatten();
                (entries.layout.column(field), value.map(<[u8]>::to_vec))
            };
            let values: Vec<_> = entries.stored_fields().map(value).collect();
            let entry = key_text(values.iter().map(|(column, value)| (*column, value.as_deref())));
            Some(row.finding(
                Kind::Index,
                Error::new(format!("its entry is missing from index `{}`: {entry}", entries.name)),
            ))
        })
    }
}
