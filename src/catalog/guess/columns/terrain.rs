//! What a record's bytes look like before they are split: which are text, and how much each is worth explaining.

use crate::catalog::guess::structure::{Form, Length, Row};
use crate::catalog::guess::types::{DRAWS, character_bits, entropy};
use crate::format::page::Page;
use crate::format::record::BTR_EXTERN_FIELD_REF_SIZE;

/// The length of the runs of bytes whose frequency is counted, and the size of the table of counts.
const RUN: usize = 4;
const RUN_BITS: u32 = 18;
/// The bits that a value which is not text costs, and the first such value in a column.
const NOT_TEXT: f64 = 10.0;
const FIRST_NOT_TEXT: f64 = 8.0;
/// How many values that are no text weigh as much as one off-page reference that leads nowhere.
const FALSE_REFERENCE: f64 = 40.0;
/// The bits that it costs when a column's values all start in the middle of a word.
const SPLIT_WORD: f64 = 5.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    /// ASCII text, or the first byte of a UTF-8 character.
    Start,
    Continuation,
    /// A high byte that is not UTF-8, and may be text in another set.
    High,
    Control,
}

/// One record's bytes. Each list of sums has an entry for every offset, the end too.
pub(super) struct Terrain {
    classes: Vec<Class>,
    controls: Vec<u16>,
    highs: Vec<u16>,
    /// The bits that the bytes take with no type to explain them. A fixed column's cost is counted against this,
    /// so that readings which have covered different bytes can be compared.
    plain_bits: Vec<f32>,
}

fn run_slot(run: &[u8]) -> usize {
    (Page(run).u32(0).wrapping_mul(0x9E37_79B1) >> (32 - RUN_BITS)) as usize
}

fn classes(data: &[u8]) -> Vec<Class> {
    let mut classes = Vec::with_capacity(data.len());
    for chunk in data.utf8_chunks() {
        classes.extend(chunk.valid().bytes().map(|byte| match byte {
            0x80..0xC0 => Class::Continuation,
            ..0x80 if character_bits(byte).is_none() => Class::Control,
            _ => Class::Start,
        }));
        classes.extend(chunk.invalid().iter().map(|_| Class::High));
    }
    classes
}

fn sums<T: Copy + Default + std::ops::Add<Output = T>>(each: impl Iterator<Item = T>) -> Vec<T> {
    let mut sums = vec![T::default()];
    each.for_each(|value| sums.push(sums[sums.len() - 1] + value));
    sums
}

impl Terrain {
    pub fn of_all(rows: &[&Row<'_>]) -> Vec<Self> {
        // For each run: the last row that had it, and how many have.
        let mut seen = vec![(u16::MAX, 0u16); 1 << RUN_BITS];
        for (number, row) in rows.iter().enumerate() {
            for slot in row.data.windows(RUN).map(run_slot) {
                seen[slot] = (number as u16, seen[slot].1 + u16::from(seen[slot].0 != number as u16));
            }
        }
        // Bytes that many rows have are paid for once, as a column's repeated values are.
        let (total, draws) = (rows.len() as f64, DRAWS.min(rows.len() as f64));
        let discount = |count: usize| 1.0 / (1.0 + count.saturating_sub(1) as f64 * draws / total);
        let discounts: Vec<f64> = (0..=rows.len()).map(discount).collect();
        let of_row = |row: &&Row<'_>| {
            let counts: Vec<u16> = row.data.windows(RUN).map(|run| seen[run_slot(run)].1).collect();
            let bits = row.data.iter().enumerate().map(|(at, byte)| {
                let covering = counts.get(at.saturating_sub(RUN - 1)..counts.len().min(at + 1)).unwrap_or_default();
                let alone = if byte & 0x7F == 0 { 1.0 } else { character_bits(*byte).unwrap_or(8.0) };
                (alone * discounts[usize::from(covering.iter().copied().max().unwrap_or(0))]) as f32
            });
            let classes = classes(row.data);
            let count = |wanted: Class| sums(classes.iter().map(|class| u16::from(*class == wanted)));
            Self { controls: count(Class::Control), highs: count(Class::High), plain_bits: sums(bits), classes }
        };
        rows.iter().map(of_row).collect()
    }

    pub fn plain_bits(&self, start: usize, width: usize) -> f64 {
        (self.plain_bits[start + width] - self.plain_bits[start]).into()
    }

