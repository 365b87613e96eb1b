//! How many lengths each record has, found by making the records' sizes add up.
//!
//! The gap between two origins holds one record's data and the next one's header. Once it is known which fields are
//! variable, what is left of each gap is linear in the null bits. So the search flips fields between fixed and
//! variable until a least-squares fit leaves nothing over. A record that was put in the place of a larger one has spare
//! bytes after it, so the gaps that fit worst are set aside, a few at a time.

use std::cell::Cell;
use std::collections::BTreeSet;

use super::basis::{Basis, EPSILON};
use super::heap::{Slot, is_null, text_bytes};

/// What it costs to give a record a length that it has no room for, or a first record the wrong header.
const IMPOSSIBLE: f64 = 60.0;
const MOST_LENGTHS: usize = 1024;
const TRIMMING_ROUNDS: usize = 20;
/// Where a few records leave many answers: how many are looked round, and how many are kept.
const FOLLOWED_ANSWERS: usize = 24;
const KEPT_ANSWERS: usize = 6;

/// Which fields are variable.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Variables {
    /// How many are never NULL.
    required: usize,
    /// For each null bit that varies, whether its field is.
    nullable: Vec<bool>,
}

/// A structure under which the sizes add up.
pub(super) struct Answer {
    variables: Variables,
    bits: Vec<usize>,
    /// The fixed bytes of every record, and then of each varying bit's field.
    sizes: Vec<f64>,
}

impl Answer {
    /// The count of lengths and of fixed bytes in a record with this bitmap.
    pub fn predict(&self, nulls: &[u8]) -> (usize, f64) {
        let present = self.bits.iter().enumerate().filter(|(_, bit)| !is_null(nulls, **bit));
        present.fold((self.variables.required, self.sizes[0]), |(count, size), (at, _)| {
            (count + usize::from(self.variables.nullable[at]), size + self.sizes[1 + at])
        })
    }
}

/// One record, ready to be asked what any count of lengths would mean.
struct Reading {
    /// The varying bits, by their positions in the list of them, whose fields are not NULL.
    present: Vec<usize>,
    /// For each count of lengths: the bytes of data that they give, and the size of the header.
    totals: Vec<(f64, f64)>,
}

impl Reading {
    fn new(slot: &Slot<'_>, null_bytes: usize, bits: &[usize]) -> Self {
        let mut totals = vec![(0.0, slot.fixed_header(null_bytes) as f64)];
        for length in slot.lengths(null_bytes, None).take(MOST_LENGTHS) {
            let (data, header) = totals[totals.len() - 1];
            totals.push((data + length.bytes as f64, header + length.header_bytes() as f64));
        }
        Self { present: (0..bits.len()).filter(|at| !is_null(slot.nulls(null_bytes), bits[*at])).collect(), totals }
    }

    /// The data and the header, and how many of the lengths cannot be.
    fn under(&self, variables: &Variables) -> (f64, f64, f64) {
        let count = variables.required + self.present.iter().filter(|at| variables.nullable[**at]).count();
        let possible = count.min(self.totals.len() - 1);
        let ((data, header), excess) = (self.totals[possible], (count - possible) as f64);
        (data, header + excess, excess)
    }
}

struct Gap {
    bytes: f64,
    /// How many of them look like text.
    text: usize,
    record: Reading,
    neighbour: Option<Reading>,
    is_tight: bool,
}

pub(super) struct Solver<'a> {
    bits: Vec<usize>,
    gaps: Vec<Gap>,
    /// First records, with their headers' sizes.
    anchors: Vec<(Reading, f64)>,
    basis: Basis,
    /// The arithmetic that is left to spend, which bounds the time on any input.
    budget: &'a Cell<usize>,
}

