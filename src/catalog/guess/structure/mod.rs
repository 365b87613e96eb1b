//! What can be proved of COMPACT records with no definition: the size of the null bitmap, each record's lengths, and
//! where its key and its data end.

mod basis;
mod heap;
mod key;
mod solve;
mod variety;

use std::cell::Cell;
use std::cmp::Reverse;
use std::ops::RangeInclusive;

pub(super) use basis::{Basis, whole};
use heap::Slot;
pub(super) use heap::{Form, Length, SYSTEM_BYTES, is_null};
pub(super) use key::{KeyShape, NodeShape, system_doubt};
use solve::{Answer, Solver};
pub(super) use variety::{varied, varying_bits};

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
    /// MariaDB's record of the added columns' defaults. It is no row, but shows which columns can be NULL.
    pub is_metadata: bool,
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
    /// How many of the sampled pages do not add up.
    unsummed: usize,
}

/// The sampled records, and those of them that the solver can use.
struct Heap<'a> {
    slots: Vec<Slot<'a>>,
    /// How many fields MariaDB's instant ADD COLUMN has given the records that have most. Only they show every column.
    added: usize,
    /// Those whose neighbour is such a record too.
    usable: Vec<usize>,
    /// Some that are the first on their pages.
    anchors: Vec<usize>,
}

/// The structures that add up best. There are several where a byte that never changes can be part of the bitmap or a
/// length, and where the records are few.
pub(super) fn structures<'a>(leaves: &[Page<'a>], node: Option<NodeShape>) -> Vec<Structure<'a>> {
    let (heap, budget) = (Heap::new(leaves), Cell::new(BUDGET));
    let mut structures: Vec<Structure<'a>> = Vec::new();
    for null_bytes in heap.bitmap_sizes(node).take_while(|size| *size <= MOST_NULL_BYTES && budget.get() > 0) {
        structures.extend(
            heap.answers(null_bytes, &budget).iter().filter_map(|answer| heap.structure(null_bytes, answer, node)),
        );
        // A wrong structure can add up for some records, where the rest pass for having spare bytes.
        structures
            .sort_by_cached_key(|structure| (structure.unsummed, Reverse(structure.rows.len()), structure.oddness()));
        structures.truncate(KEPT_STRUCTURES);
        let Some(best) = structures.first().filter(|best| best.unsummed == 0) else { continue };
        // A larger bitmap would take in a length, which only one that never changes allows.
        if null_bytes >= best.null_bytes + 3 || (heap.usable.len() > FEW_ROWS && heap.next_byte_varies(null_bytes)) {
            break;
        }
    }
    let best = structures.first().map(|best| (best.unsummed, best.rows.len()));
    structures.retain(|structure| Some((structure.unsummed, structure.rows.len())) == best);
    structures
}

impl<'a> Heap<'a> {
    fn new(leaves: &[Page<'a>]) -> Self {
        let slots: Vec<Slot<'a>> = leaves.iter().flat_map(|page| heap::slots(*page)).collect();
        let added = slots.iter().filter(|slot| !slot.is_metadata).map(|slot| slot.added).max().unwrap_or(0);
        let is_full = |at: &usize| slots[*at].added == added;
        let full = || (0..slots.len()).filter(is_full);
        let usable = full().filter(|at| !slots[*at].has_neighbour || is_full(&(at + 1))).collect();
        let firsts: Vec<usize> = full().filter(|at| slots[*at].known_header().is_some()).collect();
        Self { anchors: spaced(&firsts, ANCHORS).copied().collect(), slots, added, usable }
    }

    fn bitmap_sizes(&self, node: Option<NodeShape>) -> RangeInclusive<usize> {
        let room = |at: &usize| self.slots[*at].known_header()?.checked_sub(self.slots[*at].fixed_header(0));
        match node {
            Some(node) if self.added > 0 => node.zeros..=node.zeros + self.added.div_ceil(8),
            // The last zero may be the length of an empty key.
            Some(node) => node.zeros.saturating_sub(usize::from(node.key.is_none()))..=node.zeros,
            None => 0..=self.anchors.iter().filter_map(room).min().unwrap_or(4),
        }
    }

    fn next_byte_varies(&self, null_bytes: usize) -> bool {
        let next_byte = |at: &usize| self.slots[*at].nulls(null_bytes + 1).first().copied();
        self.usable.iter().any(|at| next_byte(at) != next_byte(&self.usable[0]))
    }

    fn answers(&self, null_bytes: usize, budget: &Cell<usize>) -> Vec<Answer> {
        let bitmaps: Vec<&[u8]> = self.usable.iter().map(|at| self.slots[*at].nulls(null_bytes)).collect();
        let chosen = varied(&bitmaps, GAPS, |at| self.slots[self.usable[at]].is_tight);
        let chosen: Vec<usize> = chosen.into_iter().map(|at| self.usable[at]).collect();
        if chosen.is_empty() {
            return Vec::new();
        }
        Solver::new(&self.slots, (&chosen, &self.anchors), (null_bytes, varying_bits(&bitmaps)), budget).solve()
    }

    /// The records that end just where the answer says. `None` where too few do, or they have no key.
    fn structure(&self, null_bytes: usize, answer: &Answer, node: Option<NodeShape>) -> Option<Structure<'a>> {
        let exact =
            self.usable.iter().filter_map(|at| Some((&self.slots[*at], row(&self.slots, *at, null_bytes, answer)?)));
        let exact: Vec<(&Slot<'a>, Row<'a>)> =
            Some(exact.collect::<Vec<_>>()).filter(|exact| exact.len() * 8 >= self.usable.len())?;
        let has_few = exact.iter().filter(|(slot, _)| !slot.is_freed).count() < FEW_ROWS;
        // MariaDB wipes a freed record.
        let is_whole = |row: &Row<'_>| row.data.iter().any(|byte| *byte != 0);
        let kept = exact.into_iter().filter(|(slot, row)| !slot.is_freed || (has_few && is_whole(row)));
        let rows: Vec<Row<'a>> = kept.map(|(_, row)| row).collect();
        Some(Structure {
            null_bytes,
            key: KeyShape::of(&rows, node)?,
            rows,
            unsummed: self.unsummed(null_bytes, answer),
        })
    }

    /// How many pages' records do not add up to what the page says that it holds. Spare bytes play no part in that.
    fn unsummed(&self, null_bytes: usize, answer: &Answer) -> usize {
        let size = |slot: &Slot<'_>| {
            let (count, fixed) = answer.predict(slot.nulls(null_bytes));
            let variable =
                slot.lengths(null_bytes, None).take(count).map(|length| length.bytes + length.header_bytes());
            (slot.fixed_header(null_bytes) + variable.sum::<usize>()) as f64 + fixed
        };
        let adds_up = |page: &&[Slot<'_>]| {
            whole(page.iter().filter(|slot| !slot.is_freed).map(size).sum()) == Some(page[0].page.data_size())
        };
        self.slots.chunk_by(|one, _| one.has_neighbour).filter(|page| !adds_up(page)).count()
    }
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
    Some(Row { page: slot.page, origin: slot.origin, data, nulls, lengths, is_metadata: slot.is_metadata })
}
