//! The cost of bytes as CHAR in a set of one byte a character, and as BINARY.

use super::tally::{Tally, entropy};
use super::{Reading, Values};
use crate::model::schema::ColumnType;

/// The bits that a byte takes in ordinary text; `None` for one that text does not hold.
pub(in crate::catalog::guess) fn character_bits(byte: u8) -> Option<f64> {
    match byte {
        b'0'..=b'9' => Some(3.3),
        b'A'..=b'Z' | b'a'..=b'z' => Some(4.7),
        b' ' | b'-' | b'_' | b'.' => Some(4.0),
        b'!'..=b'~' | b'\t' | b'\n' | b'\r' => Some(7.0),
        _ => None,
    }
}

/// The same where accented letters may occur.
fn latin1_bits(byte: u8) -> Option<f64> {
    character_bits(byte).or((byte >= 0xA0).then_some(12.0))
}

/// The bits that say whether a character is a digit, a capital, a small letter or a sign, where a position has several.
fn mixing_bits(position: &Tally) -> f64 {
    let mut counts = [0.0; 4];
    for entry in position.entries.iter().filter(|entry| entry.value != u64::from(b' ')) {
        let class = [u8::is_ascii_digit, u8::is_ascii_uppercase, u8::is_ascii_lowercase]
            .iter()
            .position(|is| is(&(entry.value as u8)));
        counts[class.unwrap_or(3)] += entry.draws;
    }
    entropy(counts.into_iter())
}

fn char_rarity(width: usize) -> f64 {
    match width {
        1..=3 | 32 | 36 | 40 | 64 => 6.0,
        4..=6 | 8 | 10 | 12 | 15 | 16 | 20 | 24 | 25 | 30 | 50 | 60 | 80 | 100 | 128 | 255 => 8.0,
        _ => 10.5,
    }
}

/// One number that stands for the bytes so far and this one.
fn folded(sum: u64, byte: u8) -> u64 {
    (sum ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3).rotate_left(23)
}

/// A value's bytes so far, as a CHAR.
#[derive(Clone, Copy, Default)]
struct Text {
    sum: u64,
    bits: f64,
    /// The spaces at its end, which are free unless more text follows.
    spaces: usize,
}

/// A CHAR of each width up to where some value stops being text.
pub(super) fn chars(values: &Values<'_>, wanted: impl Fn(usize) -> bool) -> Vec<Reading> {
    let (mut texts, mut readings) = (vec![Text::default(); values.each.len()], Vec::new());
    let (mut by_position, mut mixing, mut joins) = (0.0, 0.0, 0.0);
    for at in 0..values.room().min(255) {
        let Some(position) = values.tally(|value| latin1_bits(value[at]).map(|_| value[at].into())) else { break };
        by_position +=
            position.cost(|byte| if byte == 0x20 { Some(0.5) } else { latin1_bits(byte as u8) }).unwrap_or(0.0);
        mixing += mixing_bits(&position);
        let mut after_padding = 0;
        for (text, byte) in texts.iter_mut().zip(values.each.iter().map(|value| value[at])) {
            after_padding += usize::from(byte != b' ' && text.spaces > 1);
            text.sum = folded(text.sum, byte);
            text.spaces = if byte == b' ' { text.spaces + 1 } else { 0 };
            text.bits += if text.spaces > 1 { 0.0 } else { latin1_bits(byte).unwrap_or(0.0) };
        }
        // Text after padding is the next column's.
        joins += 6.0 * values.draws * after_padding as f64 / texts.len() as f64;
        if wanted(at + 1) {
            let mean = texts.iter().map(|text| text.bits).sum::<f64>() / texts.len() as f64;
            let whole = Tally::new(texts.iter().map(|text| text.sum).collect(), values.draws).flat_cost(mean + mixing);
            let cost = char_rarity(at + 1) + whole.min(by_position + mixing * values.draws) + joins;
            readings.push(Reading {
                is_text: true,
                ..Reading::new(ColumnType::Char { bytes: at as u32 + 1 }, at + 1, cost)
            });
        }
    }
    readings
}

/// Any bytes are a BINARY. Hashes and UUIDs have a few usual sizes.
pub(super) fn binary(values: &Values<'_>, width: usize) -> Option<Reading> {
    let tally = values.tally(|value| Some(value.get(..width)?.iter().copied().fold(0, folded)))?;
    let (rarity, bits) = match width {
        // A UUID has six bits that never change, and a saving on them must not split it.
        16 => (6.0, 8.0 * 16.0 - 7.0),
        20 | 32 | 64 => (8.0, 8.0 * width as f64),
        _ => (12.0, 8.0 * width as f64),
    };
    Some(Reading::new(ColumnType::Char { bytes: width as u32 }, width, rarity + tally.flat_cost(bits)))
}
