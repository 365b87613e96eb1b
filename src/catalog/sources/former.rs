//! The pages that a dropped or truncated table left in a shared tablespace. InnoDB only marks them as free, and wipes
//! the index id of the root, so its rows stay until other tables take the pages.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Sources;
use crate::catalog::database_options;
use crate::catalog::dictionary::Definition;
use crate::catalog::open::OpenTable;
use crate::catalog::server::Server;
use crate::format::page::types;
use crate::format::record::Records;
use crate::model::charset::Collation;
use crate::model::schema::Tree;
use crate::model::value::Buffer;
use crate::storage::btree::{BTree, Location};
use crate::storage::tablespace::Tablespace;
use crate::support::error::{Error, Result};
use crate::support::finding::Kind;
use crate::support::text::counted;

/// How many leaves of an index must fit the definition.
const SAMPLED_LEAVES: usize = 16;
/// How many candidates a message lists.
const LISTED_INDEXES: usize = 20;

/// An index that no table has any more.
struct Orphan {
    location: Location,
    leaves: Vec<u32>,
    records: u64,
}

/// An orphan whose records the definition fits.
struct Candidate {
    tree: BTree,
    leaves: Vec<u32>,
    /// Its page, size and first key, for the user to know it by.
    description: String,
    /// The tables that deleted rows of the dictionary give it to.
    owners: BTreeSet<String>,
    charset_note: Option<String>,
}

/// What shows that an orphan was the table's.
#[derive(Clone, Copy)]
enum Tie {
    Root,
    Dictionary,
    Shape,
}

/// A root that was the only leaf has lost its id, so each such page is an index of its own.
fn orphans(space: &Tablespace, live: &BTreeSet<u64>) -> Vec<Orphan> {
    let mut found: BTreeMap<(u64, u32), Orphan> = BTreeMap::new();
    for number in space.page_numbers().filter(|number| space.is_free(*number) != Some(false)) {
        let Ok(buffer) = space.page(number) else { continue };
        let (page, id) = (buffer.page(), buffer.page().index_id());
        if page.tree_type() == types::INDEX && page.level() == 0 && !live.contains(&id) {
            let location = Location { page_type: types::INDEX, id, root: None, compact: page.style().compact };
            let key = (id, if id == 0 { number } else { 0 });
            let orphan = found.entry(key).or_insert(Orphan { location, leaves: Vec::new(), records: 0 });
            orphan.leaves.push(number);
            orphan.records += page.record_count() as u64;
        }
    }
    found.into_values().filter(|orphan| orphan.records > 0).collect()
}

/// The first key of an orphan, where all of its sampled records fit the tree's definition.
fn first_fitting_key(tree: &BTree, leaves: &[u32]) -> Option<String> {
    let (mut records, mut findings, mut scratch, mut first) = (Records::default(), Vec::new(), Buffer::default(), None);
    for number in leaves.iter().take(SAMPLED_LEAVES) {
        let buffer = tree.page(*number, Some(0)).ok()?;
        records.read(buffer.page(), &tree.layout, &mut findings);
        for record in records.iter(buffer.page(), &tree.layout) {
            record.check_values(true, &mut scratch).ok().filter(|()| record.has_plausible_transaction())?;
            first.get_or_insert_with(|| record.key_text());
        }
    }
    first.filter(|_| findings.is_empty())
}

/// The newest of the dictionary's deleted rows that name the orphan's id, or its page as their root.
fn owners(orphan: &Orphan, space: &Tablespace, past: &[(String, Tree)]) -> BTreeSet<String> {
    let is_same = |tree: &Tree| match orphan.location.id {
        0 => tree.space_id == Some(space.id) && orphan.leaves == [tree.root],
        id => tree.id == id,
    };
    let newest = past.iter().filter(|(_, tree)| is_same(tree)).map(|(_, tree)| tree.id).max();
    past.iter().filter(|(_, tree)| Some(tree.id) == newest).map(|(name, _)| name.clone()).collect()
}

/// The definition in each character set that it may have meant, with a note for each that is only assumed.
fn readings(definition: &Definition, server: &Server<'_>, name: &str) -> Vec<(Definition, Option<String>)> {
    if !definition.assumes_charset {
        return vec![(definition.clone(), None)];
    }
    let schema = name.split_once('/').map_or("", |(schema, _)| schema);
    let in_schema = server.tables.iter().find(|table| table.schema == schema && table.definition_file.is_some());
    let of_database = in_schema.and_then(|table| database_options::beside(table.definition_file.as_ref()?));
    let usual = ["utf8mb4_general_ci", "latin1_swedish_ci"].into_iter().filter_map(Collation::named);
    let reading = |collation: &'static Collation| {
        let (source, charset) = (definition.source.display(), collation.charset.name);
        let note =
            format!("{source} names no character set, so text is read as {charset}; --default-charset names another");
        Some((definition.with_default_collation(collation).ok()?, Some(note)))
    };
    of_database.into_iter().chain(usual).filter_map(reading).collect()
}

