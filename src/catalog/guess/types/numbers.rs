//! The cost of bytes as integers, DECIMAL, FLOAT and DOUBLE.

use super::tally::{Tally, bits_for, entropy};
use super::{Reading, Values};
use crate::model::schema::ColumnType;

/// Seconds since 1970 from 2000 to 2033, which applications keep in integers, also as milliseconds and microseconds.
const UNIX_TIMES: std::ops::Range<i128> = 946_684_800..2_000_000_000;

/// The bits that it takes to say that every number ends in some zeros.
const ROUND: f64 = 4.0;
/// The bits that a DECIMAL costs more if it has no digit before its point in any row: so does every small integer.
const ONLY_FRACTIONS: f64 = 6.0;

/// How rare an integer type is, in bits.
fn rarity(bytes: usize, unsigned: bool) -> Option<f64> {
    let (signed_bits, unsigned_bits) = match bytes {
        1 => (2.5, 3.5),
        2 => (5.0, 5.5),
        3 => (8.5, 7.0),
        4 => (2.0, 2.5),
        8 => (3.0, 3.0),
        _ => return None,
    };
    Some(if unsigned { unsigned_bits } else { signed_bits })
}

/// How rare it is that the largest value in a column of this size has so many bits. Few columns come near their limit.
fn rarity_of_largest(bytes: usize, bits: u32) -> f64 {
    match (bytes, bits) {
        (1, 0 | 1) => 1.5,
        (_, 0) => 2.5,
        (1, 2..=3) => 2.5,
        (1, 4..=7) | (2, 13..=15) => 4.5,
        (2, 1..=12) => 3.5,
        _ if bits as usize == 8 * bytes => 9.0,
        (_, 1..=20) => 4.3,
        (_, 21..=27) => 5.5,
        (_, 28..=32) => 8.0,
        _ => 11.0,
    }
}

fn bit_length(number: i128) -> u32 {
    u128::BITS - number.unsigned_abs().leading_zeros()
}

/// The cost of whole numbers: spread evenly over a range, or with each order of magnitude as common as it is here.
fn whole_numbers(tally: &Tally, bytes: usize, number: impl Fn(u64) -> i128) -> Option<f64> {
    let (least, most) = (number(tally.values().next()?), number(tally.values().next_back()?));
    let largest = bit_length(least).max(bit_length(most));
    let spread = bits_for((most - least + 1) as f64);
    let even = tally.flat_cost(spread) + (f64::from(largest) - spread).max(0.0);

    let mut magnitudes = [0.0; 65];
    tally.entries.iter().for_each(|entry| magnitudes[bit_length(number(entry.value)).min(64) as usize] += entry.draws);
    let kinds = magnitudes.iter().filter(|draws| **draws > 0.0).count() as f64;
    let magnitude = entropy(magnitudes.into_iter()) + f64::from(least < 0 && most > 0) / 2.0;
    let uneven =
        tally.cost(|value| Some(magnitude + f64::from(bit_length(number(value)).saturating_sub(1))))? + kinds - 1.0;

    let is_time =
        |unit: i128| UNIX_TIMES.contains(&(most / unit)) && (least == 0 || UNIX_TIMES.contains(&(least / unit)));
    let size = if [1, 1000, 1_000_000].into_iter().any(is_time) { 5.0 } else { rarity_of_largest(bytes, largest) };
    let sign = match (least, most) {
        (0.., _) => 0.0,
        (-1, _) | (_, 1..) => 3.0,
        _ => 9.0,
    };
    Some(even.min(uneven) + size + sign)
}

/// The same, or less where all are round numbers, as salaries and prices in cents are.
fn amounts(tally: &Tally, bytes: usize, number: impl Fn(u64) -> i128) -> Option<f64> {
    let plain = whole_numbers(tally, bytes, &number)?;
    let is_unit = |unit: &i128| tally.entries.len() > 2 && tally.values().all(|value| number(value) % unit == 0);
    let unit = [10, 100, 1000, 10_000].into_iter().take_while(is_unit).last();
    let round = unit.and_then(|unit| whole_numbers(tally, bytes, |value| number(value) / unit));
    Some(round.map_or(plain, |round| plain.min(round + ROUND)))
}

/// A signed integer is stored with its top bit flipped, so that it sorts as bytes.
fn signed(bytes: usize) -> impl Fn(u64) -> i128 {
    move |stored| i128::from(stored) - (1 << (8 * bytes - 1))
}

pub(super) fn integers(tally: &Tally, bytes: usize) -> impl Iterator<Item = Reading> {
    let reading = |unsigned: bool| {
        let rarity = rarity(bytes, unsigned)?;
        let cost = if unsigned { amounts(tally, bytes, i128::from) } else { amounts(tally, bytes, signed(bytes)) };
        Some(Reading { unsigned, ..Reading::new(ColumnType::Integer { bytes: bytes as u8 }, bytes, rarity + cost?) })
    };
    [reading(false), reading(true)].into_iter().flatten()
}

/// DB_ROW_ID is drawn from one counter for the whole server, which starts at 512.
pub(super) fn row_id(tally: &Tally) -> Option<Reading> {
    let is_possible = tally.values().all(|id| (0x100..1 << 40).contains(&id));
    is_possible.then(|| Some(Reading::new(ColumnType::RowId, 6, whole_numbers(tally, 8, i128::from)? - 4.0)))?
}

