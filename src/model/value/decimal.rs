//! DECIMAL: groups of nine digits in four bytes, with a shorter group at each end.

use super::short::POWERS_OF_TEN;
use super::{Invalid, Short, Stored};
use crate::model::schema::ColumnType;

/// A column has at most 65 digits, and a result of arithmetic, which JSON can store, nine groups.
const MOST_DIGITS: u8 = 81;

/// A DECIMAL of at most eight bytes and one group of decimals, which is read as one word.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct SmallDecimal {
    whole_limit: u64,
    fraction_limit: u32,
    spare_bits: u8,
    fraction_bits: u8,
    scale: u8,
}

impl SmallDecimal {
    pub fn new(precision: u8, scale: u8) -> Option<Self> {
        let whole = precision.checked_sub(scale)?;
        let fraction_bytes = ColumnType::decimal_bytes(scale);
        let size = ColumnType::decimal_bytes(whole) + fraction_bytes;
        (scale <= 9 && (1..=8).contains(&size)).then(|| Self {
            whole_limit: 10u64.pow(whole.into()),
            fraction_limit: POWERS_OF_TEN[usize::from(scale)],
            spare_bits: 64 - 8 * size as u8,
            fraction_bits: 8 * fraction_bytes as u8,
            scale,
        })
    }

    /// Whether it is negative, its whole part and its decimals.
    #[inline(always)]
    pub(super) fn parts(&self, stored: Stored<'_>) -> Result<(bool, u64, u32), Invalid> {
        const GROUP: u64 = 1_000_000_000;
        let signed = i64::from_be_bytes(stored.block(0)) ^ i64::MIN;
        let word = (signed ^ signed >> 63) as u64 >> self.spare_bits;
        let groups = word >> self.fraction_bits;
        let (low, fraction) = (u64::from(groups as u32), (word ^ groups << self.fraction_bits) as u32);
        let whole = (groups >> 32) * GROUP + low;
        let fits = low < GROUP && whole < self.whole_limit && fraction < self.fraction_limit;
        if fits { Ok((signed < 0, whole, fraction)) } else { Err(Invalid::Range) }
    }

    #[inline(always)]
    pub fn write(&self, stored: Stored<'_>, out: &mut Short<'_>) -> Result<(), Invalid> {
        let (negative, whole, fraction) = self.parts(stored)?;
        out.push_if(negative, b'-');
        out.unsigned(whole);
        if self.scale > 0 {
            out.push(b'.');
            out.padded(fraction, self.scale.into());
        }
        Ok(())
    }
}

/// Reads the groups in order. The first bit is set for a positive number; a negative one has every bit inverted.
struct Groups<'a> {
    stored: Stored<'a>,
    at: usize,
    inversion: u32,
    sign_bit: u32,
}

impl Groups<'_> {
    #[inline(always)]
    fn next(&mut self, digits: u8) -> Result<u32, Invalid> {
        let size = ColumnType::decimal_bytes(digits);
        let word = u32::from_be_bytes(self.stored.block(self.at)) ^ self.inversion ^ std::mem::take(&mut self.sign_bit);
        self.at += size;
        Some(word >> (32 - 8 * size)).filter(|group| *group < POWERS_OF_TEN[usize::from(digits)]).ok_or(Invalid::Range)
    }
}

pub(super) fn write(stored: Stored<'_>, precision: u8, scale: u8, out: &mut Short<'_>) -> Result<(), Invalid> {
    if precision.max(scale) > MOST_DIGITS {
        return Err(Invalid::Size);
    }
    let negative = stored.block::<1>(0)[0] < 0x80;
    let mut groups = Groups { stored, at: 0, inversion: if negative { u32::MAX } else { 0 }, sign_bit: 1 << 31 };
    out.push_if(negative, b'-');

    let mut left = precision.saturating_sub(scale);
    let mut leading = 0;
    while left > 0 && leading == 0 {
        let digits = (left - 1) % 9 + 1;
        leading = groups.next(digits)?;
        left -= digits;
    }
    out.unsigned(leading.into());
    write_groups(&mut groups, left, out)?;
    out.push_if(scale > 0, b'.');
    write_groups(&mut groups, scale, out)
}

#[inline(always)]
fn write_groups(groups: &mut Groups<'_>, mut left: u8, out: &mut Short<'_>) -> Result<(), Invalid> {
    while left > 0 {
        let digits = left.min(9);
        out.padded(groups.next(digits)?, digits.into());
        left -= digits;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::value::tests::seeded;
    use crate::model::value::{Append, Buffer};

    fn text(write: impl FnOnce(&mut Short<'_>) -> Result<(), Invalid>) -> Result<String, Invalid> {
        let mut out = Buffer::default();
        out.short(write).map(|()| out.text().into_owned())
    }

    #[test]
    fn reads_the_manuals_example() {
        let bytes = [0x81, 0x0D, 0xFB, 0x38, 0xD2, 0x04, 0xD2];
        assert_eq!(text(|out| write(bytes[..].into(), 14, 4, out)).unwrap(), "1234567890.1234");
        assert_eq!(text(|out| write(bytes.map(|b| !b)[..].into(), 14, 4, out)).unwrap(), "-1234567890.1234");
        assert_eq!(text(|out| write([0xE4][..].into(), 2, 0, out)), Err(Invalid::Range));
        assert_eq!(text(|out| write([0x80; 200][..].into(), 255, 255, out)), Err(Invalid::Size));
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn decimals_survive_their_text(
            whole in "[0-9]{0,18}|[0-9]{1,35}", fraction in "[0-9]{0,9}|[0-9]{1,30}", negative in any::<bool>(),
        ) {
            prop_assume!(whole.len() + fraction.len() > 0);
            let mut bytes: Vec<u8> = Vec::new();
            for group in whole.as_bytes().rchunks(9).rev().chain(fraction.as_bytes().chunks(9)) {
                let number: u32 = std::str::from_utf8(group).unwrap().parse().unwrap();
                bytes.extend(&number.to_be_bytes()[4 - ColumnType::decimal_bytes(group.len() as u8)..]);
            }
            bytes[0] ^= 0x80;
            bytes.iter_mut().filter(|_| negative).for_each(|byte| *byte = !*byte);
            let (precision, scale) = ((whole.len() + fraction.len()) as u8, fraction.len() as u8);
            let (sign, whole) = (if negative { "-" } else { "" }, whole.parse::<u128>().unwrap_or(0));
            let expected = Ok(format!("{sign}{whole}.{fraction}").trim_end_matches('.').to_owned());
            prop_assert_eq!(&text(|out| write(bytes[..].into(), precision, scale, out)), &expected);
            if let Some(small) = SmallDecimal::new(precision, scale) {
                prop_assert_eq!(text(|out| small.write(bytes[..].into(), out)), expected);
            }
        }

        #[test]
        fn both_readers_refuse_the_same_bytes(bytes in any::<[u8; 8]>(), whole in 0..18u8, scale in 0..10u8) {
            if let Some(small) = SmallDecimal::new(whole + scale, scale) {
                let expected = text(|out| write(bytes[..].into(), whole + scale, scale, out));
                prop_assert_eq!(text(|out| small.write(bytes[..].into(), out)), expected);
            }
        }
    }
}
