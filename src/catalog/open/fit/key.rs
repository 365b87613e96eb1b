//! Which UNIQUE key a table with no primary key is stored by.
//!
//! A `.frm` or a CREATE TABLE lists the keys in an order that an ALTER TABLE can change while InnoDB keeps its trees.
//! Read by the wrong key, two columns of one type change places.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::{Fitted, Trial, pages};
use crate::catalog::dictionary::Definition;
use crate::format::page::types;
use crate::format::record::{Content, Fields, Source};
use crate::model::schema::{Index, IndexKind, Origin, Table};
use crate::storage::btree::BTree;
use crate::support::error::{Error, Result};
use crate::support::text::quoted_name;

/// How many rows are looked for in the other trees.
const SOUGHT_ROWS: usize = 200;
/// How many of the file's pages are searched for them.
const SEARCHED_PAGES: usize = 1 << 16;

/// The bytes of a secondary index's record: its columns, then those of the clustered key.
type Entry = Vec<u8>;

pub(super) fn choose(trial: Trial<'_>, definition: &Definition) -> Result<Fitted> {
    let table = &definition.table;
    let candidates = table.clustered_candidates();
    if candidates.len() < 2 || table.clustered_key.is_some() || table.origin == Origin::Sdi {
        return trial.first_reading(definition);
    }
    let results = candidates.iter().map(|key| trial.first_reading(&definition.clustered_by(*key)));
    let (fitting, misfits): (Vec<_>, Vec<_>) = results.partition(Result::is_ok);
    let mut fitting: Vec<Fitted> = fitting.into_iter().flatten().collect();
    if fitting.is_empty() {
        return misfits.into_iter().next().unwrap_or_else(|| Err(Error::new("it has no key")));
    }
    if fitting[0].records == 0 {
        return Ok(fitting.swap_remove(0));
    }
    let mut orders = HashSet::new();
    fitting.retain(|fitted| orders.insert(stored_order(&fitted.tree)));
    keep_borne_out(&mut fitting);

    let names: Vec<String> = fitting.iter().map(|fitted| key_name(&fitted.tree.layout.table)).collect();
    let mut chosen = fitting.swap_remove(0);
    let key = chosen.tree.layout.table.clustered_position().unwrap_or(candidates[0]);
    if names.len() == 1 {
        chosen.settled = Some(definition.clustered_by(key));
        if key != candidates[0] {
            chosen.add_note(format!(
                "the pages show that the rows are stored by key {}, not {}",
                names[0],
                key_name(table)
            ));
        }
    } else if !trial.trusted {
        chosen.add_doubt(doubt(&names));
    }
    Ok(chosen)
}

fn doubt(names: &[String]) -> Error {
    let cause = format!(
        "it is in doubt which key the rows are stored by: the pages fit {}. They are read by {}, which is right unless \
         an ALTER TABLE dropped a UNIQUE key and added it again; if one did, the keys' columns may be swapped",
        names.join(" and "),
        names[0]
    );
    Error::new(cause)
        .hint("Give the data directory, or a CREATE TABLE with the right one as PRIMARY KEY, or --trust-dict")
}

fn key_name(table: &Table) -> String {
    quoted_name(table.clustered_index().map_or("", |index| &index.name))
}

/// Two keys of the same columns give the same rows.
fn stored_order(tree: &BTree) -> Vec<u16> {
    tree.layout.fields.iter().map(|field| field.column).collect()
}

/// Drops each reading by which the other trees would hold entries that they lack.
fn keep_borne_out(fitting: &mut Vec<Fitted>) {
    let expected: Vec<BTreeSet<Entry>> = fitting.iter().map(|fitted| expected_entries(&fitted.tree)).collect();
    let is_telling = |entry: &&Entry| !expected.iter().all(|entries| entries.contains(*entry));
    let telling: Vec<Vec<&Entry>> =
        expected.iter().map(|entries| entries.iter().filter(is_telling).collect()).collect();
    let found = entries_in_file(&fitting[0].tree, telling.iter().flatten().copied());
    let missing = |entries: &Vec<&Entry>| entries.iter().filter(|entry| !found.contains(&entry[..])).count();
    let missing: Vec<usize> = telling.iter().map(missing).collect();
    // A few can be missing under the right reading too: they may still wait in the change buffer.
    let fewest = missing.iter().copied().min().unwrap_or(0);
    let mut is_borne_out = missing.iter().map(|count| found.is_empty() || *count <= 4 * fewest);
    fitting.retain(|_| is_borne_out.next().unwrap_or(true));
}

fn expected_entries(tree: &BTree) -> BTreeSet<Entry> {
    let table = &tree.layout.table;
    let is_plain_tree = |index: &&Index| {
        matches!(index.kind, IndexKind::Unique | IndexKind::Plain)
            && index.parts.iter().all(|part| part.prefix_bytes.is_none())
    };
    let Some(clustered) = table.clustered_index() else { return BTreeSet::new() };
    let secondary = || table.indexes.iter().filter(is_plain_tree).filter(|index| !std::ptr::eq(*index, clustered));
    let (mut entries, mut rows) = (BTreeSet::new(), 0);
    for leaf in pages::leaves(tree).take(pages::SAMPLED_LEAVES) {
        pages::each_record(tree, leaf, |record| {
            if rows < SOUGHT_ROWS && !record.record.is_delete_marked() {
                entries.extend(secondary().filter_map(|index| entry(record, index, clustered)));
                rows += 1;
            }
        });
    }
    entries
}

/// `None` where a column of the index is NULL, or is not in the record.
fn entry(record: Fields<'_>, index: &Index, clustered: &Index) -> Option<Entry> {
    let appended = clustered.parts.iter().filter(|part| index.parts.iter().all(|own| own.column != part.column));
    let mut bytes = Vec::new();
    for part in index.parts.iter().chain(appended) {
        let Source::Field(field) = *record.shape().sources.get(part.column)? else { return None };
        let span = record.spans.get(usize::from(field)).filter(|span| span.content == Content::Inline)?;
        bytes.extend(record.stored(*span).bytes());
    }
    Some(bytes)
}

/// Those of the sought entries that some leaf of another tree holds.
fn entries_in_file<'a>(clustered: &BTree, sought: impl Iterator<Item = &'a Entry>) -> HashSet<&'a [u8]> {
    let mut by_length: BTreeMap<usize, HashSet<&[u8]>> = BTreeMap::new();
    sought.for_each(|entry| _ = by_length.entry(entry.len()).or_default().insert(entry));
    let (space, mut found) = (&clustered.space, HashSet::new());
    let searched = space.page_numbers().take(if by_length.is_empty() { 0 } else { SEARCHED_PAGES });
    for buffer in searched.filter(|number| space.is_free(*number) != Some(true)).flat_map(|number| space.page(number)) {
        let page = buffer.page();
        if page.page_type() != types::INDEX || page.level() != 0 || clustered.owns(page) {
            continue;
        }
        for (origin, _) in page.chain() {
            found.extend(by_length.iter().filter_map(|(length, entries)| entries.get(page.slice(origin, *length)?)));
        }
    }
    found
}
