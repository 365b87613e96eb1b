//! A table's definition worked out from its pages alone.
//!
//! First the structure, which can be proved: the records' sizes must add up. Then the columns, which can only be
//! likely: the fixed bytes are split, and typed, in the way that explains their values best. The draft is then read as
//! `--dict` would read it and tried on more pages, and those that it does not fit join the sample for another round.

mod columns;
mod declare;
mod difference;
mod draft;
mod hints;
mod proof;
mod sample;
mod script;
mod structure;
mod types;

use std::collections::BTreeSet;

use columns::Found;
use declare::Declared;
use draft::Heading;
use hints::Hints;
use proof::Proof;
pub(crate) use sample::Subject;
pub(crate) use script::Script;
use structure::NodeShape;

use crate::catalog::dictionary::{self, server_version};
use crate::format::page::Page;
use crate::format::page::index::{REC_INFO_INSTANT_FLAG, REC_INFO_VERSION_FLAG};
use crate::format::record::Layout;
use crate::storage::btree::BTree;
use crate::storage::tablespace::PageBuf;
use crate::support::error::{Error, Result, bail};

/// How many leaves a draft is tried on, and from how many of them it is made.
const TESTED_LEAVES: usize = 1024;
const SAMPLED_LEAVES: usize = 48;
const INSTANT: &str =
    "an instant ADD or DROP COLUMN left it with records of several shapes, and no draft fits them all";
const ROUNDS: usize = 5;
/// How many pages that a draft does not fit join the sample in each round.
const ADDED_LEAVES: usize = 24;
/// How many of the last columns are tried as ones that were added instantly.
const ADDED_COLUMNS: usize = 16;

pub(crate) struct Guess {
    /// A CREATE TABLE, with no final semicolon.
    pub statement: String,
    /// One for each subject, laid out by that statement.
    pub trees: Vec<BTree>,
    /// How many pages it was tried on, and how many records it fitted there.
    pub pages: usize,
    pub records: usize,
    /// How many of those pages it does not fit.
    pub misfits: usize,
}

/// The pages that a round works from.
#[derive(Default)]
struct Sample {
    /// Each leaf's subject, by position, and its number.
    leaves: BTreeSet<(usize, u32)>,
    /// The pages and origins of records that an earlier draft did not fit.
    witnesses: BTreeSet<(u32, usize)>,
}

/// The likeliest definition of a table called `name`, whose partitions these are.
pub(crate) fn guess(subjects: &[Subject], name: &str) -> Result<Guess> {
    let tested = leaves(subjects, TESTED_LEAVES)?;
    let mut sample = Sample { leaves: spaced(&tested, SAMPLED_LEAVES).copied().collect(), ..Sample::default() };
    let mut best: Option<(String, Vec<BTree>, Proof)> = None;
    for _ in 0..ROUNDS {
        let (statement, trees) = match drafted(subjects, name, &sample) {
            Ok(drafted) => drafted,
            Err(_) if best.is_some() => break,
            Err(error) => return Err(error),
        };
        let proof = Proof::of(&trees, &tested);
        let has_grown = sample.add(&proof, &tested);
        if best.as_ref().is_none_or(|(.., least)| proof.misfits.len() < least.misfits.len()) {
            best = Some((statement, trees, proof));
        }
        if !has_grown {
            break;
        }
    }
    let Some((statement, trees, Proof { pages, records, misfits })) = best else { bail!("no draft was made") };
    // A few pages can hold what the sample never showed. Reading them reports each.
    match misfits.first() {
        // The page that fails may be the one with the added columns' defaults.
        Some(_) if subjects.iter().any(is_instant) => bail!("{INSTANT}"),
        Some((.., error)) if misfits.len() * 20 > pages => {
            Err(error.clone().context(format!("the best draft fails on {} of {pages} pages", misfits.len())))
        }
        _ => Ok(Guess { statement, trees, pages, records, misfits: misfits.len() }),
    }
}

/// In words, how the records differ from a layout that does not fit them. `None` where no difference is seen.
pub(crate) fn difference(subject: &Subject, layout: &Layout) -> Option<String> {
    let subjects = std::slice::from_ref(subject);
    let sample = Sample { leaves: leaves(subjects, SAMPLED_LEAVES).ok()?.into_iter().collect(), ..Sample::default() };
    let buffers = sample.pages(subjects);
    difference::describe(layout, &found_columns(subjects, &buffers, &sample.witnesses).ok()?)
}

fn leaves(subjects: &[Subject], count: usize) -> Result<Vec<(usize, u32)>> {
    let each = (count / subjects.len().max(1)).max(4);
    let of_subject = |(at, subject): (usize, &Subject)| subject.leaves(each).into_iter().map(move |leaf| (at, leaf));
    let leaves: Vec<(usize, u32)> = subjects.iter().enumerate().flat_map(of_subject).collect();
    if leaves.is_empty() {
        bail!("it has no record to go by");
    }
    Ok(leaves)
}

