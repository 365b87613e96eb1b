//! Floating-point numbers as text.

use std::fmt::Write;

use super::short::eight_digits;
use super::{Append, Buffer, Invalid, Short};

/// Adding 2^52 rounds to an integer, and leaves it in the low bits.
const ROUNDER: f64 = (1u64 << 52) as f64;

/// A short decimal is counted in these parts of one.
const SCALE: u64 = 10_000_000;

/// The shortest digits that read back as the same number, laid out as MySQL does: with an exponent
/// only from 1e15 up and below 1e-15.
#[inline(always)]
pub(super) fn real<F: zmij::Float + Into<f64> + Copy>(number: F, out: &mut Short<'_>) -> Result<(), Invalid> {
    let size = number.into().abs();
    if number.into().to_bits() == 0 {
        out.push(b'0');
        return Ok(());
    }
    if size_of::<F>() == 8 && (1e-4..1e8).contains(&size) && write_short_decimal(number.into(), out) {
        return Ok(());
    }
    if size_of::<F>() == 4 && write_short_float(number.into(), out) {
        return Ok(());
    }
    if !size.is_finite() {
        return Err(Invalid::Range);
    }
    out.lend(|out| write_shortest(zmij::Buffer::new().format_finite(number), size, out));
    Ok(())
}

pub(crate) fn write_real(number: f64, out: &mut Buffer) -> Result<(), Invalid> {
    out.short(|out| real(number, out))
}

/// Most stored doubles were typed as decimals. One of at most 15 digits that reads back as the number is its
/// shortest form, since no two such decimals share a double.
#[inline(always)]
fn write_short_decimal(number: f64, out: &mut Short<'_>) -> bool {
    let rounded = number.abs() * SCALE as f64 + ROUNDER;
    if (rounded - ROUNDER) / SCALE as f64 != number.abs() {
        return false;
    }
    write_scaled(number < 0.0, rounded, out);
    true
}

/// `rounded` is a count of [`SCALE`]ths, plus [`ROUNDER`].
#[inline(always)]
fn write_scaled(is_negative: bool, rounded: f64, out: &mut Short<'_>) {
    let scaled = rounded.to_bits() & ((1 << 52) - 1);
    out.push_if(is_negative, b'-');
    out.unsigned(scaled / SCALE);
    // The first of the eight digits is a zero, and makes way for the point.
    let digits = eight_digits((scaled % SCALE) as u32);
    let len = 8 - (digits ^ u64::from_le_bytes([b'0'; 8])).leading_zeros() as usize / 8;
    out.block(&(digits ^ u64::from(b'0' ^ b'.')).to_le_bytes(), len);
}

/// The same for a FLOAT, where no two decimals of at most six digits share a number.
#[inline(always)]
fn write_short_float(number: f64, out: &mut Short<'_>) -> bool {
    let size = number.abs();
    let scale = match size {
        0.1..1.0 => 1e6,
        1.0..10.0 => 1e5,
        10.0..1e2 => 1e4,
        1e2..1e3 => 1e3,
        1e3..1e4 => 1e2,
        1e4..1e5 => 1e1,
        1e5..1e6 => 1.0,
        _ => return false,
    };
    let decimal = ((size * scale + ROUNDER) - ROUNDER) / scale;
    let reads_back = f64::from(decimal as f32) == size;
    if reads_back {
        write_scaled(number < 0.0, decimal * SCALE as f64 + ROUNDER, out);
    }
    reads_back
}

/// Whether a FLOAT's shortest digits give the same FLOAT when they are read as a DOUBLE first, as the server reads them.
#[inline(always)]
pub(crate) fn float_survives_double(number: f32) -> bool {
    #[cold]
    fn by_trial(number: f32) -> bool {
        let read = zmij::Buffer::new().format(number).parse::<f64>().unwrap_or(f64::NAN);
        read as f32 == number && read.abs() <= f32::MAX.into()
    }
    // With at most 11 decimals, digits are either midway between two FLOATs or further from there than a DOUBLE rounds.
    (1e-3..1e7).contains(&number.abs()) || number == 0.0 || by_trial(number)
}

