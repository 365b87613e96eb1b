//! What can be proved of COMPACT records with no definition: the size of the null bitmap, each record's lengths, and
//! where its key and its data end.

mod basis;
mod heap;
mod key;
mod solve;

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};

pub(super) use basis::{Basis, whole};
use heap::Slot;
pub(super) use heap::{Form, Length, SYSTEM_BYTES, is_null};
pub(super) use key::{KeyShape, NodeShape, system_doubt};
use solve::{Answer, Solver};

use super::spaced;
use crate::format::page::Page;

/// For InnoDB's 1,017 columns.
const MOST_NULL_BYTES: usize = 128;
/// How many gaps between records the solver is given, and how many first records.
const GAPS: usize = 360;
const ANCHORS: usize = 48;
/// The multiplications that all solving may take: about half a second.
const BUDGET: usize = 400_000_000;
/// With fewer rows than this, freed records count too.
const FEW_ROWS: usize = 16;
/// How many structures go on to be split into columns.
const KEPT_STRUCTURES: usize = 5;

/// A record whose size adds up.
pub(super) struct Row<'a> {
    pub page: Page<'a>,
    pub origin: usize,
    pub data: &'a [u8],
    pub nulls: &'a [u8],
    /// Those of the variable fields that are not NULL, in order.
    pub lengths: Vec<Length>,
}

impl Row<'_> {
    pub fn fixed_bytes(&self) -> usize {
        self.data.len() - self.lengths.iter().map(|length| length.bytes).sum::<usize>()
    }
}

/// One way to read the sampled records.
pub(super) struct Structure<'a> {
    pub null_bytes: usize,
    pub key: KeyShape,
    pub rows: Vec<Row<'a>>,
}

/// Every structure that was found to add up. There are several where a byte that never changes can be part of the
/// bitmap or a length, and where the records are few.
pub(super) fn structures<'a>(leaves: &[Page<'a>], node: Option<NodeShape>) -> Vec<Structure<'a>> {
    let slots: Vec<Slot<'a>> = leaves.iter().flat_map(|page| heap::slots(*page)).collect();
    // Of MariaDB's records, those with the most fields show every column.
    let added = slots.iter().filter(|slot| !slot.is_metadata).map(|slot| slot.added).max().unwrap_or(0);
    let is_full = |at: usize| slots[at].added == added && !slots[at].is_metadata;
    let usable: Vec<usize> =
        (0..slots.len()).filter(|at| is_full(*at) && (!slots[*at].has_neighbour || is_full(at + 1))).collect();
    let anchors: Vec<usize> =
        (0..slots.len()).filter(|at| is_full(*at) && slots[*at].known_header().is_some()).collect();
    let anchors: Vec<usize> = spaced(&anchors, ANCHORS).copied().collect();

    let room = anchors.iter().filter_map(|at| slots[*at].known_header()?.checked_sub(slots[*at].fixed_header(0))).min();
    let sizes = match node {
        Some(node) if added > 0 => node.zeros..=node.zeros + added.div_ceil(8),
        // A key's length is seldom zero.
        Some(node) => node.zeros.saturating_sub(usize::from(node.key.is_none() && node.header > 0))..=node.zeros,
        None => 0..=room.unwrap_or(4),
    };
    let (budget, mut structures) = (Cell::new(BUDGET), Vec::new());
    for null_bytes in sizes.take_while(|size| *size <= MOST_NULL_BYTES && budget.get() > 0) {
        let bitmaps: Vec<&[u8]> = usable.iter().map(|at| slots[*at].nulls(null_bytes)).collect();
        let mut chosen = varied(&bitmaps, GAPS, |at| slots[usable[at]].is_tight);
        chosen.iter_mut().for_each(|at| *at = usable[*at]);
        if chosen.is_empty() {
            break;
        }
        let solver = Solver::new(&slots, (&chosen, &anchors), (null_bytes, varying_bits(&bitmaps)), &budget);
        for rows in solver.solve().iter().filter_map(|answer| rows(&slots, &usable, null_bytes, answer)) {
            structures.extend(KeyShape::of(&rows, node).map(|key| Structure { null_bytes, key, rows }));
        }
        // A larger bitmap would take in a length, which only one that never changes allows.
        let next_byte = |at: &usize| slots[*at].nulls(null_bytes + 1).first().copied();
        if !structures.is_empty()
            && usable.len() > FEW_ROWS
            && usable.iter().any(|at| next_byte(at) != next_byte(&usable[0]))
        {
                        break;
        }
    }
    best_of(structures)
}

/// A wrong structure can add up for some records, where the rest pass for having spare bytes. The right one has most.
fn best_of(mut structures: Vec<Structure<'_>>) -> Vec<Structure<'_>> {
    let most = structures.iter().map(|structure| structure.rows.len()).max().unwrap_or(0);
    structures.retain(|structure| structure.rows.len() == most);
    if structures.len() > 1 {
        structures.sort_by_cached_key(Structure::oddness);
    }
    structures.truncate(KEPT_STRUCTURES);
    structures
}

impl Structure<'_> {
    /// Real variable fields mostly hold the record's text, and real bitmaps have few bits that are always set.
    fn oddness(&self) -> usize {
        let rows = spaced(&self.rows, FEW_ROWS);
        let misplaced = |row: &Row<'_>| heap::text_bytes(row.data).abs_diff(row.data.len() - row.fixed_bytes());
        let unseen = (0..8 * self.null_bytes).filter(|bit| rows.clone().all(|row| is_null(row.nulls, *bit))).count();
        rows.clone().map(misplaced).sum::<usize>() + 2 * unseen * rows.count()
    }
}

