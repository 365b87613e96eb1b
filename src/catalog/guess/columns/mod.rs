//! Records split into columns: the order of the fields, and where the fixed bytes divide.

mod join;
pub(super) mod redundant;
mod search;
mod steps;
mod terrain;

use std::collections::BTreeSet;

use join::joined;
use steps::{Course, Cursor};
pub(super) use terrain::{looks_like_geometry, looks_like_json, looks_like_reference};

use super::hints::Hints;
use super::structure::{Form, Row, Structure, varied, varying_bits};
use super::types::Reading;

/// How many records the search reads.
const SEARCHED_ROWS: usize = 96;
/// How many positions the searches of all structures may look at.
const BUDGET: usize = 16_000;
/// The bits that a null bit which varies costs. It brings a size that can be chosen freely, so with enough of them any
/// few records add up.
const FREE_SIZE: f64 = 8.0;

#[derive(Debug, Clone, Copy)]
pub(super) enum Storage {
    Fixed(Reading),
    Variable,
    /// It is NULL in every sampled record.
    Unseen,
    /// DB_TRX_ID and DB_ROLL_PTR.
    System,
}

impl Storage {
    fn reading(self) -> Option<Reading> {
        if let Self::Fixed(reading) = self { Some(reading) } else { None }
    }
}

#[derive(Debug, Clone, Copy)]
struct Step {
    storage: Storage,
    /// Its bit in the null bitmap.
    bit: Option<usize>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Value<'a> {
    pub bytes: &'a [u8],
    pub form: Form,
}

/// A column, with its value in each sampled record.
pub(super) struct Found<'a> {
    pub storage: Storage,
    pub in_key: bool,
    pub nullable: bool,
    /// Whether a secondary index was seen to hold its values.
    pub is_indexed: bool,
    pub values: Vec<Option<Value<'a>>>,
}

impl<'a> Found<'a> {
    pub fn present(&self) -> impl Iterator<Item = Value<'a>> + Clone + '_ {
        self.values.iter().flatten().copied()
    }

    pub fn has_nulls(&self) -> bool {
        self.values.iter().any(Option::is_none)
    }

    pub fn reading(&self) -> Option<Reading> {
        self.storage.reading()
    }
}

/// The likeliest columns under any of the structures. `witnesses` are records, by page and origin, that an earlier
/// guess did not fit.
pub(super) fn split<'a>(
    structures: &[Structure<'a>],
    witnesses: &BTreeSet<(u32, usize)>,
    hints: &Hints,
) -> Option<Vec<Found<'a>>> {
    let mut budget = BUDGET;
    let mut cheapest = |structure: &Structure<'a>| {
        let rows = &structure.rows;
        let bitmaps: Vec<&[u8]> = rows.iter().map(|row| row.nulls).collect();
        let mut chosen: BTreeSet<usize> = varied(&bitmaps, SEARCHED_ROWS, |_| true).into_iter().collect();
        chosen.extend((0..rows.len()).filter(|at| witnesses.contains(&(rows[*at].page.number(), rows[*at].origin))));
        let mut chosen: Vec<&Row<'_>> = chosen.into_iter().map(|at| &rows[at]).collect();
        chosen.sort_by_key(|row| row.data);
        let (cost, steps) = search::cheapest(&mut Course::new(structure, chosen, hints)?, &mut budget)?;
        Some((cost + FREE_SIZE * varying_bits(&bitmaps).len() as f64, steps))
    };
    let found = structures.iter().filter_map(|structure| Some((cheapest(structure)?, structure)));
    let ((_, steps), structure) = found.min_by(|one, other| one.0.0.total_cmp(&other.0.0))?;
    let steps = joined(&steps, &with_values(&steps, &structure.rows, hints));
    let mut columns = with_values(&steps, &structure.rows, hints);
    columns.retain(|found| !matches!(found.storage, Storage::System));
    Some(columns)
}

/// Splits every row. One that the columns do not use up is left to the test of the whole guess.
fn with_values<'a>(steps: &[Step], rows: &[Row<'a>], hints: &Hints) -> Vec<Found<'a>> {
    let key_len = steps.iter().position(|step| matches!(step.storage, Storage::System)).unwrap_or(0);
    let empty = |(at, step): (usize, &Step)| Found {
        storage: step.storage,
        in_key: at < key_len,
        nullable: step.bit.is_some(),
        is_indexed: false,
        values: Vec::new(),
    };
    let mut columns: Vec<Found<'a>> = steps.iter().enumerate().map(empty).collect();
    let mut records = Vec::new();
    for row in rows.iter().filter(|row| !row.is_metadata) {
        let Some(values) = values_of(steps, row) else { continue };
        columns.iter_mut().zip(values).for_each(|(column, value)| column.values.push(value));
        records.push(row.data);
    }
    for column in columns.iter_mut().filter(|column| column.reading().is_some()) {
        let values = records.iter().zip(&column.values).filter_map(|(record, value)| Some((*record, (*value)?.bytes)));
        column.is_indexed = hints.is_indexed(values);
    }
    columns
}

fn values_of<'a>(steps: &[Step], row: &Row<'a>) -> Option<Vec<Option<Value<'a>>>> {
    let (mut cursor, mut values) = (Cursor::default(), Vec::with_capacity(steps.len()));
    for step in steps {
        let (after, size) = cursor.after(step, row);
        let form = if after.lengths > cursor.lengths {
            row.lengths.get(usize::from(cursor.lengths))?.form
        } else {
            Form::Short
        };
        let bytes = row.data.get(cursor.offset.into()..after.offset.into())?;
        values.push(size.map(|_| Value { bytes, form }));
        cursor = after;
    }
    (usize::from(cursor.offset) == row.data.len()).then_some(values)
}
