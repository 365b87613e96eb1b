//! The columns that could come next, part of the way through the records.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::Rc;

use super::terrain::{Terrain, variable_cost};
use super::{Hints, Step, Storage};
use crate::catalog::guess::structure::{Basis, KeyShape, Row, SYSTEM_BYTES, Structure, is_null, whole};
use crate::catalog::guess::types::{DRAWS, Reading, Values, Widths, number};

/// The bits that a column which is NULL in every record costs.
const ALWAYS_NULL: f64 = 4.0;
/// The bits saved by a column that grows from row to row, as ids and times of creation do.
const RISING: f64 = 4.0;
/// For each byte of required columns that follows it, what a nullable column costs. It only settles ties.
const NULLABLE_FIRST: f64 = 0.05;

/// How far one record has been read.
#[derive(Clone, Copy, Default, Hash)]
pub(super) struct Cursor {
    pub offset: u16,
    /// How many of its lengths are used.
    pub lengths: u16,
    /// How many bytes of fixed fields are behind it.
    pub fixed: u16,
}

/// How far all records have been read.
#[derive(Clone, Hash)]
pub(super) struct Position {
    pub cursors: Vec<Cursor>,
    /// The next bit of the null bitmap.
    bit: usize,
    /// The bytes and the variable fields so far that are never NULL.
    fixed: usize,
    variable: usize,
    is_past_key: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Bit {
    NeverSet,
    AlwaysSet,
    Varies,
}

/// The records to be split, and what their structure says of the fields.
pub(super) struct Course<'a> {
    rows: Vec<&'a Row<'a>>,
    terrains: Vec<Terrain>,
    key: KeyShape,
    /// Up to the last bit that the table must have.
    bits: Vec<Bit>,
    /// A constant, and then the bits from the last to the first.
    basis: Basis,
    /// The fixed bytes and the variable fields that are never NULL, where the records tell.
    totals: Option<(usize, usize)>,
    hints: &'a Hints,
    /// The readings at each place that was looked at, with their costs net of the plain bytes.
    known: HashMap<u64, Rc<[Reading]>>,
}

