//! A character set's common characters as ready UTF-8, so that converting one is a single look-up.

use super::{Charset, Encoding, Fidelity};

/// A character's UTF-8 bytes, and in the last byte how many they are. All zeros where the table has no answer.
pub(crate) type Utf8Bytes = [u8; 4];

const UNKNOWN: Utf8Bytes = [0; 4];
const PAIR_COUNT: usize = 1 << 16;
/// No set has a character of two bytes whose second is lower.
const LEAST_TRAIL: usize = 0x40;

/// It has only the characters of one or two bytes that convert exactly. The others take [`Charset::convert`].
pub(crate) struct Utf8Table {
    singles: [Utf8Bytes; 256],
    /// By the two bytes, as a little-endian number. Empty in a set of single bytes.
    pairs: Vec<Utf8Bytes>,
}

impl Charset {
    /// `None` for the Unicode sets, and for a set that is not ASCII below 0x80.
    pub fn utf8_table(&self) -> Option<&Utf8Table> {
        let has_table = matches!(self.encoding, Encoding::Table(_)) && self.extends_ascii();
        has_table.then(|| &**self.utf8_table.get_or_init(|| Box::new(Utf8Table::of(self))))
    }
}

impl Utf8Table {
    fn of(charset: &Charset) -> Self {
        let entry = |stored: &[u8]| match charset.first_character(stored) {
            // An ASCII character with a code of its own would pass by the escaping of an output format.
            (character, _, _) if character.is_ascii() && stored != [character as u8] => UNKNOWN,
            (character, width, Fidelity::Exact) if width == stored.len() && character.len_utf8() < 4 => {
                let mut bytes = UNKNOWN;
                bytes[3] = character.encode_utf8(&mut bytes).len() as u8;
                bytes
            }
            _ => UNKNOWN,
        };
        let mut pairs = vec![UNKNOWN; if charset.max_width > 1 { PAIR_COUNT } else { 0 }];
        for (trail, leads) in pairs.chunks_mut(256).enumerate().skip(LEAST_TRAIL) {
            for (lead, pair) in leads.iter_mut().enumerate().skip(0x80) {
                *pair = entry(&[lead as u8, trail as u8]);
            }
        }
        Self { singles: std::array::from_fn(|byte| entry(&[byte as u8])), pairs }
    }

    /// Gives the characters of two bytes that the text starts with, and returns what follows them.
    #[inline(always)]
    pub fn each_leading_pair<'a>(&self, text: &'a [u8], mut each: impl FnMut(Utf8Bytes)) -> &'a [u8] {
        let Some(pairs) = self.pairs.first_chunk::<PAIR_COUNT>() else { return text };
        let (whole, odd) = text.as_chunks();
        let mut left = whole.iter();
        while let Some(pair) = left.next() {
            let entry = pairs[usize::from(u16::from_le_bytes(*pair))];
            if entry == UNKNOWN {
                return &text[2 * (whole.len() - left.len() - 1)..];
            }
            each(entry);
        }
        odd
    }

    /// The first character of some text, and the text after it.
    #[inline(always)]
    pub fn split_first<'a>(&self, text: &'a [u8]) -> Option<(Utf8Bytes, &'a [u8])> {
        let (lead, rest) = text.split_first()?;
        let single = self.singles[usize::from(*lead)];
        if single != UNKNOWN {
            return Some((single, rest));
        }
        let (pair, rest) = text.split_first_chunk()?;
        let entry = *self.pairs.get(usize::from(u16::from_le_bytes(*pair)))?;
        (entry != UNKNOWN).then_some((entry, rest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::charset::CHARSETS;

    /// Runs of ASCII are copied without a look-up. Only the backslash, which has two codes in some sets, is looked up.
    #[test]
    fn plain_ascii_is_exact_and_no_character_starts_a_longer_one() {
        for (charset, table) in CHARSETS.iter().filter_map(|charset| Some((charset, charset.utf8_table()?))) {
            for byte in (0..0x80).filter(|byte| *byte != b'\\') {
                assert_eq!(table.singles[usize::from(byte)], [byte, 0, 0, 1], "{charset:?}");
            }
            let mut pairs = table.pairs.iter().enumerate().filter(|(_, entry)| **entry != UNKNOWN);
            assert!(pairs.all(|(pair, _)| table.singles[pair % 256] == UNKNOWN), "{charset:?}");
        }
    }
}
