//! Integers and floating-point numbers as text.

use std::fmt::Write;

use super::{Buffer, Invalid};

pub(super) const POWERS_OF_TEN: [u32; 10] =
    [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, 1_000_000_000];
const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// The eight digits of a number below 10^8, as values 0 to 9, the first in the lowest byte.
/// All are found at once, by dividing within the lanes of one word.
#[inline(always)]
fn eight_digits(number: u32) -> u64 {
    let halves = u64::from(number / 10_000) | u64::from(number % 10_000) << 32;
    let hundreds = ((halves * 10_486) >> 20) & 0x7F_0000_007F;
    digits_of_pairs(hundreds | (halves - hundreds * 100) << 16)
}

/// Splits each of four 16-bit lanes, all below 100, into its two digits.
#[inline(always)]
fn digits_of_pairs(pairs: u64) -> u64 {
    let tens = ((pairs * 103) >> 10) & 0x000F_000F_000F_000F;
    tens | (pairs - tens * 10) << 8
}

/// Four numbers below 100, as two characters each.
#[inline(always)]
pub(super) fn digit_pairs([a, b, c, d]: [u64; 4]) -> [u8; 8] {
    (digits_of_pairs(a | b << 16 | c << 32 | d << 48) | ZEROS).to_le_bytes()
}

impl Buffer {
    #[inline(always)]
    pub fn unsigned(&mut self, number: u64) {
        if number < 100_000_000 {
            self.short_number(number as u32)
        } else {
            self.lend(|buffer| buffer.long_number(number))
        }
    }

    #[inline(always)]
    pub fn signed(&mut self, number: i64) {
        self.push_if(number < 0, b'-');
        self.unsigned(number.unsigned_abs());
    }

    /// A number below 10^`width`, with leading zeros, in one to nine digits.
    #[inline(always)]
    pub(super) fn padded(&mut self, mut number: u32, mut width: usize) {
        if width > 8 {
            self.push(b'0' + (number / 100_000_000) as u8);
            (number, width) = (number % 100_000_000, 8);
        }
        self.block(&((eight_digits(number) | ZEROS) >> (64 - 8 * width)).to_le_bytes(), width);
    }

    #[inline(always)]
    fn short_number(&mut self, number: u32) {
        // Counting the digits apart from finding them tells the next value its place much sooner.
        let width = 1 + POWERS_OF_TEN[1..8].iter().map(|power| usize::from(number >= *power)).sum::<usize>();
        self.padded(number, width);
    }

    fn long_number(&mut self, number: u64) {
        self.unsigned(number / 100_000_000);
        self.padded((number % 100_000_000) as u32, 8);
    }
}

/// The shortest digits that read back as the same number, laid out as MySQL does: with an exponent
/// only from 1e15 up and below 1e-15.
#[inline(always)]
pub(crate) fn write_real<F: zmij::Float + Into<f64> + Copy>(number: F, out: &mut Buffer) -> Result<(), Invalid> {
    let size = number.into().abs();
    if !size.is_finite() {
        return Err(Invalid::Range);
    }
    if size_of::<F>() == 8 && (1e-4..1e8).contains(&size) && write_short_decimal(number.into(), out) {
        return Ok(());
    }
    out.lend(|out| write_shortest(zmij::Buffer::new().format_finite(number), size, out));
    Ok(())
}

/// Most stored doubles were typed as decimals. One of at most 15 digits that reads back as the number is its
/// shortest form, since no two such decimals share a double.
#[inline(always)]
fn write_short_decimal(number: f64, out: &mut Buffer) -> bool {
    const SCALE: i64 = 10_000_000;
    let scaled = (number.abs() * SCALE as f64 + 0.5) as i64;
    if scaled as f64 / SCALE as f64 != number.abs() {
        return false;
    }
    out.push_if(number < 0.0, b'-');
    out.unsigned((scaled / SCALE) as u64);
    // The first of the eight digits is a zero, and makes way for the point.
    let fraction = eight_digits((scaled % SCALE) as u32);
    out.block(&((fraction | ZEROS) ^ u64::from(b'0' ^ b'.')).to_le_bytes(), 8 - fraction.leading_zeros() as usize / 8);
    true
}

#[inline(never)]
fn write_shortest(text: &str, size: f64, out: &mut Buffer) {
    if (1e-4..1e7).contains(&size) {
        return out.extend(text.strip_suffix(".0").unwrap_or(text));
    }
    let shortest = Shortest::parse(text);
    let plain = shortest.point > -15 && (shortest.point <= 15 || shortest.len as i32 > shortest.point);
    if plain { shortest.write_plain(0, out) } else { shortest.write_scientific(out) }
}

/// A FLOAT(M,D) or DOUBLE(M,D), which MySQL prints with exactly D decimals.
pub(super) fn write_fixed(number: f64, decimals: u8, out: &mut Buffer) -> Result<(), Invalid> {
    if !number.is_finite() {
        return Err(Invalid::Range);
    }
    let shortest = Shortest::parse(zmij::Buffer::new().format_finite(number));
    if shortest.len as i32 - shortest.point <= decimals.into() {
        shortest.write_plain(decimals.into(), out);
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

    fn write_plain(&self, least_decimals: i32, out: &mut Buffer) {
        out.push_if(self.negative, b'-');
        for place in (self.point - 1).min(0)..(self.len as i32).max(self.point + least_decimals) {
            out.push_if(place == self.point, b'.');
            out.push(usize::try_from(place).ok().and_then(|at| self.digits.get(at).copied()).unwrap_or(b'0'));
        }
    }

    fn write_scientific(&self, out: &mut Buffer) {
        Self { point: 1, ..*self }.write_plain(0, out);
        out.push(b'e');
        out.signed((self.point - 1).into());
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::value::tests::{seeded, written};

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
        fn integers_survive_their_text(number in any::<i64>(), shift in 0..64u32) {
            prop_assert_eq!(written(|out| out.signed(number >> shift)), (number >> shift).to_string());
            prop_assert_eq!(written(|out| out.unsigned(number as u64 >> shift)), (number as u64 >> shift).to_string());
        }

        #[test]
        fn short_decimals_keep_their_digits(digits in -999_999_999_999i64..999_999_999_999, scale in 0..10) {
            let number = digits as f64 / 10f64.powi(scale);
            prop_assert_eq!(real(number), number.to_string());
        }

        #[test]
        fn reals_survive_their_text(double in any::<f64>(), float in any::<f32>(), plain in -1e17..1e17f64, scale in 0..34) {
            for number in [double, plain / 10f64.powi(scale)] {
                prop_assert_eq!(real(number).parse::<f64>().unwrap().to_bits(), number.to_bits());
            }
            let text = written(|out| write_real(float, out).unwrap());
            prop_assert_eq!(text.parse::<f32>().unwrap().to_bits(), float.to_bits());
        }
    }
}
