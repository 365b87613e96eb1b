//! How the pages differ from a definition that does not fit them, as when it is a migration or two out of date.
//!
//! The columns are guessed, and lined up with the definition's fields at the least cost, as two texts are compared.

use super::columns::{Found, Storage};
use super::types::Reading;
use crate::format::record::{Field, Layout};
use crate::model::schema::{Column, ColumnType};
use crate::model::value::text_of;
use crate::support::text::{counted, quoted_name};

/// With more differences than this, it is another table.
const MOST_DIFFERENCES: usize = 4;
/// The longest run of fixed fields that may be split one way by the guess and another by the definition.
const LONGEST_RUN: usize = 4;
const CHECKED_VALUES: usize = 50;

// What each way of lining up costs.
const OTHER_TYPE: usize = 2;
const OTHER_SPLIT: usize = 3;
const OTHER_NULLS: usize = 6;
const OTHER_SIZE: usize = 12;
const UNMATCHED: usize = 10;

/// A field of the definition.
type Declared<'a> = (&'a Field, &'a Column);

#[derive(Clone, Copy)]
enum Difference {
    Extra,
    Missing,
    Size,
    Nulls,
}

/// The cheapest way to line up so many fields of each side, and its last step: the fields that it takes of each.
#[derive(Clone, Copy)]
struct Lined {
    cost: usize,
    taken: (usize, usize),
    difference: Option<Difference>,
}