pub(super) fn fingerprint(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

impl Cursor {
    /// The cursor after a column, and the bytes of its value; `None` for NULL.
    pub fn after(self, step: &Step, row: &Row<'_>) -> (Self, Option<usize>) {
        let (bytes, lengths, fixed) = match step.storage {
            _ if step.bit.is_some_and(|bit| is_null(row.nulls, bit)) => return (self, None),
            Storage::Unseen => return (self, None),
            Storage::Variable => (row.lengths.get(usize::from(self.lengths)).map_or(0, |length| length.bytes), 1, 0),
            Storage::Fixed(reading) => (reading.width, 0, reading.width),
            Storage::System => (SYSTEM_BYTES, 0, SYSTEM_BYTES),
        };
        let add = |to: u16, more: usize| to.saturating_add(more as u16);
        (
            Self {
                offset: add(self.offset, bytes),
                lengths: add(self.lengths, lengths),
                fixed: add(self.fixed, fixed),
            },
            Some(bytes),
        )
    }
}

impl<'a> Course<'a> {
    /// `None` where the records' sizes allow no columns at all.
    pub fn new(structure: &Structure<'_>, rows: Vec<&'a Row<'a>>, hints: &'a Hints) -> Option<Self> {
        let bit_of = |bit: usize| match rows.iter().filter(|row| is_null(row.nulls, bit)).count() {
            0 => Bit::NeverSet,
            count if count == rows.len() => Bit::AlwaysSet,
            _ => Bit::Varies,
        };
        let mut bits: Vec<Bit> = (0..8 * structure.null_bytes).map(bit_of).collect();
        while bits.len() % 8 != 1 && bits.pop_if(|bit| *bit == Bit::NeverSet).is_some() {}

        let present = |bit: usize| {
            rows.iter().map(|row| f64::from(bits[bit] == Bit::Varies && !is_null(row.nulls, bit))).collect()
        };
        let mut columns: Vec<Vec<f64>> = (0..bits.len()).map(present).collect();
        columns.push(vec![1.0; rows.len()]);
        let constant_last = Basis::new(columns.clone());
        let total = |of: fn(&Row<'_>) -> usize| {
            constant_last.share(bits.len(), &rows.iter().map(|row| of(row) as f64).collect::<Vec<_>>())
        };
        let totals = match total(|row| row.fixed_bytes()).zip(total(|row| row.lengths.len())) {
            Some((fixed, variable)) => Some((whole(fixed)?, whole(variable)?)),
            None => None,
        };
        columns.reverse();
        let (terrains, basis) = (Terrain::of_all(&rows), Basis::new(columns));
        Some(Self { rows, terrains, key: structure.key, bits, basis, totals, hints, known: HashMap::new() })
    }

    pub fn start(&self) -> Position {
        Position {
            cursors: vec![Cursor::default(); self.rows.len()],
            bit: 0,
            fixed: 0,
            variable: 0,
            is_past_key: false,
        }
    }

    pub fn after(&self, from: &Position, step: &Step) -> Position {
        let cursors = from.cursors.iter().zip(&self.rows).map(|(cursor, row)| cursor.after(step, row).0).collect();
        let mut to = Position { cursors, bit: from.bit + usize::from(step.bit.is_some()), ..*from };
        match step.storage {
            _ if step.bit.is_some_and(|bit| self.bits[bit] != Bit::NeverSet) => {}
            Storage::Fixed(reading) => to.fixed += reading.width,
            Storage::Variable => to.variable += 1,
            Storage::System => (to.fixed, to.is_past_key) = (to.fixed + SYSTEM_BYTES, true),
            Storage::Unseen => {}
        }
        to
    }

    pub fn is_end(&self, at: &Position) -> bool {
        let is_read = |(cursor, row): (&Cursor, &&Row<'_>)| {
            usize::from(cursor.offset) == row.data.len() && usize::from(cursor.lengths) == row.lengths.len()
        };
        at.is_past_key && at.bit == self.bits.len() && at.cursors.iter().zip(&self.rows).all(is_read)
    }

    /// Each possible column, with its cost and the least number of bytes that it takes.
    pub fn steps(&mut self, at: &Position) -> Vec<(Step, f64, usize)> {
        let all: Vec<usize> = (0..self.rows.len()).collect();
        let (fixed_left, variable_left) = self.left(at);
        // The system fields take their bytes whether or not every record has them left.
        if fixed_left.iter().chain(&variable_left).any(|left| *left < 0.0) {
            return Vec::new();
        }
        let least = |left: &[f64]| left.iter().copied().fold(f64::MAX, f64::min).max(0.0) as usize;
        let mut room = (least(&fixed_left), least(&variable_left));
        let limit = if at.is_past_key { self.totals } else { Some((self.key.fixed, self.key.variable)) };
        if let Some((fixed, variable)) = limit {
            room = (room.0.min(fixed.saturating_sub(at.fixed)), room.1.min(variable.saturating_sub(at.variable)));
        }
        let next_bit = self.bits.get(at.bit).copied().filter(|_| at.is_past_key);
        if !at.is_past_key && room == (0, 0) {
            return vec![(Step { storage: Storage::System, bit: None }, 0.0, SYSTEM_BYTES)];
        }
        if next_bit == Some(Bit::AlwaysSet) {
            return vec![(Step { storage: Storage::Unseen, bit: Some(at.bit) }, ALWAYS_NULL, 0)];
        }
        // A bit that is never set belongs to some column, and it reads the same whichever that is.
        let spare_bit = (next_bit == Some(Bit::NeverSet)).then_some(at.bit);
        let mut steps = self.columns(at, &all, spare_bit, (Some(Widths::UpTo(room.0)), room.1 > 0));
        if at.variable == 0 && at.fixed == 0 && self.key == (KeyShape { fixed: 6, variable: 0 }) {
            steps.extend(self.row_id(at, &all));
        }
        if next_bit == Some(Bit::Varies) {
            let early = NULLABLE_FIRST * (room.0 + 4 * room.1) as f64;
            let nullable = self.nullable_columns(at, &fixed_left, &variable_left);
            steps.extend(nullable.into_iter().map(|(step, cost, bytes)| (step, cost + early, bytes)));
        }
        steps
    }

    /// Each record's fixed bytes and variable fields that are still to be read.
    fn left(&self, at: &Position) -> (Vec<f64>, Vec<f64>) {
        let left = |(cursor, row): (&Cursor, &&Row<'_>)| {
            (row.fixed_bytes() as f64 - f64::from(cursor.fixed), row.lengths.len() as f64 - f64::from(cursor.lengths))
        };
        at.cursors.iter().zip(&self.rows).map(left).unzip()
    }

    /// The sizes that are left give the next nullable field's, unless later bits always go with its own.
    fn nullable_columns(
        &mut self,
        at: &Position,
        fixed_left: &[f64],
        variable_left: &[f64],
    ) -> Vec<(Step, f64, usize)> {
        let having: Vec<usize> = (0..self.rows.len()).filter(|row| !is_null(self.rows[*row].nulls, at.bit)).collect();
        let least = |left: &[f64]| having.iter().map(|row| left[*row].max(0.0) as usize).min().unwrap_or(0);
        let (room, has_length) = (least(fixed_left), least(variable_left) > 0);
        let share = |left: &[f64]| self.basis.share(self.bits.len() - at.bit, left).map(whole);
        let allowed = match (share(fixed_left), share(variable_left)) {
            (Some(Some(0)), Some(Some(1))) => (None, has_length),
            (Some(Some(width)), Some(Some(0))) if width <= room => (Some(Widths::Exactly(width)), false),
            (None, None) => (Some(Widths::UpTo(room)), has_length),
            _ => (None, false),
        };
        self.columns(at, &having, Some(at.bit), allowed)
    }

    fn columns(
        &mut self,
        at: &Position,
        having: &[usize],
        bit: Option<usize>,
        (widths, can_be_variable): (Option<Widths>, bool),
    ) -> Vec<(Step, f64, usize)> {
        let readings = widths.map(|widths| self.readings(at, having, widths)).unwrap_or_default();
        let fixed = |reading: &Reading| (Step { storage: Storage::Fixed(*reading), bit }, reading.cost, reading.width);
        let mut steps: Vec<_> = readings.iter().map(fixed).collect();
        if can_be_variable {
            let place = |&row: &usize| {
                let Cursor { offset, lengths, .. } = at.cursors[row];
                (self.rows[row], &self.terrains[row], usize::from(offset), self.rows[row].lengths[usize::from(lengths)])
            };
            let places: Vec<_> = having.iter().map(place).collect();
            let shortest = places.iter().map(|(.., length)| length.bytes).min().unwrap_or(0);
            let cost = variable_cost(&places, self.draws(having), having.len() as f64 / self.rows.len() as f64);
            steps.push((Step { storage: Storage::Variable, bit }, cost, shortest.clamp(1, 64)));
        }
        steps
    }

    /// A column's part of the typical rows. One that is nearly always NULL still gets a few values to be judged by.
    fn draws(&self, having: &[usize]) -> f64 {
        let (count, total) = (having.len() as f64, self.rows.len() as f64);
        (count * DRAWS.min(total) / total).max(count.min(3.0))
    }

    fn values(&self, at: &Position, having: &[usize]) -> Values<'a> {
        let onward = |row: &usize| &self.rows[*row].data[usize::from(at.cursors[*row].offset)..];
        Values { each: having.iter().map(onward).collect(), draws: self.draws(having) }
    }

    /// The best reading of each width.
    fn readings(&mut self, at: &Position, having: &[usize], widths: Widths) -> Rc<[Reading]> {
        let place = fingerprint((having, widths, having.iter().map(|row| at.cursors[*row].offset).collect::<Vec<_>>()));
        if let Some(known) = self.known.get(&place) {
            return known.clone();
        }
        let values = self.values(at, having);
        let mut readings = values.readings(widths);
        readings.sort_by_key(|reading| reading.width);
        readings.dedup_by_key(|reading| reading.width);
        let readings: Rc<[Reading]> =
            readings.into_iter().map(|reading| self.net(reading, at, having, &values)).collect();
        self.known.insert(place, readings.clone());
        readings
    }

    fn row_id(&self, at: &Position, all: &[usize]) -> Option<(Step, f64, usize)> {
        let values = self.values(at, all);
        let reading = self.net(values.as_row_id()?, at, all, &values);
        Some((Step { storage: Storage::Fixed(reading), bit: None }, reading.cost, reading.width))
    }

    /// The reading with its cost counted against the plain bytes, and with what else speaks for a column here.
    fn net(&self, reading: Reading, at: &Position, having: &[usize], values: &Values<'_>) -> Reading {
        let plain = |row: &usize| self.terrains[*row].plain_bits(at.cursors[*row].offset.into(), reading.width);
        let plain = having.iter().map(plain).sum::<f64>() * values.draws / having.len() as f64;
        let records = having.iter().map(|row| self.rows[*row].data);
        let mut saved = self.hints.saving(records.zip(values.each.iter().map(|value| &value[..reading.width])));
        if (4..=8).contains(&reading.width) && is_rising(values, reading.width) {
            saved += RISING * having.len() as f64 / self.rows.len() as f64;
        }
        Reading { cost: reading.cost - plain - saved, ..reading }
    }
}

/// The rows are in the order of their keys. A few may have been written out of turn.
fn is_rising(values: &Values<'_>, width: usize) -> bool {
    let steps = || values.each.windows(2).map(|pair| number(&pair[1][..width]).cmp(&number(&pair[0][..width])));
    let (rises, falls) = (steps().filter(|step| step.is_gt()).count(), steps().filter(|step| step.is_lt()).count());
    rises >= 8 && falls * 12 <= rises
}
