//! Whether tablespaces are sound, and keep to a policy. It returns findings and prints nothing.

mod index_page;
mod levels;
mod order;
mod policy;
mod records;
mod secondary;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use policy::Policy;
pub(crate) use secondary::check_with_indexes;

use crate::format::page::types;
use crate::format::record::KeyOrder;
use crate::jobs::rows::Batch;
use crate::storage::btree::{BTree, PageSet, Step};
use crate::storage::tablespace::{Integrity, Tablespace};
use crate::support::error::Result;
use crate::support::finding::{Finding, Kind};
use crate::support::parallel::{self, Turn};
use levels::Levels;
use records::{Claim, Scratch};

const JOB_BYTES: usize = 2 << 20;

/// Takes findings, and the number of pages done.
type Report<'a> = &'a mut (dyn FnMut(&mut Vec<Finding>, u64) -> Result<()> + Send);

/// What can be judged only once other pages have been seen too.
#[derive(Default)]
struct Totals<'a> {
    levels: Levels,
    claims: Vec<Claim<'a>>,
}

/// Checks every page in use, in file order, and then the shape of the trees. Records are decoded on the pages of
/// `trees`; the rest needs no definition.
pub(crate) fn check_space<'a>(
    space: &Arc<Tablespace>,
    trees: &[&'a BTree],
    threads: usize,
    report: Report<'_>,
) -> Result<()> {
    let with_order = |tree: &&'a BTree| (tree.location.id, (*tree, KeyOrder::of(&tree.layout)));
    let by_id: BTreeMap<u64, (&BTree, KeyOrder)> = trees.iter().map(with_order).collect();
    let work = |scratch: &mut Scratch, job: Vec<u32>, turn: &mut Turn<'_, '_, Batch<Totals<'a>>>| {
        let Batch { made: Totals { levels, claims }, findings, pages } = &mut turn.result;
        *pages += job.len() as u64;
        // Page 0 and the file's length are judged when it is opened.
        for number in job.into_iter().filter(|number| *number != 0 && space.is_free(*number) != Some(true)) {
            let buffer = space.read(number);
            let page = buffer.page();
            match buffer.integrity {
                Integrity::Sound(_) if types::is_index(page.tree_type()) => {}
                Integrity::Blank if space.is_free(number).is_none() => continue,
                other => {
                    findings.extend(other.finding(number));
                    continue;
                }
            }
            if !levels::is_in_a_tree(space, page) {
                continue;
            }
            levels.count(page);
            levels::check_links(space, page, findings);
            match (index_page::check(page), by_id.get(&page.index_id()).filter(|(tree, _)| tree.owns(page))) {
                (Err(finding), _) => findings.push(finding),
                (Ok(()), Some((tree, order))) => scratch.check(tree, order, page, claims, findings),
                (Ok(()), None) => {}
            }
        }
        Ok(())
    };
    let (mut levels, mut reported, mut claimed) = (Levels::default(), PageSet::default(), PageSet::default());
    let damage = space.damage();
    let mut is_clean = damage.is_empty();
    damage.iter().filter_map(|finding| finding.error.page()).for_each(|page| _ = reported.insert(page));
    let jobs = parallel::batches(space.page_numbers(), JOB_BYTES / space.size.logical);
    parallel::in_order(threads, jobs, work, |batch| {
        levels.absorb(&mut batch.made.levels);
        let repeated = batch.made.claims.drain(..).filter(|claim| !claimed.insert(claim.first_page));
        batch.findings.extend(repeated.map(Claim::repeated));
        is_clean &= batch.findings.is_empty();
        batch.findings.iter().filter_map(|finding| finding.error.page()).for_each(|page| _ = reported.insert(page));
        report(&mut batch.findings, std::mem::take(&mut batch.pages))
    })?;

    let mut findings: Vec<Finding> = trees.iter().flat_map(|tree| tree_faults(tree)).collect();
    // One lost page upsets every count and link near it, and has been reported already.
    findings.retain(|finding| match finding.error.page() {
        Some(page) => (is_clean || finding.kind != Kind::Link) && reported.insert(page),
        None => is_clean,
    });
    if is_clean && findings.is_empty() {
        findings = levels.faults();
    }
    report(&mut findings, 0)
}

/// Where the node pointers disagree with the leaves.
fn tree_faults(tree: &BTree) -> Vec<Finding> {
    let fault = |step: Step| match step {
        Step::Report(finding) => Some(finding),
        Step::Leaf(leaf) if tree.space.is_free(leaf.number) == Some(true) => {
            Some(Kind::Tree.at(leaf.number, "the leaf is in the tree, but is marked as free"))
        }
        Step::Leaf(leaf) => {
            let stored = tree.space.stored(leaf.number);
            let is_plainly_ours =
                tree.owns(stored) && stored.level() == 0 && stored.0.len() == tree.space.size.physical;
            if is_plainly_ours { None } else { tree.page(leaf.number, Some(0)).err() }
        }
        Step::Picked { .. } => None,
    };
    tree.steps().filter_map(fault).collect()
}