pub(super) fn describe(layout: &Layout, found: &[Found<'_>]) -> Option<String> {
    let all = layout.fields.iter().map(|field| (field, layout.column(field)));
    let declared: Vec<Declared<'_>> =
        all.filter(|(_, column)| !matches!(column.kind, ColumnType::TrxId | ColumnType::RollPtr)).collect();
    let table = line_up(&declared, found);
    let (mut at, mut sentences) = ((declared.len(), found.len()), Vec::new());
    while at != (0, 0) {
        let Lined { taken, difference, .. } = table[at.0][at.1]?;
        at = (at.0 - taken.0, at.1 - taken.1);
        sentences.extend(difference.map(|difference| sentence(difference, &declared, found, at)));
    }
    sentences.reverse();

    match sentences.len() {
        0 => None,
        count if count <= MOST_DIFFERENCES.min(declared.len().div_ceil(2) + 1) => Some(sentences.join("; ")),
        _ => Some(format!(
            "the records have about {}, and little in common with it",
            counted(found.len() as u64, "field")
        )),
    }
}

fn line_up(declared: &[Declared<'_>], found: &[Found<'_>]) -> Vec<Vec<Option<Lined>>> {
    let mut table = vec![vec![None; found.len() + 1]; declared.len() + 1];
    table[0][0] = Some(Lined { cost: 0, taken: (0, 0), difference: None });
    for (one, other) in (0..=declared.len()).flat_map(|one| (0..=found.len()).map(move |other| (one, other))) {
        let Some(Lined { cost: so_far, .. }) = table[one][other] else { continue };
        for step in steps(&declared[one..], &found[other..]) {
            let best: &mut Option<Lined> = &mut table[one + step.taken.0][other + step.taken.1];
            // Of equal places for a new column, the last is kept: that is where ADD COLUMN puts it.
            let is_better = |best: Lined| so_far + step.cost < best.cost + usize::from(step.difference.is_some());
            if best.is_none_or(is_better) {
                *best = Some(Lined { cost: so_far + step.cost, ..step });
            }
        }
    }
    table
}

fn steps(declared: &[Declared<'_>], found: &[Found<'_>]) -> Vec<Lined> {
    let step = |cost: usize, taken: (usize, usize), difference: Option<Difference>| Lined { cost, taken, difference };
    let mut steps = Vec::new();
    if let Some((field, _)) = declared.first() {
        // Of two that could be missing, the nullable one is likelier to be new.
        steps.push(step(UNMATCHED - usize::from(field.nullable), (1, 0), Some(Difference::Missing)));
    }
    steps.extend(found.first().map(|_| step(UNMATCHED, (0, 1), Some(Difference::Extra))));
    if let Some((cost, difference)) = declared.first().zip(found.first()).and_then(|(one, other)| pair(*one, other)) {
        steps.push(step(cost, (1, 1), difference));
    }
    let declared_sizes = run_sizes(declared.iter().map(|(field, _)| Some(field.fixed.into()).filter(|size| *size > 0)));
    let found_sizes = run_sizes(found.iter().map(|found| Some(found.reading()?.width).filter(|_| !found.has_nulls())));
    for (one, size) in declared_sizes.iter().enumerate() {
        let other = found_sizes.iter().position(|other| other == size).filter(|other| one + other > 0);
        steps.extend(other.map(|other| step(OTHER_SPLIT * (one + other), (one + 1, other + 1), None)));
    }
    steps
}

/// The total sizes of the first one, two and more fields, for as long as they are fixed.
fn run_sizes(sizes: impl Iterator<Item = Option<usize>>) -> Vec<usize> {
    let add = |total: &mut usize, size: Option<usize>| {
        *total += size?;
        Some(*total)
    };
    sizes.take(LONGEST_RUN).scan(0, add).collect()
}

/// What it costs to take these for one column, and what then differs.
fn pair((field, column): Declared<'_>, found: &Found<'_>) -> Option<(usize, Option<Difference>)> {
    let size = usize::from(field.fixed);
    let is_valid = || found.present().take(CHECKED_VALUES).all(|value| text_of(column, value.bytes).is_ok());
    let (cost, difference) = match found.storage {
        Storage::Variable if size == 0 => (0, None),
        Storage::Variable if found.present().all(|value| value.bytes.len() == size) => (OTHER_TYPE, None),
        Storage::Fixed(reading) if reading.width == size && is_alike(reading, column) => (0, None),
        Storage::Fixed(reading) if reading.width == size && is_valid() => (OTHER_TYPE, None),
        Storage::Fixed(reading) if is_alike(reading, column) && size > 0 => (OTHER_SIZE, Some(Difference::Size)),
        Storage::Unseen if field.nullable => (OTHER_TYPE, None),
        _ => return None,
    };
    Some(match difference {
        None if found.has_nulls() && !field.nullable => (cost + OTHER_NULLS, Some(Difference::Nulls)),
        // A column that may be NULL usually is, in some row.
        _ => (cost + usize::from(field.nullable && !found.has_nulls()), difference),
    })
}

fn is_alike(reading: Reading, column: &Column) -> bool {
    let is_small_number =
        reading.unsigned && matches!(column.kind, ColumnType::Enum | ColumnType::Set | ColumnType::Bit { .. });
    is_small_number || std::mem::discriminant(&reading.kind) == std::mem::discriminant(&column.kind)
}

fn sentence(
    difference: Difference,
    declared: &[Declared<'_>],
    found: &[Found<'_>],
    (one, other): (usize, usize),
) -> String {
    let name = |at: usize| quoted_name(&declared[at].1.name);
    let size = || match found[other].storage {
        Storage::Fixed(reading) => format!("of {}", counted(reading.width as u64, "byte")),
        Storage::Variable => "of variable length".into(),
        Storage::Unseen | Storage::System => "that is always NULL".into(),
    };
    let kind = || {
        found[other]
            .reading()
            .map_or(String::new(), |reading| format!(" (perhaps {})", reading.column().storage_type()))
    };
    match difference {
        Difference::Extra => {
            let nullable = if found[other].has_nulls() { "nullable " } else { "" };
            let place = one.checked_sub(1).map_or("at the start".into(), |before| format!("after {}", name(before)));
            format!("the records have one more {nullable}field {}, {place}{}", size(), kind())
        }
        Difference::Missing => format!("the records have no field for {}", name(one)),
        Difference::Size => {
            format!("{} is a field {} in the records, not {}{}", name(one), size(), declared[one].0.fixed, kind())
        }
        Difference::Nulls => format!("{} is NOT NULL, but is NULL in some records", name(one)),
    }
}