#[inline(never)]
fn write_shortest(text: &str, size: f64, out: &mut Short<'_>) {
    if (1e-4..1e7).contains(&size) {
        let text = text.strip_suffix(".0").unwrap_or(text).as_bytes();
        let mut block = [0; 32];
        block[..text.len()].copy_from_slice(text);
        return out.block(&block, text.len());
    }
    let shortest = Shortest::parse(text);
    if shortest.point > -15 && (shortest.point <= 15 || shortest.len as i32 > shortest.point) {
        return shortest.write_plain(0, |byte| out.push(byte));
    }
    Shortest { point: 1, ..shortest }.write_plain(0, |byte| out.push(byte));
    out.push(b'e');
    out.signed((shortest.point - 1).into());
}

/// A FLOAT(M,D) or DOUBLE(M,D), which MySQL prints with exactly D decimals.
pub(super) fn write_fixed(number: f64, decimals: u8, out: &mut Buffer) -> Result<(), Invalid> {
    if !number.is_finite() {
        return Err(Invalid::Range);
    }
    let shortest = Shortest::parse(zmij::Buffer::new().format_finite(number));
    if shortest.len as i32 - shortest.point <= decimals.into() {
        shortest.write_plain(decimals.into(), |byte| out.push(byte));
    } else {
        let _ = write!(out, "{number:.0$}", decimals.into());
    }
    Ok(())
}

/// Significant digits, and how many places from their start the decimal point stands.
struct Shortest {
    negative: bool,
    digits: [u8; 32],
    len: usize,
    point: i32,
}

impl Shortest {
    fn parse(text: &str) -> Self {
        let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.trim_start_matches('-').split_once('.').unwrap_or((mantissa, ""));
        let whole = whole.trim_start_matches('-');
        let point = whole.len() as i32 + exponent.parse().unwrap_or(0);
        let mut found = Self { negative: text.starts_with('-'), digits: [b'0'; 32], len: 0, point };
        let all = whole.bytes().chain(fraction.bytes());
        let leading_zeros = all.clone().take_while(|digit| *digit == b'0').count();
        for (at, digit) in all.skip(leading_zeros).take(32).enumerate().filter(|(_, digit)| *digit != b'0') {
            (found.digits[at], found.len) = (digit, at + 1);
        }
        found.point = if found.len == 0 { 1 } else { point - leading_zeros as i32 };
        found
    }

    fn write_plain(&self, least_decimals: i32, mut push: impl FnMut(u8)) {
        if self.negative {
            push(b'-');
        }
        for place in (self.point - 1).min(0)..(self.len as i32).max(self.point + least_decimals) {
            if place == self.point {
                push(b'.');
            }
            push(usize::try_from(place).ok().and_then(|at| self.digits.get(at).copied()).unwrap_or(b'0'));
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::value::tests::{seeded, written};

    fn real(number: f64) -> String {
        written(|out| write_real(number, out).unwrap())
    }

    #[test]
    fn lays_out_doubles_as_the_server_does() {
        let cases =
            [(0.0, "0"), (1e14, "100000000000000"), (1e15, "1e15"), (-1.5e-7, "-0.00000015"), (5e-324, "5e-324")];
        for (number, text) in cases {
            assert_eq!(real(number), text);
        }
        assert_eq!(written(|out| write_fixed(1.1f32.into(), 3, out).unwrap()), "1.100");
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn short_decimals_keep_their_digits(digits in -999_999_999_999i64..999_999_999_999, scale in 0..10) {
            let number = digits as f64 / 10f64.powi(scale);
            prop_assert_eq!(real(number), number.to_string());
        }

        #[test]
        fn short_floats_have_their_shortest_digits(digits in -99_999_999..99_999_999, cut in 0..4u32, scale in 0..8) {
            let number = (f64::from(digits / 10i32.pow(cut)) / 10f64.powi(scale)) as f32;
            let text = written(|out| out.short(|out| super::real(number, out)).unwrap());
            prop_assert_eq!(text.parse::<f64>(), zmij::Buffer::new().format(number).parse::<f64>());
        }

        #[test]
        fn reals_survive_their_text(double in any::<f64>(), float in any::<f32>(), plain in -1e17..1e17f64, scale in 0..34) {
            for number in [double, plain / 10f64.powi(scale)] {
                prop_assert_eq!(real(number).parse::<f64>().unwrap().to_bits(), number.to_bits());
            }
            let text = written(|out| out.short(|out| super::real(float, out)).unwrap());
            prop_assert_eq!(text.parse::<f32>().unwrap().to_bits(), float.to_bits());
        }
    }
}
