//! Dates and times, in the formats before and after MySQL 5.6.4. Zero dates are legal, so no calendar checks them.

use jiff::tz::TimeZone;

use super::number::digit_pairs;
use super::{Buffer, Invalid, Stored};

type Written = Result<(), Invalid>;

#[inline(always)]
fn require(holds: bool) -> Written {
    if holds { Ok(()) } else { Err(Invalid::Range) }
}

#[inline(always)]
fn calendar(year: u64, month: u64, day: u64, out: &mut Buffer) -> Written {
    require((year <= 9999) & (month <= 12) & (day <= 31))?;
    let [y0, y1, y2, y3, m0, m1, d0, d1] = digit_pairs([year / 100, year % 100, month, day]);
    out.block(&[y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1], 10);
    Ok(())
}

/// `lead` comes first where `has_lead` says so: a space after a date, or the hundreds of hours.
#[inline(always)]
fn clock((lead, has_lead): (u8, bool), hour: u64, minute: u64, second: u64, out: &mut Buffer) -> Written {
    require((minute < 60) & (second < 60))?;
    let [h0, h1, m0, m1, s0, s1, ..] = digit_pairs([hour, minute, second, 0]);
    out.push_if(has_lead, lead);
    out.block(&[h0, h1, b':', m0, m1, b':', s0, s1], 8);
    Ok(())
}

#[inline(always)]
fn time_of_day(hour: u64, minute: u64, second: u64, out: &mut Buffer) -> Written {
    require(hour < 24)?;
    clock((b' ', true), hour, minute, second, out)
}

fn duration(negative: bool, hour: u64, minute: u64, second: u64, out: &mut Buffer) -> Written {
    require(hour <= 838)?;
    out.push_if(negative, b'-');
    clock((b'0' + (hour / 100) as u8, hour >= 100), hour % 100, minute, second, out)
}

/// The fraction is stored two digits to a byte, so an odd precision has a spare zero.
#[inline(always)]
fn fraction(stored: u64, fsp: u8, out: &mut Buffer) -> Written {
    if fsp > 0 {
        let (limit, digits) = [(100, 2), (10_000, 4), (1_000_000, 6)][usize::from(fsp.min(6) - 1) / 2];
        require(stored < limit)?;
        out.push(b'.');
        out.padded(stored as u32, digits);
        out.truncate(out.len() - usize::from(fsp & 1));
    }
    Ok(())
}

/// Splits off the bytes that hold the fraction.
#[inline(always)]
fn split(packed: u64, fsp: u8) -> (u64, u64) {
    let bits = 8 * fsp.min(6).div_ceil(2);
    (packed >> bits, packed & ((1 << bits) - 1))
}

#[inline(always)]
pub(super) fn date(stored: Stored<'_>, out: &mut Buffer) -> Written {
    let packed = stored.signed() as u64;
    calendar(packed >> 9, packed >> 5 & 15, packed & 31, out)
}

/// Also the form inside JSON, where `fsp` is 6.
#[inline(always)]
pub(super) fn datetime(packed: i64, fsp: u8, out: &mut Buffer) -> Written {
    let (whole, part) = split(packed as u64, fsp);
    packed_date(whole, out)?;
    time_of_day(whole >> 12 & 31, whole >> 6 & 63, whole & 63, out)?;
    fraction(part, fsp, out)
}

/// The date of a DATETIME that has no fraction.
#[inline(always)]
pub(super) fn packed_date(whole: u64, out: &mut Buffer) -> Written {
    let months = whole >> 22;
    calendar(months / 13, months % 13, whole >> 17 & 31, out)
}

pub(super) fn time(packed: i64, fsp: u8, out: &mut Buffer) -> Written {
    let (whole, part) = split(packed.unsigned_abs(), fsp);
    duration(packed < 0, whole >> 12, whole >> 6 & 63, whole & 63, out)?;
    fraction(part, fsp, out)
}

pub(super) fn timestamp(stored: Stored<'_>, fsp: u8, zone: Option<&TimeZone>, out: &mut Buffer) -> Written {
    let (seconds, part) = split(stored.unsigned(), fsp);
    if seconds == 0 {
        return datetime(part as i64, fsp, out);
    }
    let instant = jiff::Timestamp::from_second(seconds as i64).map_err(|_| Invalid::Range)?;
    let local = zone.map_or(jiff::tz::Offset::UTC, |zone| zone.to_offset(instant)).to_datetime(instant);
    calendar(local.year() as u64, local.month() as u64, local.day() as u64, out)?;
    time_of_day(local.hour() as u64, local.minute() as u64, local.second() as u64, out)?;
    fraction(part, fsp, out)
}

/// The decimal number HHMMSS.
pub(super) fn old_time(number: i64, out: &mut Buffer) -> Written {
    let digits = number.unsigned_abs();
    duration(number < 0, digits / 10_000, digits / 100 % 100, digits % 100, out)
}

/// The decimal number YYYYMMDDHHMMSS.
pub(super) fn old_datetime(number: i64, out: &mut Buffer) -> Written {
    let (day, time) = (number as u64 / 1_000_000, number as u64 % 1_000_000);
    calendar(day / 10_000, day / 100 % 100, day % 100, out)?;
    time_of_day(time / 10_000, time / 100 % 100, time % 100, out)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::value::tests::{seeded, written};

    #[test]
    fn reads_the_old_formats() {
        assert_eq!(written(|out| old_time(-8_385_959, out).unwrap()), "-838:59:59");
        assert_eq!(written(|out| old_datetime(20060215043433, out).unwrap()), "2006-02-15 04:34:33");
        assert_eq!(old_time(6000, &mut Buffer::default()), Err(Invalid::Range));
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
            prop_assert_eq!(written(|out| datetime(packed, 6, out).unwrap()), expected);
        }
    }
}
