//! The cost of bytes as dates and times. Real ones lie within a few decades, or are zero or a limit of their type.

use super::numbers::fraction;
use super::tally::{Tally, bits_for};
use super::{Reading, Values};
use crate::model::schema::ColumnType;

const DAY: i64 = 86_400;
/// With every month 31 days long, which is near enough to measure a range.
const YEAR: i64 = 12 * 31 * DAY;

#[derive(Clone, Copy)]
enum Moment {
    /// Zero, or the first or last value of the type, which stand for "never".
    Marker,
    /// Seconds from any start, and whether applications have such values.
    At(i64, Usual),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Usual {
    Yes,
    Seldom,
    No,
}

fn calendar(year: u64, month: u64, day: u64, (hour, minute, second): (u64, u64, u64)) -> Option<Moment> {
    if year > 9999 || month > 12 || day > 31 || hour > 23 || minute > 59 || second > 59 {
        return None;
    }
    let seconds = year as i64 * YEAR + (month * 31 + day) as i64 * DAY + (hour * 3600 + minute * 60 + second) as i64;
    Some(match (year, month, day) {
        _ if seconds == 0 => Moment::Marker,
        (1 | 1000 | 1753 | 1900 | 1970, 1, 1) | (2999 | 9999, 12, 31) => Moment::Marker,
        (1900..=2050, 1.., 1..) => Moment::At(seconds, Usual::Yes),
        (1500..=2200, ..) => Moment::At(seconds, Usual::Seldom),
        _ => Moment::At(seconds, Usual::No),
    })
}

/// The stored number without its sign bit, which must be set.
fn positive(stored: u64, bytes: usize) -> Option<u64> {
    stored.checked_sub(1 << (8 * bytes - 1))
}

fn date(stored: u64) -> Option<Moment> {
    let packed = positive(stored, 3)?;
    calendar(packed >> 9, packed >> 5 & 15, packed & 31, (0, 0, 0))
}

fn datetime(stored: u64) -> Option<Moment> {
    let packed = positive(stored, 5)?;
    let months = packed >> 22;
    calendar(months / 13, months % 13, packed >> 17 & 31, (packed >> 12 & 31, packed >> 6 & 63, packed & 63))
}

/// Before MySQL 5.6.4: the decimal number YYYYMMDDHHMMSS.
fn old_datetime(stored: u64) -> Option<Moment> {
    let digits = positive(stored, 8)?;
    let pair = |place: u32| digits / 100u64.pow(place) % 100;
    calendar(digits / 100u64.pow(5), pair(4), pair(3), (pair(2), pair(1), pair(0)))
}

fn timestamp(stored: u64) -> Option<Moment> {
    Some(match stored {
        0 | 0x7FFF_FFFF => Moment::Marker,
        // From 2000 to 2031.
        946_684_800..1_950_000_000 => Moment::At(stored as i64, Usual::Yes),
        500_000_000..0x7FFF_FFFF => Moment::At(stored as i64, Usual::Seldom),
        ..0x7FFF_FFFF => Moment::At(stored as i64, Usual::No),
        _ => return None,
    })
}

fn time(stored: u64) -> Option<Moment> {
    let packed = positive(stored, 3)?;
    let (hour, minute, second) = (packed >> 12, packed >> 6 & 63, packed & 63);
    let usual = if hour < 24 { Usual::Yes } else { Usual::Seldom };
    (hour <= 838 && minute < 60 && second < 60)
        .then_some(Moment::At((hour * 3600 + minute * 60 + second) as i64, usual))
}

fn year(stored: u64) -> Option<Moment> {
    Some(match stored {
        0 => Moment::Marker,
        95..=135 => Moment::At(stored as i64 * YEAR, Usual::Yes),
        40..95 => Moment::At(stored as i64 * YEAR, Usual::Seldom),
        _ => return None,
    })
}

/// The cost of values spread evenly over their range, which lies somewhere in the `usual` span. They count in whole
/// days or minutes where all are such, and at least in `unit` seconds.
fn moments(tally: &Tally, read: fn(u64) -> Option<Moment>, unit: i64, usual: i64) -> Option<f64> {
    let (mut least, mut most, mut worst, mut step) = (i64::MAX, i64::MIN, Usual::Yes, DAY.max(unit));
    for stored in tally.values() {
        if let Moment::At(seconds, is_usual) = read(stored)? {
            (least, most, worst) = (least.min(seconds), most.max(seconds), worst.max(is_usual));
            step = [step, 900, 60].into_iter().find(|fine| *fine <= step && seconds % fine == 0).unwrap_or(1);
        }
    }
    if least > most {
        return Some(4.0 + tally.flat_cost(1.0));
    }
    let spread = bits_for(((most - least) / step + 1) as f64);
    let place = (bits_for((usual / step) as f64) - spread).max(0.0);
    let oddness = [2.0, 7.0, 24.0][worst as usize];
    let values = tally.cost(|stored| Some(if let Moment::At(..) = read(stored)? { spread } else { 1.5 }))?;
    Some(oddness + place + values)
}

/// The temporal types whose whole seconds take `bytes` bytes, with each fraction whose total size is `wanted`.
pub(super) fn readings(
    values: &Values<'_>,
    tally: &Tally,
    bytes: usize,
    wanted: impl Fn(usize) -> bool,
) -> Vec<Reading> {
    let plain = |kind: ColumnType, rarity: f64, cost: Option<f64>| {
        Some(Reading::new(kind, bytes, rarity + cost.filter(|_| wanted(bytes))?))
    };
    let with_fractions = |kind: fn(u8) -> ColumnType, rarity: f64, cost: Option<f64>| {
        let fractional = |(fsp, extra): (u8, f64)| {
            let (cost, end) = (cost?, Some(bytes + usize::from(fsp.div_ceil(2))).filter(|end| wanted(*end))?);
            // An odd precision is stored with a zero after it.
            let unit = 10u64.pow(u32::from(fsp % 2));
            let digits = |value: &[u8]| {
                let stored = super::number(value.get(bytes..end)?);
                let is_never = super::number(&value[..bytes]) == 0 || super::number(&value[..bytes]) == 1 << 39;
                (stored.is_multiple_of(unit) && (stored == 0 || !is_never) && stored / unit < 10u64.pow(fsp.into()))
                    .then_some(stored / unit)
            };
            Some(Reading::new(kind(fsp), end, rarity + extra + cost + fraction(&values.tally(digits)?, fsp)?))
        };
        let fractions = [(2, 9.0), (3, 3.5), (4, 9.0), (6, 2.5)].into_iter().filter_map(fractional);
        plain(kind(0), rarity, cost).into_iter().chain(fractions).collect::<Vec<_>>()
    };
    match bytes {
        1 => Vec::from_iter(plain(ColumnType::Year, 7.0, moments(tally, year, YEAR, 32 * YEAR))),
        3 => {
            let mut found = with_fractions(|fsp| ColumnType::Time { fsp }, 6.5, moments(tally, time, 1, DAY));
            found.extend(plain(ColumnType::Date, 4.0, moments(tally, date, DAY, 32 * YEAR)));
            found
        }
        4 => with_fractions(|fsp| ColumnType::Timestamp { fsp }, 3.0, moments(tally, timestamp, 1, 16 * YEAR)),
        5 => with_fractions(|fsp| ColumnType::DateTime { fsp }, 2.5, moments(tally, datetime, 1, 16 * YEAR)),
        8 => Vec::from_iter(plain(ColumnType::OldDateTime, 5.0, moments(tally, old_datetime, 1, 16 * YEAR))),
        _ => Vec::new(),
    }
}
