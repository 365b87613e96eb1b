//! Whether tablespaces are sound, and keep to a policy. It returns findings and prints nothing.

mod index_page;
mod levels;
mod policy;

use std::sync::Arc;

pub(crate) use policy::Policy;

use crate::format::page::{Page, types};
use crate::format::record::{Content, Records};
use crate::jobs::rows::{Batch, Cell, Row};
use crate::model::schema::ColumnType;
use crate::model::value::{self, Buffer};
use crate::storage::btree::{BTree, PageSet, Step};
use crate::storage::tablespace::{Integrity, Tablespace};
use crate::support::error::Result;
use crate::support::finding::{Finding, Kind};
use crate::support::parallel::{self, Turn};
use levels::Levels;

const JOB_BYTES: usize = 2 << 20;

#[derive(Default)]
struct Scratch {
    records: Records,
    text: Buffer,
    whole: Vec<u8>,
}

/// Checks every page in use, in file order, and then the shape of the trees. Records are decoded on the pages of
/// `trees`; the rest needs no definition. `report` gets findings, and the number of pages done.
pub(crate) fn check_space(
    space: &Arc<Tablespace>,
    trees: &[&BTree],
    threads: usize,
    report: &mut (dyn FnMut(&mut Vec<Finding>, u64) -> Result<()> + Send),
) -> Result<()> {
    let by_id: std::collections::BTreeMap<u64, &BTree> = trees.iter().map(|tree| (tree.location.id, *tree)).collect();
    let work = |scratch: &mut Scratch, job: Vec<u32>, turn: &mut Turn<'_, '_, Batch<Levels>>| {
        let Batch { made: levels, findings, pages } = &mut turn.result;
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
            match (index_page::check(page), by_id.get(&page.index_id()).filter(|tree| tree.owns(page))) {
                (Err(finding), _) => findings.push(finding),
                (Ok(()), Some(tree)) => check_records(tree, page, scratch, findings),
                (Ok(()), None) => {}
            }
        }
        Ok(())
    };
    let (mut levels, mut reported) = (Levels::default(), PageSet::default());
    let damage = space.damage();
    let mut is_clean = damage.is_empty();
    damage.iter().filter_map(|finding| finding.error.page()).for_each(|page| _ = reported.insert(page));
    let jobs = parallel::batches(space.page_numbers(), JOB_BYTES / space.size.logical);
    parallel::in_order(threads, jobs, work, |batch| {
        levels.absorb(&mut batch.made);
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

fn check_records(tree: &BTree, page: Page<'_>, scratch: &mut Scratch, findings: &mut Vec<Finding>) {
    let Scratch { records, text, whole } = scratch;
    records.read(page, &tree.layout, findings);
    if page.level() > 0 {
        return;
    }
    let are_valid = records.have_valid_values(page, &tree.layout, text);
    for record in records.list.iter().filter(|record| (!are_valid || record.has_off_page) && !record.unverified) {
        let fields = records.fields(page, &tree.layout, record);
        let row = Row { tree, fields };
        if let Err(error) = fields.check_values(false, text) {
            findings.push(row.finding(Kind::Record, error));
        }
        // Purge frees a deleted row's off-page values before the row itself.
        if !fields.record.has_off_page || fields.record.is_delete_marked() {
            continue;
        }
        for (field, _) in fields.iter().filter(|(_, span)| span.content == Content::OffPage) {
            let column = tree.layout.column(field);
            match row.cell(field.column.into(), whole) {
                Ok(Cell::Lost(finding)) | Err(finding) => findings.push(finding),
                Ok(Cell::Bytes(document)) if column.kind == ColumnType::Json => {
                    text.clear();
                    let invalid = value::write_json(document, false, text).err();
                    findings.extend(invalid.map(|invalid| row.finding(Kind::Record, invalid.in_column(column))));
                }
                Ok(_) => {}
            }
        }
    }
}
