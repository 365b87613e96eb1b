//! One reading of a definition, tried on a tree's first pages.

use super::signs::Signs;
use crate::format::page::Page;
use crate::format::page::checksum::Algorithm;
use crate::format::record::{Fields, Layout, Records};
use crate::model::schema::Origin;
use crate::model::value::Buffer;
use crate::storage::btree::{BTree, Step};
use crate::storage::tablespace::Integrity;
use crate::support::error::{Error, Result};
use crate::support::finding::Kind;

/// How many leaves are tested first. Every later page is still checked as it is read.
pub(super) const SAMPLED_LEAVES: usize = 16;

/// The numbers of the tree's leaves, in key order.
pub(super) fn leaves(tree: &BTree) -> impl Iterator<Item = u32> + '_ {
    tree.steps().filter_map(|step| if let Step::Leaf(leaf) = step { Some(leaf.number) } else { None })
}

/// Calls `visit` on the sound records of a leaf. Returns whether the page, where it is sound, fits the layout.
pub(super) fn each_record(tree: &BTree, leaf: u32, visit: impl FnMut(Fields<'_>)) -> bool {
    let Ok(buffer) = tree.page(leaf, Some(0)) else { return true };
    let (mut records, mut findings) = (Records::default(), Vec::new());
    records.read(buffer.page(), &tree.layout, &mut findings);
    records.drop_unverified();
    records.iter(buffer.page(), &tree.layout).for_each(visit);
    findings.first().is_none_or(|finding| finding.kind != Kind::Record)
}

/// Returns how many records were tested.
pub(super) fn test(tree: &BTree, trusted: bool) -> Result<usize> {
    let (mut records, mut signs) = (Records::default(), Signs::default());
    let (mut tested, mut unsummed_misfit) = (0, None);
    let root = tree.location.root.filter(|root| tree.page(*root, Some(0)).is_err());
    let mut test_page = |number: u32| -> Result<()> {
        let Ok(buffer) = tree.page(number, None) else { return Ok(()) };
        match test_records(buffer.page(), &tree.layout, &mut records, trusted) {
            // With no checksum to vouch for the page, it may be the page that is wrong.
            Err(error) if buffer.integrity == Integrity::Sound(Algorithm::None) => {
                _ = unsummed_misfit.get_or_insert(error)
            }
            Err(error) => return Err(error),
            Ok(()) if buffer.page().level() == 0 => {
                tested += records.list.len();
                records.iter(buffer.page(), &tree.layout).for_each(|record| signs.observe(record));
            }
            Ok(()) => {}
        }
        Ok(())
    };
    // Leaves explain a misfit best, but a root that does not fit would make finding them a search of the whole file.
    if let Some(error) = root.and_then(|root| test_page(root).err()) {
        let near_root = root.into_iter().flat_map(|root| (root..).skip(1).take(64));
        let mut leaves = near_root.filter(|number| tree.page(*number, Some(0)).is_ok());
        return Err(leaves.next().and_then(|leaf| test_page(leaf).err()).unwrap_or(error));
    }
    leaves(tree).take(SAMPLED_LEAVES).try_for_each(test_page)?;
    let doubts_signs = !trusted && tree.layout.table.origin == Origin::CreateTable;
    match unsummed_misfit.filter(|_| tested == 0).or_else(|| signs.doubt(&tree.layout).filter(|_| doubts_signs)) {
        Some(error) => Err(error),
        None => Ok(tested),
    }
}

fn test_records(page: Page<'_>, layout: &Layout, records: &mut Records, trusted: bool) -> Result<()> {
    let mut findings = Vec::new();
    records.read(page, layout, &mut findings);
    // A broken list is the page's fault under any definition.
    if let Some(finding) = findings.into_iter().next().filter(|finding| finding.kind == Kind::Record) {
        return Err(finding.error);
    }
    let (mut scratch, mut previous) = (Buffer::default(), None);
    let is_typed = layout.table.origin == Origin::CreateTable;
    for record in records.iter(page, layout).filter(|_| page.level() == 0) {
        let misfit = |cause: &str| Err(record.locate(Error::new(cause)));
        if !trusted && !record.has_plausible_transaction() {
            return misfit("the record has no transaction id where the definition's key ends");
        }
        record.check_values(is_typed && !trusted, &mut scratch).map_err(|error| record.locate(error))?;
        if layout.has_exact_order() && previous.replace(record.key()).is_some_and(|previous| previous >= record.key()) {
            return misfit("the records are not in the order of the definition's key");
        }
    }
    Ok(())
}
