//! The shape of each index's tree: totals for each level, and the level's first pages in key order.

use std::collections::BTreeMap;

use crate::format::record::Records;
use crate::jobs::inventory::PageFacts;
use crate::storage::btree::BTree;
use crate::storage::tablespace::Tablespace;

const MOST_INDEXES: usize = 256;
/// More than any real tree has.
const MOST_LEVELS: u16 = 16;
const NODES_PER_LEVEL: usize = 12;

pub(crate) struct Node {
    pub page: u32,
    /// `None` for a page that cannot be read.
    pub records: Option<usize>,
    /// Known only where the index's records can be decoded.
    pub parent: Option<u32>,
}

#[derive(Default)]
pub(crate) struct Level {
    pub pages: u64,
    pub records: u64,
    fill_sum: u64,
    /// The page that has none before it, or else the first in the file.
    first: Option<u32>,
    pub nodes: Vec<Node>,
}

impl Level {
    /// The mean, in per cent.
    pub fn fill(&self) -> u64 {
        self.fill_sum / self.pages.max(1)
    }
}

pub(crate) struct Outline {
    pub id: u64,
    /// By their numbers; the leaves are 0.
    pub levels: BTreeMap<u16, Level>,
}

impl Outline {
    pub fn root(&self) -> Option<u32> {
        self.levels.values().next_back()?.first
    }
}

#[derive(Default)]
pub(super) struct Outlines(BTreeMap<u64, Outline>);

impl Outlines {
    pub fn add(&mut self, page: &PageFacts, space: &Tablespace) {
        let is_in_use = !page.is_damaged() && page.is_free != Some(true);
        let Some(index) = page.index.as_ref().filter(|index| is_in_use && index.level < MOST_LEVELS) else { return };
        if self.0.len() >= MOST_INDEXES && !self.0.contains_key(&index.id) {
            return;
        }
        let outline = self.0.entry(index.id).or_insert_with(|| Outline { id: index.id, levels: BTreeMap::new() });
        let level = outline.levels.entry(index.level).or_default();
        level.pages += 1;
        level.records += index.records as u64;
        level.fill_sum += index.fill as u64;
        if level.first.is_none() || space.stored(page.number).previous().is_none() {
            level.first = Some(page.number);
        }
    }

    pub fn finish(self, space: &Tablespace, trees: &[&BTree]) -> Vec<Outline> {
        let mut outlines: Vec<Outline> = self.0.into_values().collect();
        for outline in &mut outlines {
            let tree = trees.iter().find(|tree| tree.location.id == outline.id);
            let mut pointed_to: Vec<(u32, Option<u32>)> = Vec::new();
            for level in outline.levels.values_mut().rev() {
                if pointed_to.is_empty() {
                    let along_links = std::iter::successors(level.first, |page| space.page(*page).ok()?.page().next());
                    pointed_to
                        .extend(along_links.take(NODES_PER_LEVEL.min(level.pages as usize)).map(|page| (page, None)));
                }
                let records = |page| Some(space.page(page).ok()?.page().record_count());
                level.nodes =
                    pointed_to.drain(..).map(|(page, parent)| Node { page, records: records(page), parent }).collect();
                let below =
                    tree.into_iter().flat_map(|tree| level.nodes.iter().flat_map(|node| children(tree, node.page)));
                pointed_to.extend(below.take(NODES_PER_LEVEL));
            }
        }
        outlines
    }
}

/// The pages that a page's node pointers name, each with that page.
fn children(tree: &BTree, parent: u32) -> Vec<(u32, Option<u32>)> {
    let Some(buffer) = tree.page(parent, None).ok().filter(|buffer| buffer.page().level() > 0) else {
        return Vec::new();
    };
    let mut records = Records::default();
    records.read(buffer.page(), &tree.layout, &mut Vec::new());
    records.drop_unverified();
    records.iter(buffer.page(), &tree.layout).map(|pointer| (pointer.child(), Some(parent))).collect()
}
