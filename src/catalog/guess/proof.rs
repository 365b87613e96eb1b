//! A draft put to the test: the real record decoder reads many more pages by it than the guess was made from.

use super::columns::looks_like_reference;
use crate::format::page::Page;
use crate::format::record::{Content, Fields, Records};
use crate::model::value::Buffer;
use crate::storage::btree::BTree;
use crate::support::error::Error;
use crate::support::finding::Kind;

#[derive(Default)]
pub(super) struct Proof {
    pub pages: usize,
    pub records: usize,
    /// For each page that the draft does not fit: its tree's position, its number, and why.
    pub misfits: Vec<(usize, u32, Error)>,
}

impl Proof {
    /// `leaves` gives each page's tree, by position, and its number.
    pub fn of(trees: &[BTree], leaves: &[(usize, u32)]) -> Self {
        let (mut proof, mut records) = (Self::default(), Records::default());
        let roots = trees.iter().enumerate().filter_map(|(at, tree)| Some((at, tree.location.root?)));
        for (at, number) in roots.filter(|root| !leaves.contains(root)).chain(leaves.iter().copied()) {
            let Ok(buffer) = trees[at].page(number, None) else { continue };
            proof.pages += 1;
            match misfit(&trees[at], buffer.page(), &mut records) {
                Some(error) => proof.misfits.push((at, number, error)),
                None if buffer.page().level() == 0 => proof.records += records.list.len(),
                None => {}
            }
        }
        proof
    }
}

fn misfit(tree: &BTree, page: Page<'_>, records: &mut Records) -> Option<Error> {
    let (mut findings, mut scratch) = (Vec::new(), Buffer::default());
    records.read(page, &tree.layout, &mut findings);
    // A broken list is the page's fault under any definition.
    if let Some(finding) = findings.into_iter().next() {
        return (finding.kind == Kind::Record).then_some(finding.error);
    }
    let mut rows = records.iter(page, &tree.layout).filter(|_| page.level() == 0);
    rows.find_map(|record| {
        let error = record.check_values(true, &mut scratch).err().or_else(|| false_reference(record, page));
        error.map(|error| record.locate(error))
    })
}

/// Sizes add up wherever an off-page field is taken to lie, but only in its true place does it lead anywhere.
fn false_reference(record: Fields<'_>, page: Page<'_>) -> Option<Error> {
    let mut fields = record.iter().filter(|(_, span)| span.content == Content::OffPage);
    let is_false = fields.any(|(_, span)| !looks_like_reference(record.stored(span).bytes(), page));
    is_false.then(|| Error::new("an off-page field refers to no page of this file"))
}