/// FLOAT and DOUBLE are little-endian. People's numbers are neither huge nor tiny, and often have few decimals.
pub(super) fn real(tally: &Tally, bytes: usize) -> Option<Reading> {
    let (kind, rarity, mantissa) = match bytes {
        4 => (ColumnType::Float { decimals: None }, 8.0, 23.0),
        8 => (ColumnType::Double { decimals: None }, 7.0, 52.0),
        _ => return None,
    };
    let bits = |stored: u64| {
        let stored = stored.swap_bytes() >> (64 - 8 * bytes);
        let number = if bytes == 4 { f32::from_bits(stored as u32).into() } else { f64::from_bits(stored) };
        let is_same = |other: f64| if bytes == 4 { other as f32 == number as f32 } else { other == number };
        let digits = |scale: f64| Some((number * scale).round()).filter(|digits| is_same(digits / scale));
        let short = || [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8].into_iter().find_map(digits);
        match number.abs() {
            _ if stored == 0 => Some(2.0),
            1e-6..1e12 => Some(2.3 + short().map_or(mantissa, |digits| bits_for(2.0 * digits.abs()).min(mantissa))),
            1e-20..1e20 => Some(mantissa + 12.0),
            _ => None,
        }
    };
    Some(Reading::new(kind, bytes, rarity + tally.cost(bits)?))
}

/// The cost of the digits after a point, stored as a whole number. Zeros that end them all are free.
pub(super) fn fraction(tally: &Tally, digits: u8) -> Option<f64> {
    tally.values().next_back().filter(|most| *most < 10u64.pow(digits.into()))?;
    let zeros =
        (1..=digits).take_while(|zeros| tally.values().all(|value| value % 10u64.pow((*zeros).into()) == 0)).count();
    let used = usize::from(digits) - zeros;
    Some(tally.flat_cost(used as f64 * std::f64::consts::LOG2_10) + if zeros == 0 { 0.5 } else { 2.5 })
}

/// An amount of nothing is zero on both sides of its point, which takes fewer bits to say once than twice.
fn shared_zeros(values: &Values<'_>, whole_bytes: usize, fraction_bytes: usize) -> f64 {
    let mut counts = [0.0; 4];
    for (whole, fraction) in values.each.iter().map(|value| value[..whole_bytes + fraction_bytes].split_at(whole_bytes))
    {
        let is_whole_zero = super::number(whole) == 1 << (8 * whole_bytes - 1);
        counts[2 * usize::from(is_whole_zero) + usize::from(super::number(fraction) == 0)] += 1.0;
    }
    let [neither, fraction, whole, both] = counts;
    let apart = entropy([neither + fraction, whole + both].into_iter())
        + entropy([neither + whole, fraction + both].into_iter());
    apart - entropy(counts.into_iter())
}

/// How rare a DECIMAL is, by the bytes before its point and the digits after it.
fn decimal_rarity(whole_bytes: usize, scale: u8) -> f64 {
    match (whole_bytes, scale) {
        (4, 2) => 3.5,
        (2 | 3 | 5, 2) | (4, 4) => 5.5,
        (6..=8, 2) | (5 | 7 | 8, 4) | (7, 6) | (2, 6) | (1 | 2, 8) => 6.5,
        (_, 2 | 4 | 6 | 8) => 8.5,
        (_, 3 | 5 | 7) => 10.0,
        (_, 0) => 14.0,
        _ => 12.0,
    }
}

/// A DECIMAL is its digits before the point and those after it, each as binary numbers of up to nine digits. The top
/// bit is set, and a negative number has all its bits inverted.
pub(super) fn decimals(
    values: &Values<'_>,
    whole: &Tally,
    whole_bytes: usize,
    wanted: impl Fn(usize) -> bool,
) -> Vec<Reading> {
    let whole_digits = [2, 4, 6, 9, 11, 13, 15, 18][whole_bytes - 1];
    let middle = 1u64 << (8 * whole_bytes - 1);
    let number = |stored: u64| {
        let groups = if stored >= middle { stored - middle } else { middle - 1 - stored };
        let (high, low) = (i128::from(groups >> 32), i128::from(groups as u32));
        let size =
            Some(high * 1_000_000_000 + low).filter(|size| low < 1_000_000_000 && *size < 10i128.pow(whole_digits))?;
        Some(if stored >= middle { size } else { -size })
    };
    if !whole.values().all(|stored| number(stored).is_some()) {
        return Vec::new();
    }
    let Some(whole_cost) = whole_numbers(whole, whole_bytes.max(4), |stored| number(stored).unwrap_or(0)) else {
        return Vec::new();
    };
    let whole_cost = whole_cost + if whole.values().all(|stored| stored == middle) { ONLY_FRACTIONS } else { 0.0 };
    let reading = |scale: u8, bytes: usize, cost: f64| {
        let kind = ColumnType::Decimal { precision: whole_digits as u8 + scale, scale };
        Reading::new(kind, whole_bytes + bytes, decimal_rarity(whole_bytes, scale) + whole_cost + cost)
    };
    let mut readings =
        Vec::from_iter((matches!(whole_bytes, 5..=7) && wanted(whole_bytes)).then(|| reading(0, 0, 0.0)));
    for (bytes, scales) in [(1, 1..=2), (2, 3..=4), (3, 5..=6), (4, 7..=9)] {
        let limit = 10u64.pow((*scales.end()).into());
        let digits = |value: &[u8]| {
            let stored = super::number(value.get(whole_bytes..whole_bytes + bytes)?);
            let digits = if value[0] >= 0x80 { stored } else { !stored & ((1 << (8 * bytes)) - 1) };
            let is_minus_zero = digits == 0 && super::number(&value[..whole_bytes]) == middle - 1;
            (digits < limit && !is_minus_zero).then_some(digits)
        };
        if let Some(tally) = wanted(whole_bytes + bytes).then(|| values.tally(digits)).flatten() {
            let saved = values.draws * shared_zeros(values, whole_bytes, bytes);
            readings.extend(scales.filter_map(|scale| Some(reading(scale, bytes, fraction(&tally, scale)? - saved))));
        }
    }
    readings
}