impl Sample {
    /// Takes in what a draft did not fit, and says whether any of it is new.
    fn add(&mut self, proof: &Proof, tested: &[(usize, u32)]) -> bool {
        let before = self.leaves.len() + self.witnesses.len();
        for (subject, page, error) in spaced(&proof.misfits, ADDED_LEAVES) {
            self.leaves.extend(Some((*subject, *page)).filter(|leaf| tested.contains(leaf)));
            self.witnesses.extend(error.offset().map(|origin| (*page, origin)));
        }
        self.leaves.len() + self.witnesses.len() > before
    }

    fn pages<'a>(&self, subjects: &'a [Subject]) -> Vec<PageBuf<'a>> {
        self.leaves.iter().filter_map(|(subject, number)| subjects[*subject].page(*number)).collect()
    }
}

fn drafted(subjects: &[Subject], name: &str, sample: &Sample) -> Result<(String, Vec<BTree>)> {
    let buffers = sample.pages(subjects);
    let mut columns = found_columns(subjects, &buffers, &sample.witnesses)?;
    let first = draft_of(subjects, name, &columns)?;
    // A column that MariaDB added instantly can be NULL in nothing but the record of its default.
    let leaves: Vec<(usize, u32)> = sample.leaves.iter().copied().collect();
    let fits = |(_, trees): &(String, Vec<BTree>)| Proof::of(trees, &leaves).misfits.is_empty();
    if subjects.iter().any(is_instant) && !fits(&first) {
        for from_end in 1..=columns.len().min(ADDED_COLUMNS) {
            let column = columns.iter_mut().nth_back(from_end - 1).filter(|column| !column.in_key);
            column.into_iter().for_each(|column| column.nullable = true);
            if let Some(draft) = draft_of(subjects, name, &columns).ok().filter(fits) {
                return Ok(draft);
            }
        }
    }
    Ok(first)
}

fn is_instant(subject: &Subject) -> bool {
    subject.root().is_some_and(|root| root.page().is_instant_root())
}

fn draft_of(subjects: &[Subject], name: &str, columns: &[Found<'_>]) -> Result<(String, Vec<BTree>)> {
    let space = &subjects[0].space;
    let heading = Heading {
        name: name.into(),
        row_format: space.row_format(|| Some(subjects[0].location.compact)),
        key_block_size: space.size.zip.then_some(space.size.physical / 1024),
    };
    let mut declared: Vec<Declared> = columns.iter().map(|found| Declared::of(found, subjects)).collect();
    if has_too_few_rows(columns) && subjects[0].location.compact {
        declared.iter_mut().for_each(|column| column.doubt("too few rows to prove the structure"));
    }
    let statement = draft::statement(&heading, declared);
    let definitions = dictionary::parse(statement.as_bytes(), &space.path, server_version(space));
    let definitions =
        definitions.map_err(|error| Error::new(format!("the columns make no valid table: {}", error.cause())))?;
    let tree = |subject: &Subject| {
        let layout = subject.location.layout(&subject.space, definitions[0].table.clone(), None)?;
        Ok(BTree::new(subject.space.clone(), subject.location, layout))
    };
    Ok((statement, subjects.iter().map(tree).collect::<Result<_>>()?))
}

/// Each new pattern of NULLs brings an unknown size, so only the rows beyond those test the structure.
fn has_too_few_rows(columns: &[Found<'_>]) -> bool {
    let rows = columns.first().map_or(0, |found| found.values.len());
    let pattern =
        |row: usize| columns.iter().map(|found| found.values.get(row).is_some_and(Option::is_some)).collect::<Vec<_>>();
    let unknowns = (0..rows).map(pattern).collect::<BTreeSet<_>>().len();
    rows < 2 + unknowns.min(1 + columns.iter().filter(|found| found.has_nulls()).count())
}

fn found_columns<'a>(
    subjects: &[Subject],
    leaves: &'a [PageBuf<'_>],
    witnesses: &BTreeSet<(u32, usize)>,
) -> Result<Vec<Found<'a>>> {
    let leaves: Vec<Page<'a>> = leaves.iter().map(PageBuf::page).collect();
    let has_versions = |page: &Page<'_>| {
        page.chain().any(|(_, header)| header.info & (REC_INFO_VERSION_FLAG | REC_INFO_INSTANT_FLAG) != 0)
    };
    if leaves.iter().any(has_versions) {
        bail!("{INSTANT}");
    }
    if !subjects[0].location.compact {
        return columns::redundant::columns(&leaves)
            .ok_or_else(|| Error::new("its records are not those of a clustered index"));
    }
    let node = subjects.iter().find_map(|subject| NodeShape::of(subject.root()?.page()));
    let structures = structure::structures(&leaves, node);
    let Some(first) = structures.first() else { bail!("no structure was found in which its records' sizes add up") };
    let hints = Hints::of(&subjects[0], first);
    let columns = columns::split(&structures, witnesses, &hints);
    columns.ok_or_else(|| Error::new("no run of columns was found that fills its records"))
}

/// At most `count` items, evenly spaced.
fn spaced<T>(items: &[T], count: usize) -> impl Iterator<Item = &T> + Clone {
    let count = count.min(items.len());
    (0..count).map(move |at| &items[at * items.len() / count])
}