    /// From 0 for bytes that are surely a whole value, to 1 for bytes that are no text.
    fn dirt(&self, row: &Row<'_>, start: usize, length: Length) -> f64 {
        let (value, end) = (&row.data[start..start + length.bytes], start + length.bytes);
        if length.form == Form::OffPage {
            return if looks_like_reference(value, row.page) { 0.0 } else { FALSE_REFERENCE };
        }
        if value.is_empty() || looks_like_json(value) || looks_like_geometry(value) {
            return 0.0;
        }
        let is_cut = |at: usize| self.classes.get(at) == Some(&Class::Continuation);
        let is_odd = |at: usize| self.classes[at] == Class::High && row.data[at] < 0xA0;
        match () {
            () if self.controls[end] > self.controls[start] => 1.0,
            () if is_cut(start) || is_cut(end) || is_odd(start) || is_odd(end - 1) => 0.9,
            () if self.classes[start] == Class::High || self.classes[end - 1] == Class::High => 0.5,
            () if self.highs[end] > self.highs[start] => 0.2,
            () if matches!(value, [b' ', b'!'..=0xFF, ..]) => 0.2,
            () => 0.0,
        }
    }
}

/// An off-page field ends in its own file's id and a page number, or in zeros until its value is written.
pub(in crate::catalog::guess) fn looks_like_reference(field: &[u8], page: Page<'_>) -> bool {
    let Some(reference) = field.last_chunk::<BTR_EXTERN_FIELD_REF_SIZE>() else { return false };
    let (space, first_page) = (Page(reference).u32(0), Page(reference).u32(4));
    (space == page.space_id() && first_page > 0) || reference.iter().all(|byte| *byte == 0)
}

/// A binary JSON object or array gives its own size, and a scalar has a known one.
pub(in crate::catalog::guess) fn looks_like_json(value: &[u8]) -> bool {
    match *value {
        [0 | 2, _, _, low, high, ..] => usize::from(u16::from_le_bytes([low, high])) + 1 == value.len(),
        [1 | 3, _, _, _, _, a, b, c, d, ..] => u32::from_le_bytes([a, b, c, d]) as usize + 1 == value.len(),
        [4, 0..=2] | [5, _, _] => true,
        [12, length @ ..0x80, ..] => usize::from(length) + 2 == value.len(),
        _ => false,
    }
}

/// An SRID, and then well-known binary: little-endian, and one of seven shapes.
pub(in crate::catalog::guess) fn looks_like_geometry(value: &[u8]) -> bool {
    matches!(value, [_, _, _, 0, 1, 1..=7, 0, 0, 0, _, _, _, _, ..])
}

/// The cost of a variable field at these places: text is free, and values that resemble each other are cheaper.
/// `share` is the part of all rows that have a value.
pub(super) fn variable_cost(places: &[(&Row<'_>, &Terrain, usize, Length)], draws: f64, share: f64) -> f64 {
    if places.iter().all(|(.., length)| length.bytes == 0) {
        return 6.0;
    }
    let dirt: f64 = places.iter().map(|(row, terrain, start, length)| terrain.dirt(row, *start, *length)).sum();
    let not_text = FIRST_NOT_TEXT * dirt.min(1.0) + NOT_TEXT * draws * dirt / places.len() as f64;
    let split_words = places.iter().filter(|(row, _, start, length)| length.bytes > 0 && is_in_word(row.data, *start));
    let split_words = SPLIT_WORD * split_words.count() as f64 / places.len() as f64;
    let values = places.iter().map(|(row, _, start, length)| &row.data[*start..start + length.bytes]);
    not_text + share * (split_words + 4.0 * (unlikeness(values) - 4.0))
}

fn is_in_word(data: &[u8], at: usize) -> bool {
    matches!(
        data[at.saturating_sub(1)..=at],
        [b'0'..=b'9', b'0'..=b'9'] | [b'A'..=b'Z', b'A'..=b'Z'] | [b'A'..=b'Z' | b'a'..=b'z', b'a'..=b'z']
    )
}

/// The bits in which values differ: by their size in half octaves, by their first byte, and by their last.
fn unlikeness<'a>(values: impl Iterator<Item = &'a [u8]> + Clone) -> f64 {
    let variety = |feature: fn(&[u8]) -> u8| {
        let mut counts = [0.0; 256];
        values.clone().for_each(|value| counts[usize::from(feature(value))] += 1.0);
        entropy(counts.into_iter())
    };
    let size = variety(|value| (2.0 * (1.0 + value.len() as f64).log2()) as u8);
    let first = variety(|value| value.first().copied().unwrap_or(0));
    let last = variety(|value| value.last().copied().unwrap_or(0));
    let before_last = variety(|value| value.iter().rev().nth(1).copied().unwrap_or(0));
    // One letter after all kinds of others is no ending. It is the first byte of a time, which changes twice a year.
    let is_closed = values.clone().all(|value| value.last().is_none_or(|last| b".!?;)]}>\"'/=\n ".contains(last)));
    let is_stray = before_last > last + 1.5 && !is_closed;
    size + first + if is_stray { before_last + 1.0 } else { last }
}
