//! The rows of lost leaves, as far as the secondary indexes still hold them, joined by the clustered key.

use std::collections::BTreeMap;

use super::leaves::{Leaf, Reader};
use super::{Remarks, RowKey, Secondary, buffered_leaves, has_entries, locate};
use crate::format::record::{Fields, Key, Layout, MadePage, key_text};
use crate::storage::btree::BTree;
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};
use crate::support::text::{counted, quoted_name};

/// How many lost keys one finding names.
const KEYS_PER_FINDING: usize = 1000;

/// Rebuilt rows, by the leaf in whose place they come.
#[derive(Default)]
pub(crate) struct Rebuilt {
    pub pages: BTreeMap<u32, Vec<MadePage>>,
    pub remarks: Remarks,
}

/// What is left of a table.
#[derive(Default)]
struct Remains {
    /// The hashes of the keys that it still has, sorted.
    keys: Vec<u64>,
    /// Each damaged leaf, with the greatest key that was read before it.
    gaps: Vec<(u32, Option<Key>)>,
    last_leaf: Option<u32>,
}

/// By column. NULL is `Some(None)`, and a value on which two entries disagree is `None`.
type Values = BTreeMap<usize, Option<Option<Vec<u8>>>>;
/// By the key's place in the order, and then by its very bytes, since the order is only an estimate for text.
type LostRows = BTreeMap<(Key, Vec<Vec<u8>>), Values>;

pub(crate) fn rebuild(table: &BTree, threads: usize) -> Result<Rebuilt> {
    let (definition, reader, mut rebuilt) = (&table.layout.table, Reader::new(threads), Rebuilt::default());
    let has_indexes = (0..definition.indexes.len()).any(|position| has_entries(definition, position));
    if !has_indexes || reader.gather(table, |_, _| {}, |()| {})? {
        return Ok(rebuilt);
    }
    let (remains, mut rows) = (remains(table, Reader { salvage: true, ..reader })?, LostRows::new());
    for index in locate(table, threads)?.found {
        match &index.rival {
            None => add_entries(table, &index, &remains, reader, &mut rows, &mut rebuilt.remarks)?,
            Some(rival) => rebuilt.remarks.notes.push(format!(
                "no row is rebuilt from index `{}`, whose tree cannot be told from that of `{rival}`",
                index.entries.name
            )),
        }
    }
    if !rows.is_empty() && table.has_open_changes() {
        let note =
            "index entries are not rolled back, so rebuilt rows may show the work of transactions that were open";
        rebuilt.remarks.notes.push(note.into());
    }
    let mut by_leaf: BTreeMap<u32, Vec<_>> = BTreeMap::new();
    for ((key, stored), values) in rows {
        let after = remains.gaps.partition_point(|(_, before)| before.as_ref().is_none_or(|before| *before < key));
        let gap = remains.gaps.get(after.saturating_sub(1)).map(|(leaf, _)| *leaf);
        by_leaf
            .entry(gap.or(remains.last_leaf).or(table.location.root).unwrap_or(0))
            .or_default()
            .push((stored, values));
    }
    for (leaf, rows) in by_leaf {
        let is_known = remains.gaps.iter().any(|(gap, _)| *gap == leaf);
        let findings = rows.chunks(KEYS_PER_FINDING).map(|rows| lost_keys(table, is_known.then_some(leaf), rows));
        rebuilt.remarks.findings.extend(findings);
        rebuilt.pages.insert(leaf, made_pages(&table.layout, leaf, rows.iter().map(|(_, values)| values)));
    }
    Ok(rebuilt)
}

fn remains(table: &BTree, reader: Reader) -> Result<Remains> {
    let (mut remains, mut greatest) = (Remains::default(), None);
    let summary = |leaf: &Leaf<'_>, made: &mut Vec<_>| {
        let keys: Vec<u64> = leaf.all_records().map(|row| RowKey::of(&row.fields).hashed()).collect();
        made.push((leaf.number, leaf.is_whole, keys, leaf.all_records().last().map(|row| row.fields.key())));
    };
    reader.gather(table, summary, |(number, is_whole, keys, last)| {
        remains.keys.extend(keys);
        remains.last_leaf = Some(number);
        if is_whole { greatest = last.or(greatest.take()) } else { remains.gaps.push((number, greatest.clone())) }
    })?;
    remains.keys.sort_unstable();
    Ok(remains)
}

