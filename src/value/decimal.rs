//! DECIMAL: groups of nine digits in four bytes, with a shorter group at each end.

use super::number::POWERS_OF_TEN;
use super::{Buffer, Invalid, Stored};
use crate::schema::ColumnType;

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

#[inline(always)]
pub(super) fn write(stored: Stored<'_>, precision: u8, scale: u8, out: &mut Buffer) -> Result<(), Invalid> {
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
fn write_groups(groups: &mut Groups<'_>, mut left: u8, out: &mut Buffer) -> Result<(), Invalid> {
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
    use crate::value::tests::{seeded, written};

    #[test]
    fn reads_the_manuals_example() {
        let bytes = [0x81, 0x0D, 0xFB, 0x38, 0xD2, 0x04, 0xD2];
        assert_eq!(written(|out| write(bytes[..].into(), 14, 4, out).unwrap()), "1234567890.1234");
        assert_eq!(written(|out| write(bytes.map(|b| !b)[..].into(), 14, 4, out).unwrap()), "-1234567890.1234");
        assert_eq!(write([0xE4][..].into(), 2, 0, &mut Buffer::default()), Err(Invalid::Range));
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn decimals_survive_their_text(whole in "[0-9]{1,35}", fraction in "[0-9]{1,30}") {
            let mut bytes = Vec::new();
            for group in whole.as_bytes().rchunks(9).rev().chain(fraction.as_bytes().chunks(9)) {
                let number: u32 = std::str::from_utf8(group).unwrap().parse().unwrap();
                bytes.extend(&number.to_be_bytes()[4 - ColumnType::decimal_bytes(group.len() as u8)..]);
            }
            bytes[0] ^= 0x80;
            let (precision, scale) = ((whole.len() + fraction.len()) as u8, fraction.len() as u8);
            let expected = format!("{}.{fraction}", whole.parse::<u128>().unwrap());
            prop_assert_eq!(written(|out| write(bytes[..].into(), precision, scale, out).unwrap()), expected);
        }
    }
}
