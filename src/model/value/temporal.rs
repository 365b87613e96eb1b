//! Dates and times, in the formats before and after MySQL 5.6.4 and in that of MariaDB 5.3.
//! Zero dates are legal, so no calendar checks them.

use jiff::tz::TimeZone;

use super::short::{POWERS_OF_TEN, eight_digits, four_digits, two_digits};
use super::{Invalid, Short, Stored};

type Written = Result<(), Invalid>;

#[inline(always)]
fn require(holds: bool) -> Written {
    if holds { Ok(()) } else { Err(Invalid::Range) }
}

#[inline(always)]
fn calendar(year: u64, month: u64, day: u64, out: &mut Short<'_>) -> Written {
    require(year <= 9999 && month <= 12 && day <= 31)?;
    out.fixed(
        b"0000-00-00",
        #[inline(always)]
        |text| {
            text[..4].copy_from_slice(&four_digits(year));
            text[5..7].copy_from_slice(&two_digits(month));
            text[8..].copy_from_slice(&two_digits(day));
        },
    );
    Ok(())
}

#[inline(always)]
fn clock(hour: u64, minute: u64, second: u64, out: &mut Short<'_>) -> Written {
    require(minute < 60 && second < 60)?;
    out.fixed(
        b"00:00:00",
        #[inline(always)]
        |text| {
            text[..2].copy_from_slice(&two_digits(hour));
            text[3..5].copy_from_slice(&two_digits(minute));
            text[6..].copy_from_slice(&two_digits(second));
        },
    );
    Ok(())
}

#[inline(always)]
fn time_of_day(hour: u64, minute: u64, second: u64, out: &mut Short<'_>) -> Written {
    require(hour < 24)?;
    out.push(b' ');
    clock(hour, minute, second, out)
}

fn duration(negative: bool, hour: u64, minute: u64, second: u64, out: &mut Short<'_>) -> Written {
    require(hour <= 838)?;
    out.push_if(negative, b'-');
    out.push_if(hour >= 100, b'0' + (hour / 100) as u8);
    clock(hour % 100, minute, second, out)
}

/// The fraction is stored two digits to a byte, so an odd precision has a spare zero.
#[inline(always)]
fn fraction(stored: u64, fsp: u8, out: &mut Short<'_>) -> Written {
    let digits = match fsp {
        0 => return Ok(()),
        1 | 2 if stored < 100 => u16::from_le_bytes(two_digits(stored)).into(),
        3 | 4 if stored < 10_000 => u32::from_le_bytes(four_digits(stored)).into(),
        5.. if stored < 1_000_000 => eight_digits(stored as u32) >> 16,
        _ => return Err(Invalid::Range),
    };
    out.block(&(digits << 8 | u64::from(b'.')).to_le_bytes(), 1 + usize::from(fsp.min(6)));
    Ok(())
}

/// Splits off the bytes that hold the fraction.
#[inline(always)]
fn split(packed: u64, fsp: u8) -> (u64, u64) {
    let bits = 8 * fsp.min(6).div_ceil(2);
    (packed >> bits, packed & ((1 << bits) - 1))
}

#[inline(always)]
pub(super) fn date(stored: Stored<'_>, out: &mut Short<'_>) -> Written {
    let packed = stored.signed() as u64;
    calendar(packed >> 9, packed >> 5 & 15, packed & 31, out)
}

/// Also the form inside JSON, where `fsp` is 6.
#[inline(always)]
pub(super) fn datetime(packed: i64, fsp: u8, out: &mut Short<'_>) -> Written {
    let (whole, part) = split(packed as u64, fsp);
    packed_date(whole, out)?;
    time_of_day(whole >> 12 & 31, whole >> 6 & 63, whole & 63, out)?;
    fraction(part, fsp, out)
}

/// The date of a DATETIME that has no fraction.
#[inline(always)]
pub(super) fn packed_date(whole: u64, out: &mut Short<'_>) -> Written {
    require(whole >> 22 < 13 * 10_000)?;
    let months = (whole >> 22) as u32;
    calendar((months / 13).into(), (months % 13).into(), whole >> 17 & 31, out)
}

pub(super) fn time(packed: i64, fsp: u8, out: &mut Short<'_>) -> Written {
    let (whole, part) = split(packed.unsigned_abs(), fsp);
    duration(packed < 0, whole >> 12, whole >> 6 & 63, whole & 63, out)?;
    fraction(part, fsp, out)
}