fn candidates(server: &Server<'_>, definition: &Definition, name: &str) -> Vec<Candidate> {
    let parts = || server.tables.iter().flat_map(|table| &table.parts);
    let live: BTreeSet<u64> = parts().flat_map(|part| &part.trees).map(|(_, tree)| tree.id).collect();
    let (past, readings) = (server.past_indexes(), readings(definition, server, name));
    let candidate = |space: &Arc<Tablespace>, orphan: Orphan| {
        let (tree, key, charset_note) = readings.iter().find_map(|(Definition { table, .. }, note)| {
            let layout = orphan.location.layout(space, table.clone(), table.instant_cols).ok()?;
            let tree = BTree::new(space.clone(), orphan.location, layout);
            first_fitting_key(&tree, &orphan.leaves).map(|key| (tree, key, note.clone()))
        })?;
        let description = format!("page {} ({}, such as {key})", orphan.leaves[0], counted(orphan.records, "record"));
        Some(Candidate {
            owners: owners(&orphan, space, &past),
            tree,
            leaves: orphan.leaves,
            description,
            charset_note,
        })
    };
    let in_space =
        |space: Arc<Tablespace>| orphans(&space, &live).into_iter().filter_map(move |orphan| candidate(&space, orphan));
    server.spaces_of_many_tables().into_iter().flat_map(in_space).collect()
}

/// Those that are the table's: by `--root`, by the dictionary's deleted rows, or as the only one that fits.
fn choose(mut candidates: Vec<Candidate>, name: &str, root: Option<u32>) -> Result<(Vec<Candidate>, Tie)> {
    if let Some(page) = root {
        candidates.retain(|candidate| candidate.leaves.contains(&page));
        return Ok((candidates, Tie::Root));
    }
    let is_named = |owner: &String| owner == name || owner.split_once('/').is_some_and(|(_, bare)| bare == name);
    let is_owned = |candidate: &Candidate| candidate.owners.iter().any(is_named);
    if candidates.iter().any(is_owned) {
        candidates.retain(is_owned);
        return Ok((candidates, Tie::Dictionary));
    }
    // A DDL statement gives a table a passing name, which tells nothing.
    candidates.retain(|candidate| candidate.owners.iter().all(|owner| owner.contains("#sql")));
    if candidates.len() > 1 {
        let listed: Vec<&str> =
            candidates.iter().take(LISTED_INDEXES).map(|found| found.description.as_str()).collect();
        let cause =
            format!("the definition fits the pages of several indexes that were dropped: {}", listed.join(", "));
        return Err(Error::new(cause).hint("Pick one with --root PAGE"));
    }
    Ok((candidates, Tie::Shape))
}

impl Sources<'_> {
    /// The table that the user means, for `recover`. With `--dict` and a data directory, it also has the indexes that
    /// DROP TABLE, TRUNCATE or a rebuild took from it, and it need not exist any more.
    pub fn table_with_former_pages(&self) -> Result<OpenTable> {
        let (Ok(server), Some(dict), Some(name)) = (self.server(), &self.options.dict, self.wanted_name()) else {
            return self.table();
        };
        let listed = self.listed(&name).map(|(_, table)| table);
        let name = listed.map_or(name, |table| table.full_name());
        let supplied = self.options.supplied(dict, server.spaces.version())?;
        let definition = self
            .options
            .pick(&supplied, dict)
            .or_else(|error| if supplied.len() == 1 { Ok(supplied[0].clone()) } else { Err(error) })?;
        let chosen = choose(candidates(server, &definition, &name), &name, self.options.root);
        let (found, tie) = match chosen.map_err(|error| error.in_file(server.path())) {
            Ok(chosen) => chosen,
            // The table's present index may have what is sought: before 8.0, TRUNCATE keeps it.
            Err(error) if listed.is_some() => {
                let mut table = self.table()?;
                table.findings.push(Kind::Tree.with(error.also("none of them is read")));
                return Ok(table);
            }
            Err(error) => return Err(error),
        };
        let Some(first) = found.first() else {
            let none_left = "no freed page of a shared tablespace fits the definition";
            return self.table().map_err(|error| if listed.is_some() { error } else { error.also(none_left) });
        };
        // The table that has the name now may have other columns.
        let current = listed.filter(|_| self.options.root.is_none()).and_then(|_| self.table().ok());
        let mut table = current.unwrap_or_else(|| OpenTable::new(first.tree.layout.table.clone()));
        for Candidate { tree, leaves, description, charset_note, .. } in found {
            table.notes.extend(charset_note);
            let read = format!("reading the dropped index at {description}");
            match tie {
                Tie::Root => table.notes.push(read),
                Tie::Dictionary => {
                    table.notes.push(format!("{read}, which the dictionary's deleted rows give to {name}"))
                }
                Tie::Shape => {
                    let doubt = format!(
                        "{read}; only the shape of its records ties it to {name}, so it may be another table's"
                    );
                    table.findings.push(Kind::Tree.with(Error::new(doubt).in_file(&tree.space.path)));
                }
            }
            table.former_leaves.insert(table.trees.len(), leaves);
            table.trees.push(tree);
        }
        Ok(table)
    }
}
