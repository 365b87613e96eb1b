//! The leaves of a tree in key order, with the tree and the sibling links checked against each other.

use std::iter::Peekable;

use super::BTree;
use crate::format::record::{Place, Records};
use crate::storage::tablespace::PageBuf;
use crate::support::finding::{Finding, Kind};

/// InnoDB's own limit is 100.
const MAX_LEVEL: u16 = 200;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Leaf {
    pub number: u32,
    /// Its nearest neighbours, which show the keys that are lost if it is damaged.
    pub before: Option<u32>,
    pub after: Option<u32>,
    /// Whether it may be a freed or stale page.
    pub doubtful: bool,
}

#[derive(Debug)]
pub(crate) enum Step {
    Leaf(Leaf),
    Report(Finding),
    /// Records that a search found on one page: each origin, its place, and whether it is in doubt.
    Picked {
        page: u32,
        records: Vec<(u16, Place, bool)>,
    },
}

/// A set of page numbers that takes a bit for each page of the file, in blocks made as they are needed.
#[derive(Default)]
pub(crate) struct PageSet(std::collections::BTreeMap<u32, [u64; 8]>);

impl PageSet {
    /// Whether the number is new.
    pub fn insert(&mut self, number: u32) -> bool {
        let (word, bit) = (&mut self.0.entry(number / 512).or_default()[number as usize / 64 % 8], 1 << (number % 64));
        std::mem::replace(word, *word | bit) & bit == 0
    }

    pub fn contains(&self, number: u32) -> bool {
        self.0.get(&(number / 512)).is_some_and(|block| block[number as usize / 64 % 8] >> (number % 64) & 1 != 0)
    }
}

/// The leaves that the node pointers name, depth first, reading each node page when it is reached.
pub(super) struct Descent<'a> {
    tree: &'a BTree,
    /// Pages still to visit, the next one last, each with the level that it should have.
    pending: Vec<(u32, Option<u16>)>,
    pub seen: PageSet,
    records: Records,
}

impl<'a> Descent<'a> {
    pub fn new(tree: &'a BTree) -> Self {
        let pending = tree.location.root.map(|root| (root, None)).into_iter().collect();
        Self { tree, pending, seen: PageSet::default(), records: Records::default() }
    }

    /// Queues a node page's children. Returns the page's number instead where it is a leaf.
    fn open(&mut self, number: u32, level: Option<u16>) -> Result<Option<u32>, Finding> {
        let claims_to_be_leaf = |buffer: PageBuf<'_>| self.tree.owns(buffer.page()) && buffer.page().level() == 0;
        let buffer = match self.tree.page(number, level) {
            // A damaged root that is the only leaf is reported, and salvaged, like any other leaf.
            Err(_) if level.is_none() && claims_to_be_leaf(self.tree.space.read(number)) => return Ok(Some(number)),
            other => other?,
        };
        let page = buffer.page();
        match page.level() {
            0 => return Ok(Some(number)),
            MAX_LEVEL.. => return Err(Kind::Level.at(number, format!("the tree has over {MAX_LEVEL} levels"))),
            _ => {}
        }
        let mut findings = Vec::new();
        self.records.read(page, &self.tree.layout, &mut findings);
        if self.records.list.is_empty() {
            findings.push(Kind::Tree.at(number, "the node page points to no other page"));
        }
        if let Some(finding) = findings.into_iter().next() {
            return Err(finding);
        }
        let children = self.records.iter(page, &self.tree.layout).rev();
        self.pending.extend(children.map(|pointer| (pointer.child(), Some(page.level() - 1))));
        Ok(None)
    }
}

impl Iterator for Descent<'_> {
    type Item = Result<u32, Finding>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let (number, level) = self.pending.pop()?;
            if !self.seen.insert(number) {
                return Some(Err(Kind::Tree.at(number, "the tree points to this page twice")));
            }
            if level == Some(0) {
                return Some(Ok(number));
            }
            if let Some(found) = self.open(number, level).transpose() {
                return Some(found);
            }
        }
    }
}

/// Descends lazily for as long as tree and links agree, so the first leaf costs the same in any table.
/// At the first disagreement it surveys the whole file, and goes on by that.
struct Walk<'a> {
    tree: &'a BTree,
    descent: Peekable<Descent<'a>>,
    previous: Option<u32>,
    given: PageSet,
    surveyed: Option<std::vec::IntoIter<Step>>,
}

impl Walk<'_> {
    /// The next leaf; `Err` where it takes a survey to know it.
    fn descend(&mut self) -> Result<Option<Leaf>, ()> {
        self.tree.location.root.ok_or(())?;
        let Some(number) = self.descent.next().transpose().map_err(drop)? else { return Ok(None) };
        let after = self.descent.peek().cloned().transpose().map_err(drop)?;
        if self.tree.space.links(number) != (self.previous, after) {
            return Err(());
        }
        self.given.insert(number);
        Ok(Some(Leaf { number, before: self.previous.replace(number), after, doubtful: false }))
    }
}

impl Iterator for Walk<'_> {
    type Item = Step;

    fn next(&mut self) -> Option<Step> {
        if self.surveyed.is_none() {
            match self.descend() {
                Ok(leaf) => return leaf.map(Step::Leaf),
                Err(()) => self.surveyed = Some(self.tree.survey().into_iter()),
            }
        }
        self.surveyed.as_mut()?.find(|step| !matches!(step, Step::Leaf(leaf) if self.given.contains(leaf.number)))
    }
}

impl BTree {
    /// The leaves that the levels above name, with no leaf read. Where the tree is damaged they are only a guess.
    pub fn named_leaves(&self) -> impl Iterator<Item = u32> + Send + '_ {
        Descent::new(self).flatten()
    }

    /// Every leaf once, in key order, with reports of what is wrong above and between them.
    pub fn steps(&self) -> impl Iterator<Item = Step> + Send + '_ {
        let descent = Descent::new(self).peekable();
        Walk { tree: self, descent, previous: None, given: PageSet::default(), surveyed: None }
    }
}