/// The seconds are unsigned, which takes MariaDB to 2106. It also has times within second 0, though not its start.
pub(super) fn timestamp(packed: u64, fsp: u8, zone: Option<&TimeZone>, out: &mut Short<'_>) -> Written {
    if packed == 0 {
        return datetime(0, fsp, out);
    }
    let (seconds, part) = split(packed, fsp);
    let instant = jiff::Timestamp::from_second(seconds as i64).map_err(|_| Invalid::Range)?;
    let local = zone.map_or(jiff::tz::Offset::UTC, |zone| zone.to_offset(instant)).to_datetime(instant);
    calendar(local.year() as u64, local.month() as u64, local.day() as u64, out)?;
    time_of_day(local.hour() as u64, local.minute() as u64, local.second() as u64, out)?;
    fraction(part, fsp, out)
}

/// MariaDB 5.3 counts in the unit of the column's last digit.
fn hires_units_per_second(fsp: u8) -> u64 {
    POWERS_OF_TEN[usize::from(fsp.min(6))].into()
}

fn hires_fraction(units: u64, fsp: u8) -> u64 {
    if fsp % 2 == 1 { units * 10 } else { units }
}

/// The time plus 839 hours, so that it is never negative.
pub(super) fn hires_time(units: u64, fsp: u8, out: &mut Short<'_>) -> Written {
    let per_second = hires_units_per_second(fsp);
    let zero = 839 * 3600 * per_second;
    let (seconds, part) = (units.abs_diff(zero) / per_second, units.abs_diff(zero) % per_second);
    duration(units < zero, seconds / 3600, seconds / 60 % 60, seconds % 60, out)?;
    fraction(hires_fraction(part, fsp), fsp, out)
}

/// The time since the year 0, in a calendar of 13 months of 32 days.
pub(super) fn hires_datetime(units: u64, fsp: u8, out: &mut Short<'_>) -> Written {
    let per_second = hires_units_per_second(fsp);
    let (days, seconds) = (units / per_second / 86_400, units / per_second % 86_400);
    calendar(days / 32 / 13, days / 32 % 13, days % 32, out)?;
    time_of_day(seconds / 3600, seconds / 60 % 60, seconds % 60, out)?;
    fraction(hires_fraction(units % per_second, fsp), fsp, out)
}

/// Like a TIMESTAMP of today, but for the unit of its fraction.
pub(super) fn hires_timestamp(packed: u64, fsp: u8, zone: Option<&TimeZone>, out: &mut Short<'_>) -> Written {
    let (_, part) = split(packed, fsp);
    require(part < hires_units_per_second(fsp))?;
    timestamp(packed - part + hires_fraction(part, fsp), fsp, zone, out)
}

/// The decimal number HHMMSS.
pub(super) fn old_time(number: i64, out: &mut Short<'_>) -> Written {
    let digits = number.unsigned_abs();
    duration(number < 0, digits / 10_000, digits / 100 % 100, digits % 100, out)
}

/// The decimal number YYYYMMDDHHMMSS.
pub(super) fn old_datetime(number: i64, out: &mut Short<'_>) -> Written {
    let (day, time) = (number as u64 / 1_000_000, number as u64 % 1_000_000);
    calendar(day / 10_000, day / 100 % 100, day % 100, out)?;
    time_of_day(time / 10_000, time / 100 % 100, time % 100, out)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::value::tests::{seeded, written};
    use crate::model::value::{Append, Buffer};

    #[test]
    fn reads_the_old_formats() {
        assert_eq!(written(|out| out.short(|out| old_time(-8_385_959, out)).unwrap()), "-838:59:59");
        assert_eq!(written(|out| out.short(|out| old_datetime(20060215043433, out)).unwrap()), "2006-02-15 04:34:33");
        assert_eq!(Buffer::default().short(|out| old_time(6000, out)), Err(Invalid::Range));
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn datetimes_survive_their_text(
            year in 0..=9999i64, month in 0..=12i64, day in 0..=31i64, second in 0..86400i64, micro in 0..1_000_000i64,
        ) {
            let (hour, minute, second) = (second / 3600, second / 60 % 60, second % 60);
            let packed = ((year * 13 + month) << 22 | day << 17 | hour << 12 | minute << 6 | second) << 24 | micro;
            let expected = format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{micro:06}");
            prop_assert_eq!(written(|out| out.short(|out| datetime(packed, 6, out)).unwrap()), expected);
        }
    }
}