impl<'a> Solver<'a> {
    /// `chosen` are the positions in `slots` of the records whose gaps are used.
    pub fn new(
        slots: &[Slot<'_>],
        (chosen, anchors): (&[usize], &[usize]),
        (null_bytes, bits): (usize, Vec<usize>),
        budget: &'a Cell<usize>,
    ) -> Self {
        let read = |at: usize| Reading::new(&slots[at], null_bytes, &bits);
        let gap = |&at: &usize| Gap {
            bytes: slots[at].gap() as f64,
            text: text_bytes(slots[at].page.slice(slots[at].origin, slots[at].gap()).unwrap_or_default()),
            record: read(at),
            neighbour: slots[at].has_neighbour.then(|| read(at + 1)),
            is_tight: slots[at].is_tight,
        };
        let gaps: Vec<Gap> = chosen.iter().map(gap).collect();
        let anchors = anchors.iter().filter_map(|at| Some((read(*at), slots[*at].known_header()? as f64))).collect();
        Self { basis: basis_of(&gaps, bits.len()), bits, gaps, anchors, budget }
    }

    pub fn solve(mut self) -> Vec<Answer> {
        let (all, mut best) = (self.gaps.len(), None);
        for round in 0..TRIMMING_ROUNDS {
            let fresh = [false, true].into_iter().filter(|_| round % 4 == 0).map(|each| self.start(each));
            let found = best.take().into_iter().chain(fresh).map(|start| self.descend(start));
            let Some((misfit, variables)) = found.min_by(|one, other| one.0.total_cmp(&other.0)) else { break };
            if misfit < EPSILON {
                return self.with_equals(variables).into_iter().map(|variables| self.answer(variables)).collect();
            }
            if !self.set_worst_aside(&variables) || self.gaps.len() * 8 < all || self.budget.get() == 0 {
                break;
            }
            best = Some(variables);
        }
        Vec::new()
    }

    /// Every nullable field fixed, or every one variable, and as many others as suit the first records.
    fn start(&self, each: bool) -> Variables {
        let with = |required: usize| Variables { required, nullable: vec![each; self.bits.len()] };
        let most = self.gaps.iter().map(|gap| gap.record.totals.len()).min().unwrap_or(1);
        let cost = |variables: &Variables| self.anchor_misfit(variables) as u64;
        (0..most).map(with).min_by_key(cost).unwrap_or_else(|| with(0))
    }

    fn descend(&self, start: Variables) -> (f64, Variables) {
        let mut best = (self.misfit(&start), start);
        let mut is_stuck = false;
        while best.0 >= EPSILON && self.budget.get() > 0 {
            let before = best.0;
            for bit in 0..=self.bits.len() {
                for moved in moves(&best.1, bit, is_stuck) {
                    let misfit = self.misfit(&moved);
                    if misfit < best.0 - EPSILON {
                        best = (misfit, moved);
                    }
                }
            }
            if best.0 == before && is_stuck {
                break;
            }
            is_stuck = best.0 == before;
        }
        best
    }

    /// The answer, and where the records are few, others that fit as well. Those whose lengths come nearest to the
    /// amounts of text in the records are followed first, and kept.
    fn with_equals(&self, first: Variables) -> Vec<Variables> {
        if self.gaps.len() > 4 * self.basis.rank() {
            return vec![first];
        }
        let headers = |variables: &Variables| -> Vec<u32> {
            self.gaps.iter().map(|gap| gap.record.under(variables).1 as u32).collect()
        };
        let oddness = |variables: &Variables| -> usize {
            self.gaps.iter().map(|gap| gap.text.abs_diff(gap.record.under(variables).0 as usize)).sum()
        };
        let mut seen = BTreeSet::from([headers(&first)]);
        let (mut open, mut followed) = (BTreeSet::from([(oddness(&first), first)]), BTreeSet::new());
        while let Some(next) = open.pop_first().filter(|_| followed.len() < FOLLOWED_ANSWERS) {
            for moved in (0..=self.bits.len()).flat_map(|bit| moves(&next.1, bit, true)) {
                if self.misfit(&moved) < EPSILON && seen.insert(headers(&moved)) {
                    open.insert((oddness(&moved), moved));
                }
            }
            followed.insert(next);
        }
        followed.into_iter().take(KEPT_ANSWERS).map(|(_, variables)| variables).collect()
    }

    /// What each gap leaves for fixed fields, and the count of impossible lengths.
    fn fixed_bytes(&self, variables: &Variables) -> (Vec<f64>, f64) {
        let mut impossible = 0.0;
        let left = |gap: &Gap| {
            let (data, _, excess) = gap.record.under(variables);
            impossible += excess;
            gap.bytes - data - gap.neighbour.as_ref().map_or(0.0, |neighbour| neighbour.under(variables).1)
        };
        (self.gaps.iter().map(left).collect(), impossible)
    }

    fn anchor_misfit(&self, variables: &Variables) -> f64 {
        self.anchors.iter().map(|(record, header)| (record.under(variables).1 - header).abs()).sum()
    }

    fn misfit(&self, variables: &Variables) -> f64 {
        let Some(left) = self.budget.get().checked_sub((8 + self.gaps.len()) * (8 + self.bits.len())) else {
            self.budget.set(0);
            return f64::MAX;
        };
        self.budget.set(left);
        let (mut residuals, impossible) = self.fixed_bytes(variables);
        self.basis.leave_residuals(&mut residuals);
        let total: f64 = residuals.iter().map(|residual| residual.abs()).sum();
        total + IMPOSSIBLE * (impossible + self.anchor_misfit(variables))
    }

    /// Drops the gaps that are furthest off, and says whether it did. A tight page has no spare bytes, so its gaps are
    /// off only where a length of one byte was taken for two, which is far off and rare.
    fn set_worst_aside(&mut self, variables: &Variables) -> bool {
        let (mut residuals, _) = self.fixed_bytes(variables);
        self.basis.leave_residuals(&mut residuals);
        let suspicion = |(gap, residual): (&Gap, &f64)| match gap.record.under(variables).2 > 0.0 {
            true => f64::MAX,
            false if *residual < -64.0 || !gap.is_tight => residual.max(-residual / 2.0),
            false => residual.abs() / 8.0,
        };
        let suspicions: Vec<f64> = self.gaps.iter().zip(&residuals).map(suspicion).collect();
        let mut sorted = suspicions.clone();
        sorted.sort_by(f64::total_cmp);
        let worst = sorted.iter().rfind(|suspicion| **suspicion < f64::MAX).copied().unwrap_or(0.0);
        let bar = sorted[sorted.len() * 7 / 8].max(worst / 16.0).max(EPSILON);
        let (before, mut suspicions) = (self.gaps.len(), suspicions.into_iter());
        self.gaps.retain(|_| suspicions.next().is_some_and(|suspicion| suspicion < bar));
        self.anchors.retain(|(record, header)| record.totals.iter().any(|(_, possible)| possible == header));
        self.basis = basis_of(&self.gaps, self.bits.len());
        (1..before).contains(&self.gaps.len())
    }

    fn answer(&self, variables: Variables) -> Answer {
        Answer { sizes: self.basis.shares(&self.fixed_bytes(&variables).0), variables, bits: self.bits.clone() }
    }
}

fn basis_of(gaps: &[Gap], bits: usize) -> Basis {
    let column =
        |bit: usize| gaps.iter().map(|gap| f64::from(gap.record.present.binary_search(&bit).is_ok())).collect();
    Basis::new(std::iter::once(vec![1.0; gaps.len()]).chain((0..bits).map(column)).collect())
}

/// Flips one bit's field, or none, with one required field more or fewer; with `in_pairs`, also flips it with another.
fn moves(from: &Variables, bit: usize, in_pairs: bool) -> Vec<Variables> {
    let flipped = |from: &Variables, bit: usize| {
        let mut moved = from.clone();
        moved.nullable.get_mut(bit).into_iter().for_each(|is_variable| *is_variable ^= true);
        moved
    };
    let one = flipped(from, bit);
    let counts = [from.required.checked_sub(1), Some(from.required), Some(from.required + 1)];
    let mut moves: Vec<Variables> =
        counts.into_iter().flatten().map(|required| Variables { required, ..one.clone() }).collect();
    let others = (bit + 1..from.nullable.len()).filter(|other| in_pairs && from.nullable[*other] != from.nullable[bit]);
    moves.extend(others.map(|other| flipped(&one, other)));
    moves
}
