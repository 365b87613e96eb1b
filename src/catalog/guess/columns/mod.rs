//! Records split into columns: the order of the fields, and where the fixed bytes divide.

pub(super) mod redundant;
mod search;
mod steps;
mod terrain;

use std::collections::BTreeSet;

use steps::{Course, Cursor};
pub(super) use terrain::{looks_like_geometry, looks_like_json};

use super::hints::Hints;
use super::structure::{Form, Row, Structure, varied};
use super::types::Reading;
use crate::model::schema::ColumnType;

/// How many records the search reads.
const SEARCHED_ROWS: usize = 96;
/// How many positions the searches of all structures may look at.
const BUDGET: usize = 16_000;

#[derive(Debug, Clone, Copy)]
pub(super) enum Storage {
    Fixed(Reading),
    Variable,
    /// It is NULL in every sampled record.
    Unseen,
    /// DB_TRX_ID and DB_ROLL_PTR.
    System,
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
        if let Storage::Fixed(reading) = self.storage { Some(reading) } else { None }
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
        search::cheapest(&mut Course::new(structure, chosen, hints)?, &mut budget)
    };
    let found = structures.iter().filter_map(|structure| Some((cheapest(structure)?, structure)));
    let ((_, steps), structure) = found.min_by(|one, other| one.0.0.total_cmp(&other.0.0))?;
    let columns = with_values(&steps, &structure.rows);
    Some(
        with_values(&joined(&steps, &columns), &structure.rows)
            .into_iter()
            .filter(|found| !matches!(found.storage, Storage::System))
            .collect(),
    )
}

/// Splits every row. One that the columns do not use up is left to the test of the whole guess.
fn with_values<'a>(steps: &[Step], rows: &[Row<'a>]) -> Vec<Found<'a>> {
    let key_len = steps.iter().position(|step| matches!(step.storage, Storage::System)).unwrap_or(0);
    let empty = |(at, step): (usize, &Step)| Found {
        storage: step.storage,
        in_key: at < key_len,
        nullable: step.bit.is_some(),
        values: Vec::new(),
    };
    let mut columns: Vec<Found<'a>> = steps.iter().enumerate().map(empty).collect();
    for values in rows.iter().filter_map(|row| values_of(steps, row)) {
        columns.iter_mut().zip(values).for_each(|(column, value)| column.values.push(value));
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

/// Neighbours that show no boundary become one BINARY: bytes with no pattern, and bytes that are always zero.
fn joined(steps: &[Step], columns: &[Found<'_>]) -> Vec<Step> {
    let is_zero = |found: &Found<'_>| found.present().all(|value| value.bytes.iter().all(|byte| *byte == 0));
    let blank = |found: &Found<'_>| {
        let reading = found.reading().filter(|_| !found.nullable)?;
        let is_shapeless = reading.is_binary() && reading.width < 16;
        (is_shapeless || (is_zero(found) && found.values.len() > 1)).then_some((is_shapeless, reading.width))
    };
    let (mut joined, mut last): (Vec<Step>, Option<(bool, usize)>) = (Vec::new(), None);
    for (step, found) in steps.iter().zip(columns) {
        last = match (last, blank(found), joined.last_mut()) {
            (Some((kind, width)), Some((same, more)), Some(before)) if kind == same && width + more <= 255 => {
                let bytes = (width + more) as u32;
                before.storage = Storage::Fixed(Reading::new(ColumnType::Char { bytes }, width + more, 0.0));
                Some((kind, width + more))
            }
            (_, this, _) => {
                joined.push(*step);
                this
            }
        };
    }
    joined
}