fn varying_bits(bitmaps: &[&[u8]]) -> Vec<usize> {
    let first = bitmaps.first().copied().unwrap_or_default();
    (0..8 * first.len())
        .filter(|bit| bitmaps.iter().any(|nulls| is_null(nulls, *bit) != is_null(first, *bit)))
        .collect()
}

/// The positions of about `count` records: some of each bitmap, the rarest bits first, and then an even spread.
pub(super) fn varied(bitmaps: &[&[u8]], count: usize, is_preferred: impl Fn(usize) -> bool) -> Vec<usize> {
    if bitmaps.len() <= count {
        return (0..bitmaps.len()).collect();
    }
    let (preferred, others): (Vec<usize>, Vec<usize>) = (0..bitmaps.len()).partition(|at| is_preferred(*at));
    let mut alike: BTreeMap<&[u8], Vec<usize>> = BTreeMap::new();
    preferred.iter().chain(&others).for_each(|at| alike.entry(bitmaps[*at]).or_default().push(*at));

    let mut chosen = BTreeSet::new();
    let kinds: Vec<&[u8]> = alike.keys().copied().collect();
    for (bit, is_set) in varying_bits(&kinds).into_iter().flat_map(|bit| [(bit, true), (bit, false)]) {
        let having =
            || alike.iter().filter(|(nulls, _)| is_null(nulls, bit) == is_set).flat_map(|(_, all)| all.iter().take(6));
        let lacking = 6usize.saturating_sub(having().filter(|at| chosen.contains(*at)).count());
        chosen.extend(spaced(&having().copied().collect::<Vec<_>>(), lacking));
    }
    let each = (count / 2 / kinds.len()).clamp(1, 3);
    spaced(&kinds, count / 2).for_each(|nulls| chosen.extend(alike[nulls].iter().take(each)));
    chosen.extend(spaced(&preferred, count.saturating_sub(chosen.len()).max(count / 3)));
    chosen.extend(spaced(&others, count.saturating_sub(chosen.len())));
    chosen.into_iter().collect()
}

/// The records that end just where the answer says. `None` where too few do.
fn rows<'a>(slots: &[Slot<'a>], usable: &[usize], null_bytes: usize, answer: &Answer) -> Option<Vec<Row<'a>>> {
    let exact: Vec<(usize, Row<'a>)> =
        usable.iter().filter_map(|at| Some((*at, row(slots, *at, null_bytes, answer)?))).collect();
    let tight = usable.iter().filter(|at| slots[**at].is_tight).count();
    if exact.len() * 5 < usable.len() || exact.iter().filter(|(at, _)| slots[*at].is_tight).count() * 10 < tight * 8 {
        return None;
    }
    let has_few = exact.iter().filter(|(at, _)| !slots[*at].is_freed).count() < FEW_ROWS;
    // MariaDB wipes a freed record, and a compressed page wipes its transaction.
    let is_whole = |row: &Row<'_>| row.data.iter().any(|byte| *byte != 0);
    let kept = exact.into_iter().filter(|(at, row)| !slots[*at].is_freed || (has_few && is_whole(row)));
    Some(kept.map(|(_, row)| row).collect())
}

fn row<'a>(slots: &[Slot<'a>], at: usize, null_bytes: usize, answer: &Answer) -> Option<Row<'a>> {
    let lengths_of = |slot: &Slot<'_>, narrow: Option<usize>| {
        let count = answer.predict(slot.nulls(null_bytes)).0;
        Some(slot.lengths(null_bytes, narrow).take(count).collect::<Vec<_>>()).filter(|lengths| lengths.len() == count)
    };
    let (slot, nulls) = (&slots[at], slots[at].nulls(null_bytes));
    let next_header = match slots.get(at + 1).filter(|_| slot.has_neighbour) {
        Some(next) => {
            next.fixed_header(null_bytes) + lengths_of(next, None)?.into_iter().map(Length::header_bytes).sum::<usize>()
        }
        None => 0,
    };
    let (count, fixed) = answer.predict(nulls);
    let fixed = whole(fixed).filter(|fixed| *fixed >= SYSTEM_BYTES)?;
    let data = slot.page.slice(slot.origin, slot.gap().checked_sub(next_header)?)?;
    let adds_up =
        |lengths: &Vec<Length>| fixed + lengths.iter().map(|length| length.bytes).sum::<usize>() == data.len();
    let wide = slot.lengths(null_bytes, None).take(count).enumerate().filter(|(_, length)| length.header_bytes() == 2);
    let readings = std::iter::once(None).chain(wide.map(|(number, _)| Some(number)));
    let lengths = readings.filter_map(|narrow| lengths_of(slot, narrow)).find(adds_up)?;
    Some(Row { page: slot.page, origin: slot.origin, data, nulls, lengths })
}
