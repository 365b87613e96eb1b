//! Finding a tree in a file, with or without a dictionary to say where it is.

mod instant;

use std::collections::BTreeMap;

use crate::format::page::{Page, types};
use crate::model::schema::Tree;
use crate::storage::tablespace::Tablespace;

/// The first page that an index can have. With an SDI, that comes first.
const FIRST_ROOT: u32 = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Location {
    /// INDEX or SDI.
    pub page_type: u16,
    pub id: u64,
    /// `None` where nothing says which page it was. It may be damaged.
    pub root: Option<u32>,
    pub compact: bool,
}

/// Every tree of a page type that has a sound page in use, by id. It reads the whole file.
pub(crate) fn census(space: &Tablespace, page_type: u16) -> BTreeMap<u64, Location> {
    let mut trees = BTreeMap::new();
    for number in space.page_numbers().filter(|number| space.is_free(*number) != Some(true)) {
        let stored = space.stored(number);
        let is_known = stored.tree_type() == page_type && !stored.is_root() && trees.contains_key(&stored.index_id());
        if is_known || (types::is_index(stored.tree_type()) && stored.tree_type() != page_type) {
            continue;
        }
        if let Some(found) = space.page(number).ok().and_then(|page| Location::of(page.page(), page_type)) {
            let known: &mut Location = trees.entry(found.id).or_insert(found);
            known.root = known.root.or(found.root);
        }
    }
    trees
}

fn first_root(space: &Tablespace) -> u32 {
    let sdi_root = space.header.and_then(|header| header.sdi_root);
    if sdi_root != Some(FIRST_ROOT) && Location::at_root(space, FIRST_ROOT, types::SDI).is_none() {
        return FIRST_ROOT;
    }
    // At these sizes an inode page describes one segment, so two more of them come before the next root.
    let is_inode_page = |number: u32| space.stored(number).page_type() == types::INODE;
    let has_single_inodes = (space.size.physical, space.size.logical) == (1024, 4096) || is_inode_page(FIRST_ROOT + 1);
    FIRST_ROOT + if has_single_inodes { 3 } else { 1 }
}

impl Location {
    /// A clustered index with no sound page left. Its root is still reported, and perhaps salvaged.
    pub fn lost(space: &Tablespace, tree: Option<Tree>, compact: bool) -> Self {
        let root = tree.map_or_else(|| first_root(space), |tree| tree.root);
        let claimed = Self::of(space.read(root).page(), types::INDEX);
        let id = tree.map(|tree| tree.id).or(claimed.map(|claimed| claimed.id)).unwrap_or(0);
        Self {
            page_type: types::INDEX,
            id,
            root: Some(root),
            compact: claimed.map_or(compact, |claimed| claimed.compact),
        }
    }

    fn of(page: Page<'_>, page_type: u16) -> Option<Self> {
        let root = page.is_root().then(|| page.number());
        let found = Self { page_type, id: page.index_id(), root, compact: page.style().compact };
        // A dropped index's root has its id wiped.
        (page.tree_type() == page_type && found.id != 0).then_some(found)
    }

    /// The tree whose sound root is this page.
    pub fn at_root(space: &Tablespace, number: u32, page_type: u16) -> Option<Self> {
        Self::of(space.page(number).ok()?.page(), page_type).filter(|found| found.root.is_some())
    }

    /// `None` where the file has no SDI left, or never had one.
    pub fn sdi(space: &Tablespace) -> Option<Self> {
        if space.header.is_some_and(|header| !header.flags.has_sdi()) {
            return None;
        }
        let root = space.header.and_then(|header| header.sdi_root);
        Self::at_root(space, root.unwrap_or(FIRST_ROOT), types::SDI).or_else(|| {
            census(space, types::SDI).into_values().next().map(|found| Self { root: found.root.or(root), ..found })
        })
    }

    /// The clustered index that the file's own dictionary names.
    pub fn named(space: &Tablespace, tree: Tree) -> Option<Self> {
        // An import renumbers the indexes, and the SDI can lag behind it.
        Self::at_root(space, tree.root, types::INDEX).filter(|found| found.id == tree.id || !space.is_shared()).or_else(
            || census(space, types::INDEX).remove(&tree.id).map(|found| Self { root: Some(tree.root), ..found }),
        )
    }

    /// The clustered index of a file that holds one table. It was made first, so it has the first root and
    /// the lowest id.
    pub fn first(space: &Tablespace) -> Option<Self> {
        let root = first_root(space);
        Self::at_root(space, root, types::INDEX).or_else(|| {
            let lowest = census(space, types::INDEX).into_values().next()?;
            let is_known = space.header.is_some() || root != FIRST_ROOT;
            // Where the first root is lost, an index with a later root is a secondary one.
            match lowest.root {
                Some(other) if is_known && other != root => None,
                Some(_) => Some(lowest),
                None => Some(Self { root: is_known.then_some(root), ..lowest }),
            }
        })
    }
}
