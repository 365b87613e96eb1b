//! Short text, such as a number or a date, written with no check for room.

/// A length is one byte and a block at most 32, so no write can leave this room.
pub(crate) const SHORT_ROOM: usize = 256 + 32;

pub(super) const POWERS_OF_TEN: [u32; 10] =
    [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, 1_000_000_000];

/// The digits of each number below 10,000, the first in the lowest byte.
static FOUR_DIGITS: [u32; 10_000] = {
    let (mut table, mut number) = ([0; 10_000], 0);
    while number < 10_000 {
        let digits = [(number / 1000) as u8, (number / 100 % 10) as u8, (number / 10 % 10) as u8, (number % 10) as u8];
        table[number] = u32::from_le_bytes(digits) | u32::from_le_bytes([b'0'; 4]);
        number += 1;
    }
    table
};

/// By the place of a number's highest bit: what to add so that the upper word counts its digits.
const WIDTH_BIAS: [u64; 32] = {
    let (mut table, mut bit) = ([0; 32], 0);
    while bit < 32 {
        let width = (1u64 << bit).ilog10() + 1;
        table[bit] = ((width as u64) << 32) + (1u64 << 32).saturating_sub(10u64.pow(width));
        bit += 1;
    }
    table
};

/// The digits of a number below 10^8, the first in the lowest byte.
#[inline(always)]
pub(super) fn eight_digits(number: u32) -> u64 {
    let (high, low) = ((number / 10_000).min(9999), number % 10_000);
    u64::from(FOUR_DIGITS[high as usize]) | u64::from(FOUR_DIGITS[low as usize]) << 32
}

/// For a number below 10,000.
#[inline(always)]
pub(super) fn four_digits(number: u64) -> [u8; 4] {
    FOUR_DIGITS[number as usize].to_le_bytes()
}

/// For a number below 100.
#[inline(always)]
pub(super) fn two_digits(number: u64) -> [u8; 2] {
    let [_, _, tens, ones] = four_digits(number);
    [tens, ones]
}

/// Two lowercase digits for each byte. It has no table and no branch, so that it compiles to a few vector instructions.
#[inline(always)]
pub(super) fn hex_digits<const N: usize>(bytes: [u8; N]) -> [[u8; 2]; N] {
    let mut digits = [[0; 2]; N];
    for (pair, byte) in digits.iter_mut().zip(bytes) {
        let nibbles = (u16::from(byte) >> 4 | u16::from(byte) << 8) & 0x0F0F;
        let letters = (nibbles + 0x0606) >> 4 & 0x0101;
        *pair = (nibbles + 0x3030 + letters * u16::from(b'a' - b'9' - 1)).to_le_bytes();
    }
    digits
}

/// Its writers keep below 256 bytes in all.
pub(crate) struct Short<'a> {
    room: &'a mut [u8; SHORT_ROOM],
    len: u8,
}

impl<'a> Short<'a> {
    #[inline(always)]
    pub fn new(room: &'a mut [u8; SHORT_ROOM]) -> Self {
        Self { room, len: 0 }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len.into()
    }

    pub(super) fn text(&self) -> &[u8] {
        &self.room[..self.len()]
    }

    /// Appends the first `len` bytes of a block.
    #[inline(always)]
    pub fn block<const N: usize>(&mut self, block: &[u8; N], len: usize) {
        debug_assert!(len <= N && self.len() + len < 256);
        self.room[usize::from(self.len)..][..N].copy_from_slice(block);
        self.len = self.len.wrapping_add(len as u8);
    }

    /// Appends text whose pieces have fixed places, which `fill` stores.
    #[inline(always)]
    pub(super) fn fixed<const N: usize>(&mut self, pattern: &[u8; N], fill: impl FnOnce(&mut [u8])) {
        let start = self.len();
        self.block(pattern, N);
        fill(&mut self.room[start..][..N]);
    }

    #[inline(always)]
    pub fn push(&mut self, byte: u8) {
        self.block(&[byte], 1);
    }

    /// A branch, unlike a computed length, lets the processor run ahead to the next store.
    #[inline(always)]
    pub(super) fn push_if(&mut self, wanted: bool, byte: u8) {
        if wanted {
            self.push(byte);
        }
    }

    /// Calls a function that is not inlined. Giving it a copy lets the caller keep its own length in a register.
    #[inline(always)]
    pub fn lend<T>(&mut self, write: impl FnOnce(&mut Short<'_>) -> T) -> T {
        let mut lent = Short { room: self.room, len: self.len };
        let result = write(&mut lent);
        self.len = lent.len;
        result
    }

    /// Appends a format's quote, where it has one.
    #[inline(always)]
    pub fn quote(&mut self, quote: &str) {
        if let [quote] = quote.as_bytes() {
            self.push(*quote);
        }
    }

    #[inline(always)]
    pub fn unsigned(&mut self, number: u64) {
        if number < 100_000_000 {
            // Counting the digits apart from finding them tells the next value its place much sooner.
            let width = (number + WIDTH_BIAS[(number as u32 | 1).ilog2() as usize]) >> 32;
            self.last_digits(number as u32, width as usize);
        } else {
            self.lend(|out| out.long_number(number));
        }
    }

    #[inline(always)]
    pub fn signed(&mut self, number: i64) {
        if (0..100_000_000).contains(&number) {
            return self.unsigned(number as u64);
        }
        self.push_if(number < 0, b'-');
        self.lend(|out| out.long_number(number.unsigned_abs()));
    }

    /// A number below 10^`width`, with leading zeros, in one to nine digits.
    #[inline(always)]
    pub(super) fn padded(&mut self, number: u32, width: usize) {
        match width {
            ..=4 => self.block(&(FOUR_DIGITS[number as usize] >> (32 - 8 * width)).to_le_bytes(), width),
            5..=8 => self.last_digits(number, width),
            _ => {
                self.push(b'0' + (number / 100_000_000) as u8);
                self.last_digits(number % 100_000_000, 8);
            }
        }
    }

    #[inline(always)]
    fn last_digits(&mut self, number: u32, width: usize) {
        self.block(&(eight_digits(number) >> (64 - 8 * width)).to_le_bytes(), width);
    }

    #[inline(never)]
    fn long_number(&mut self, number: u64) {
        if number < 100_000_000 {
            return self.unsigned(number);
        }
        self.unsigned(number / 100_000_000);
        self.last_digits((number % 100_000_000) as u32, 8);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use crate::model::value::tests::{seeded, written};

    #[test]
    fn counts_digits_at_each_power_of_ten_and_of_two() {
        let edges = (0..20).map(|power| 10u64.pow(power)).chain((0..64).map(|bit| 1 << bit));
        for number in edges.flat_map(|edge| [edge - 1, edge]) {
            assert_eq!(written(|out| out.unsigned(number)), number.to_string());
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn integers_survive_their_text(number in any::<i64>(), shift in 0..64u32) {
            prop_assert_eq!(written(|out| out.signed(number >> shift)), (number >> shift).to_string());
            prop_assert_eq!(written(|out| out.unsigned(number as u64 >> shift)), (number as u64 >> shift).to_string());
        }
    }
}
