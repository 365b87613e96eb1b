//! Tablespaces put together again from the pages in a disk image.

mod gather;
mod scan;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use crate::catalog::dictionary::{ASSUMED_SERVER, Definition, Options, pick, sdi, server_version};
use crate::catalog::open::{Files, OpenTable, partition_of};
use crate::format::page::{Page, types};
use crate::storage::tablespace::{MappedFile, Tablespace};
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};

pub(crate) struct Carved {
    pub space: Arc<Tablespace>,
    /// The tables that its own SDI names, or that of its first partition.
    pub tables: Vec<Definition>,
    pub newest_lsn: u64,
}

impl Carved {
    fn new(space: Arc<Tablespace>) -> Self {
        let newest_lsn = space.page_numbers().map(|number| space.stored(number).lsn()).max().unwrap_or(0);
        Self { tables: sdi::definitions(&space).0, space, newest_lsn }
    }

    pub fn index_ids(&self) -> BTreeSet<u64> {
        let (space, codec) = (&self.space, self.space.codec());
        let index_id = |page: Page<'_>| (page.tree_type() == types::INDEX).then(|| page.index_id());
        let of_page = |number: u32| match space.stored(number) {
            stored if stored.page_type() == types::INDEX && !codec.has_key() => index_id(stored),
            stored => index_id(Page(&codec.decode(stored.0, number).0)),
        };
        space.page_numbers().filter_map(of_page).collect()
    }

    /// How many pages that are in use were not found; `None` without page 0.
    pub fn missing_pages(&self) -> Option<usize> {
        let pages = 0..self.space.header?.pages;
        let described = self.space.page_numbers().filter(|number| self.space.size.descriptor_page(*number) == *number);
        let covered = described.flat_map(|first| first..first.saturating_add(self.space.size.physical as u32));
        let is_missing =
            |number: &u32| self.space.stored(*number).0.is_empty() && self.space.is_free(*number) != Some(true);
        Some(covered.filter(|number| pages.contains(number)).filter(is_missing).count())
    }
}

/// Every tablespace that has pages in the image. `report` gets findings, and the number of bytes done.
pub(crate) fn carve(
    path: &Path,
    image: &Arc<MappedFile>,
    options: &Options,
    threads: usize,
    mut report: impl FnMut(&mut Vec<Finding>, u64) + Send,
) -> Result<Vec<Carved>> {
    let scanned = scan::scan(path, image.bytes().len(), threads, &mut report)?;
    let mut carved = Vec::new();
    for space in gather::spaces(path, image, scanned, options.keyring.as_ref()) {
        match space.map(Arc::new) {
            Ok(space) => carved.push(Carved::new(space)),
            Err(error) => report(&mut vec![Kind::Unreadable.with(error)], 0),
        }
    }
    let partitioned: Vec<Definition> = carved
        .iter()
        .flat_map(|found| &found.tables)
        .filter(|found| found.table.partitioning.is_some())
        .cloned()
        .collect();
    for found in carved.iter_mut().filter(|found| found.tables.is_empty()) {
        found
            .tables
            .extend(partitioned.iter().find(|other| partition_of(&other.table, &found.space).is_some()).cloned());
    }
    Ok(carved)
}

/// The table that `--table` or `--dict` means.
pub(crate) fn open_table(carved: &[Carved], options: &Options, image: &Path) -> Result<OpenTable> {
    // A CREATE TABLE takes its defaults from the server that wrote the spaces that have no definition.
    let nameless = carved.iter().filter(|found| found.tables.is_empty());
    let version = nameless.map(|found| server_version(&found.space)).max().unwrap_or(ASSUMED_SERVER);
    let supplied = options.dict.as_ref().map(|dict| options.supplied(dict, version)).transpose()?;
    let supplied = supplied.map(|tables| pick(&tables, options.table.as_deref(), &[])).transpose()?;
    let name = options.table.clone().or(supplied.as_ref().map(|found| found.table.name.clone())).unwrap_or_default();
    let mut named: Vec<(&Carved, &Definition)> = carved
        .iter()
        .flat_map(|found| found.tables.iter().filter(|table| table.is_named(&name)).map(move |table| (found, table)))
        .collect();
    named.sort_by_key(|(found, _)| found.newest_lsn);
    let Some(&(newest, definition)) = named.last() else {
        let error = Error::new(format!("no dictionary in the image names a table `{name}`")).in_file(image);
        let hint = "List the tables with `ibdinspect carve IMAGE`, or give the definition with --dict";
        return supplied.map_or(Err(error.hint(hint)), |definition| by_fit(carved, &definition, options, image));
    };
    if named.iter().any(|(_, other)| other.table.schema != definition.table.schema) {
        let names: BTreeSet<String> = named.iter().map(|(_, other)| other.table.full_name()).collect();
        let error = Error::new(format!("several tables have that name: {}", Vec::from_iter(names).join(", ")));
        return Err(error.in_file(image).hint("Give --table SCHEMA/NAME"));
    }
    // A rebuild moves a table to a new space, and the old one's pages stay on the disk.
    let (current, older): (Vec<_>, Vec<_>) =
        named.iter().partition(|(_, other)| Arc::ptr_eq(&other.table, &definition.table));
    let files = Files::new(current.iter().map(|(found, _): &(&Carved, _)| found.space.clone()).collect(), options);
    let mut table = files.table_as(supplied.as_ref().unwrap_or(definition))?;
    if !older.is_empty() {
        let ids: Vec<String> = older.iter().map(|(found, _)| found.space.id.to_string()).collect();
        let (newest, ids) = (newest.space.id, ids.join(", "));
        table.notes.push(format!("reading space {newest}, the newest `{name}`; --space picks an older one: {ids}"));
    }
    Ok(table)
}

/// The one nameless space whose records the definition fits.
fn by_fit(carved: &[Carved], definition: &Definition, options: &Options, image: &Path) -> Result<OpenTable> {
    let is_same_space = |found: &&Carved| {
        let in_index = definition
            .table
            .indexes
            .iter()
            .any(|index| index.tree.is_some_and(|tree| tree.space_id == Some(found.space.id)));
        in_index || partition_of(&definition.table, &found.space).is_some()
    };
    let open = |spaces: Vec<Arc<Tablespace>>| Files::new(spaces, options).table_as(definition);
    let same: Vec<_> = carved.iter().filter(is_same_space).map(|found| found.space.clone()).collect();
    if let Some(table) = (!same.is_empty()).then(|| open(same).ok()).flatten() {
        return Ok(table);
    }
    if let [only] = carved {
        return open(vec![only.space.clone()]);
    }
    let nameless = carved.iter().filter(|found| found.tables.is_empty());
    let mut fitting: Vec<OpenTable> = nameless.filter_map(|found| open(vec![found.space.clone()]).ok()).collect();
    fitting.retain(|table| table.trees.iter().any(|tree| tree.has_records()));
    let ids: Vec<String> =
        fitting.iter().flat_map(|table| &table.trees).map(|tree| tree.space.id.to_string()).collect();
    let source = definition.source.display();
    match fitting.pop() {
        Some(only) if fitting.is_empty() => Ok(only),
        Some(_) => Err(Error::new(format!("the definition in {source} fits spaces {}", ids.join(", ")))
            .hint("Pick one with --space ID")),
        None => Err(Error::new(format!("the definition in {source} fits no nameless space"))
            .hint("Pick one with --space ID to see why")),
    }
    .map_err(|error| error.in_file(image))
}
