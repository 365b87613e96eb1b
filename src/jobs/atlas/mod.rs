//! An overview of one tablespace, of a size that does not grow with the file: its map, its trees and its findings.

mod map;
mod outline;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use map::{Cell, Map};
pub(crate) use outline::{Level, Node, Outline};

use crate::catalog::dictionary::sdi;
use crate::catalog::open::OpenTable;
use crate::jobs::history::{self, Tallies};
use crate::jobs::{check, indexes, inventory};
use crate::storage::btree::BTree;
use crate::storage::tablespace::Tablespace;
use crate::support::error::Result;
use crate::support::finding::Finding;
use outline::Outlines;

/// Later findings are only counted.
const MOST_FINDINGS: usize = 500;
/// Of the tables in a shared tablespace, later ones are only named on the map.
pub(crate) const MOST_TABLES: usize = 50;
/// How many times [`Atlas::new`] counts each page as done.
pub(crate) const PASSES: u64 = 3;

pub(crate) struct Atlas<'a> {
    pub space: &'a Arc<Tablespace>,
    /// The tables in it, each with only the trees that are in this space.
    pub tables: &'a [OpenTable],
    /// The count of rows in each version, for the first tables.
    pub tallies: Vec<Tallies>,
    pub map: Map,
    pub outlines: Vec<Outline>,
    /// Each index's name by its id.
    pub names: BTreeMap<u64, String>,
    pub findings: Vec<Finding>,
    pub finding_count: u64,
    /// What the comparison of the secondary indexes left out; `None` where it was not asked for.
    pub index_notes: Option<Vec<String>>,
    /// The secondary indexes and the SDI.
    other_trees: Vec<BTree>,
}

impl<'a> Atlas<'a> {
    /// `findings` are those met in opening the file. `progress` gets each count of pages done.
    pub fn new(
        space: &'a Arc<Tablespace>,
        tables: &'a [OpenTable],
        mut findings: Vec<Finding>,
        compares_indexes: bool,
        threads: usize,
        progress: &(dyn Fn(u64) + Sync),
    ) -> Result<Self> {
        let mut atlas = Self {
            space,
            tables,
            tallies: Vec::new(),
            map: Map::new(space.page_count()),
            outlines: Vec::new(),
            names: tables.iter().flat_map(|open| inventory::index_names(&open.table, space)).collect(),
            findings: Vec::new(),
            finding_count: 0,
            index_notes: None,
            other_trees: Vec::new(),
        };
        atlas.add_findings(&mut findings);
        atlas.check(compares_indexes, threads, progress)?;
        let mut outlines = Outlines::default();
        inventory::each_page(space, threads, |page| {
            progress(1);
            atlas.map.add(&page);
            outlines.add(&page, space);
            Ok(())
        })?;
        for open in tables.iter().take(MOST_TABLES) {
            // The check has reported whatever these readings meet.
            atlas.tallies.push(history::tally(open, threads, |findings, done| {
                findings.clear();
                progress(done);
            })?);
            atlas.map.add_versions(open, threads)?;
            atlas.add_trees(open, threads)?;
        }
        if let Some(tree) = sdi::tree(space) {
            atlas.names.insert(tree.location.id, "SDI".into());
            atlas.other_trees.push(tree);
        }
        atlas.outlines = outlines.finish(space, &atlas.trees().collect::<Vec<_>>());
        Ok(atlas)
    }

    /// Those whose records can be decoded.
    pub fn trees(&self) -> impl Iterator<Item = &BTree> {
        self.tables.iter().flat_map(|open| &open.trees).chain(&self.other_trees)
    }

    fn check(&mut self, compares_indexes: bool, threads: usize, progress: &(dyn Fn(u64) + Sync)) -> Result<()> {
        let (space, clustered) = (self.space, self.tables.iter().flat_map(|open| &open.trees).collect::<Vec<_>>());
        let mut report = |findings: &mut Vec<Finding>, done: u64| {
            progress(done);
            self.add_findings(findings);
            Ok(())
        };
        if !compares_indexes {
            return check::check_space(space, &clustered, threads, &mut report);
        }
        self.index_notes = Some(check::check_with_indexes(space, &clustered, threads, &mut report)?);
        Ok(())
    }

    fn add_findings(&mut self, findings: &mut Vec<Finding>) {
        self.finding_count += findings.len() as u64;
        findings.iter().filter_map(|finding| finding.error.page()).for_each(|page| self.map.mark(page));
        self.findings.extend(findings.drain(..).take(MOST_FINDINGS - self.findings.len()));
    }

    /// A definition from before 8.0 does not say which tree is which index, so their names come from here.
    fn add_trees(&mut self, open: &OpenTable, threads: usize) -> Result<()> {
        let table = &open.table;
        let prefix = if self.space.is_shared() { format!("{}.", table.name) } else { String::new() };
        let key = table.clustered_position().and_then(|position| table.indexes.get(position)).filter(|key| !key.hidden);
        for tree in &open.trees {
            let name = key.map_or("GEN_CLUST_INDEX", |key| &key.name);
            self.names.entry(tree.location.id).or_insert_with(|| format!("{prefix}{name}"));
            for index in indexes::locate(tree, threads)?.found.into_iter().filter(|index| index.rival.is_none()) {
                self.names.entry(index.tree.location.id).or_insert_with(|| format!("{prefix}{}", index.entries.name));
                self.other_trees.push(index.tree);
            }
        }
        Ok(())
    }
}