/// Adds what one index holds of the rows that the table no longer has.
fn add_entries(
    table: &BTree,
    index: &Secondary,
    remains: &Remains,
    reader: Reader,
    rows: &mut LostRows,
    remarks: &mut Remarks,
) -> Result<()> {
    let (layout, entries, buffered) = (&table.layout, &index.entries, buffered_leaves(&index.tree));
    let of_entry = |entry: Fields<'_>| {
        let key = entries.row_key(layout, &entry);
        remains.keys.binary_search(&key.hashed()).err()?;
        let place = Key::of(
            layout.fields.iter().zip(&key.0).map(|(field, value)| (layout.column(field), *value, field.descending)),
        );
        let whole = entries.stored_fields().filter_map(|(place, field, column)| {
            let value = entry.value_at(place);
            value
                .is_none_or(|value| entries.layout.holds_whole(field, value))
                .then(|| (column, value.map(<[u8]>::to_vec)))
        });
        Some(((place, key.0.iter().map(|value| value.to_vec()).collect()), whole.collect::<Vec<_>>()))
    };
    let of_leaf = |leaf: &Leaf<'_>, made: &mut Vec<_>| {
        made.extend(
            leaf.live_records().filter(|_| !buffered.contains(&leaf.number)).filter_map(|entry| of_entry(entry.fields)),
        );
    };
    let is_whole = reader.gather(&index.tree, of_leaf, |(key, values)| {
        let row = rows.entry(key).or_default();
        for (column, value) in values {
            let known = row.entry(column).or_insert_with(|| Some(value.clone()));
            known.take_if(|known| unpadded(layout, column, known) != unpadded(layout, column, &value));
        }
    })?;
    if !is_whole || !buffered.is_empty() {
        let why = if is_whole { "may be behind the change buffer" } else { "are lost too" };
        remarks.notes.push(format!("some entries of index `{}` {why}, and rebuild no row", entries.name));
    }
    Ok(())
}

/// Two copies of a CHAR can differ in their padding.
fn unpadded<'v>(layout: &Layout, column: usize, value: &'v Option<Vec<u8>>) -> Option<&'v [u8]> {
    value.as_deref().map(|value| layout.table.columns[column].collation.charset.trim_padding(value))
}

fn made_pages<'v>(layout: &Layout, leaf: u32, rows: impl Iterator<Item = &'v Values>) -> Vec<MadePage> {
    let mut pages: Vec<MadePage> = Vec::new();
    for values in rows {
        let value = |column: usize| values.get(&column)?.as_ref().map(Option::as_deref);
        if !pages.last_mut().is_some_and(|page| page.push_rebuilt(layout, value)) {
            let mut page = MadePage::new(leaf);
            // Dozens of indexes can hold more of one row than a page has room for. Its key is then all that is kept.
            let is_key =
                |column: usize| layout.fields[..layout.key_len].iter().any(|field| usize::from(field.column) == column);
            _ = page.push_rebuilt(layout, value)
                || page.push_rebuilt(layout, |column| value(column).filter(|_| is_key(column)));
            pages.push(page);
        }
    }
    pages
}

fn lost_keys(table: &BTree, leaf: Option<u32>, rows: &[(Vec<Vec<u8>>, Values)]) -> Finding {
    let (layout, columns) = (&table.layout, &table.layout.table.columns);
    let text = |key: &[Vec<u8>]| {
        key_text(layout.fields.iter().zip(key).map(|(field, value)| (layout.column(field), Some(&value[..]))))
    };
    let keys: Vec<String> = rows.iter().map(|(key, _)| text(key)).collect();
    let is_unknown = |column: &usize| rows.iter().any(|(_, values)| values.get(column).is_none_or(Option::is_none));
    let stored = (0..columns.len()).filter(|column| columns[*column].is_users() && !columns[*column].is_virtual());
    let unknown: Vec<String> = stored.filter(is_unknown).map(|column| quoted_name(&columns[column].name)).collect();
    let without = if unknown.is_empty() { String::new() } else { format!(", without {}", unknown.join(", ")) };
    let rows = counted(rows.len() as u64, "lost row");
    let error = Error::new(format!("the secondary indexes give back {rows}{without}: {}", keys.join(", ")));
    Kind::Index.with(leaf.into_iter().fold(error, Error::at_page).in_file(&table.space.path))
}
