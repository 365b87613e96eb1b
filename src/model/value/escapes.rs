//! Copies text into a format in one pass: vector instructions find the few bytes to escape or convert.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{i8x32, u8x32};

use super::vectors::{BLOCK, is_utf8, load};
use super::{Append, Stored};
use crate::model::charset::{Charset, Utf8Bytes, Utf8Table};

/// The most that one byte can become: `\\u001f`, in a JSON string inside another string.
pub(crate) const GROWTH: usize = 7;

/// What a byte is written as, and in the last place how long that is.
type Replacement = [u8; GROWTH + 1];

/// How a format writes each ASCII byte of a string.
pub(crate) struct Escapes {
    /// Bytes below this one are special: each is looked up, and reported by [`Seen`].
    below: u8,
    /// The other special bytes, with a repeat where there are fewer.
    others: [u8; 3],
    table: [Replacement; 0x80],
}

/// What a copy came across.
pub(crate) struct Seen {
    /// Whether any byte was special in the format.
    pub special: bool,
    /// From the first to the last byte outside ASCII; backwards where there is none.
    non_ascii: Range<usize>,
}

/// A character set that [`Escapes::copy_text`] can read.
#[derive(Clone, Copy)]
pub(crate) enum Encoded {
    Utf8 { most_bytes: u8 },
    Table(&'static Utf8Table),
}

impl Encoded {
    pub fn of(charset: &'static Charset) -> Option<Self> {
        match charset.is_utf8() {
            true => Some(Self::Utf8 { most_bytes: charset.max_width }),
            false => charset.utf8_table().map(Self::Table),
        }
    }
}

/// Finds the bytes that are special in a format, or outside ASCII.
pub(super) struct Notable<S: Simd> {
    pub simd: S,
    below: i8x32<S>,
    others: [u8x32<S>; 3],
}

impl<S: Simd> Notable<S> {
    /// A bit for each. As signed numbers, those outside ASCII are low too.
    #[inline(always)]
    fn among(&self, bytes: u8x32<S>) -> u32 {
        let [first, second, third] = self.others;
        let is_low = bytes.bitcast::<i8x32<S>>().simd_lt(self.below);
        (is_low | bytes.simd_eq(first) | bytes.simd_eq(second) | bytes.simd_eq(third)).to_bitmask() as u32
    }

    /// How many bytes come before the first.
    #[inline(always)]
    pub fn plain_len(&self, block: &[u8; BLOCK]) -> usize {
        self.among(u8x32::load_array_ref(self.simd, block)).trailing_zeros() as usize
    }
}

impl Escapes {
    /// The backslash is special in every format, since some character sets have two codes for it.
    pub const NONE: Self = Self::new(0, *b"\\\\\\");

    /// Inside a JSON string.
    pub const JSON: Self = {
        let (mut escapes, mut byte) = (Self::new(b' ', *b"\"\\\\"), 0);
        while byte < b' ' {
            let digits = [b'0' + byte / 16, b"0123456789abcdef"[byte as usize % 16]];
            escapes = escapes.with(byte, &[b'\\', b'u', b'0', b'0', digits[0], digits[1]]);
            byte += 1;
        }
        let escapes = escapes.with(8, br"\b").with(b'\t', br"\t").with(b'\n', br"\n").with(12, br"\f");
        escapes.with(b'\r', br"\r").with(b'"', br#"\""#).with(b'\\', br"\\")
    };

    /// Between SQL's single quotes. A doubled quote cannot end the string in any SQL mode, as a backslashed one can.
    pub const SQL: Self = {
        let escapes = Self::new(0x1B, *b"'\\\\").with(b'\'', b"''").with(b'\\', br"\\");
        escapes.with(0, br"\0").with(b'\n', br"\n").with(b'\r', br"\r").with(0x1A, br"\Z")
    };

    /// A cell with a special byte must also be put between quotes.
    pub const CSV: Self = Self::new(b' ', *b"\",,").with(b'"', b"\"\"");

    pub const TSV: Self =
        Self::new(0x0B, *b"\\\\\\").with(0, br"\0").with(b'\t', b"\\\t").with(b'\n', b"\\\n").with(b'\\', br"\\");

    const fn new(below: u8, others: [u8; 3]) -> Self {
        let (mut escapes, mut byte) = (Self { below, others, table: [[0; GROWTH + 1]; 0x80] }, 0);
        while byte < 0x80 {
            escapes.table[byte as usize] = [byte, 0, 0, 0, 0, 0, 0, 1];
            byte += 1;
        }
        escapes
    }

    const fn with(mut self, byte: u8, text: &[u8]) -> Self {
        let replacement = &mut self.table[byte as usize];
        replacement.split_at_mut(text.len()).0.copy_from_slice(text);
        replacement[GROWTH] = text.len() as u8;
        self
    }

    /// Both escapings at once, for a JSON string in a document that is itself written as a string of this format.
    pub(super) const fn around_json(&self) -> Self {
        let (mut both, mut byte) = (Self::new(b' ', [b'"', b'\\', self.others[0]]), 0);
        while byte < 0x80 {
            let (inner, mut text, mut len, mut at) = (Self::JSON.table[byte], [0; GROWTH], 0, 0);
            while at < inner[GROWTH] as usize {
                let outer = self.table[inner[at] as usize];
                let piece = outer.split_at(outer[GROWTH] as usize).0;
                text.split_at_mut(len).1.split_at_mut(piece.len()).0.copy_from_slice(piece);
                (len, at) = (len + piece.len(), at + 1);
            }
            both = both.with(byte as u8, text.split_at(len).0);
            byte += 1;
        }
        both
    }

    /// Writes one ASCII byte.
    #[inline(always)]
    pub fn write_byte(&self, byte: u8, out: &mut impl Append) {
        let replacement = &self.table[usize::from(byte & 0x7F)];
        out.room()[..replacement.len()].copy_from_slice(replacement);
        out.keep(replacement[GROWTH].into());
    }

    /// The text of a double quote, and its length.
    #[inline(always)]
    pub(super) fn quote(&self) -> ([u8; 2], u8) {
        let [first, second, .., len] = self.table[usize::from(b'"')];
        ([first, second], len)
    }

    #[inline(always)]
    pub(super) fn notable<S: Simd>(&self, simd: S) -> Notable<S> {
        let [first, second, third] = self.others;
        let others = [u8x32::splat(simd, first), u8x32::splat(simd, second), u8x32::splat(simd, third)];
        Notable { simd, below: i8x32::splat(simd, self.below as i8), others }
    }

    /// Copies bytes, and leaves those outside ASCII as they are. It writes at most [`GROWTH`] for each.
    #[inline(always)]
    pub fn copy<S: Simd>(&self, simd: S, text: Stored<'_>, out: &mut impl Append) -> Seen {
        let (mut at, mut seen) = (0, Seen { special: false, non_ascii: Range { start: usize::MAX, end: 0 } });
        loop {
            let (bytes, left) = (load(simd, text, at), text.len() - at);
            bytes.store_slice(&mut out.room()[..BLOCK]);
            // Taking the common cases by a branch keeps the next store's address from waiting for the comparison.
            let notable = self.notable(simd).among(bytes);
            if notable.trailing_zeros() as usize >= left {
                out.keep(left);
                return seen;
            }
            if notable == 0 {
                out.keep(BLOCK);
                at += BLOCK;
                continue;
            }
            let len = left.min(BLOCK);
            let notable = notable & ((1u64 << len) - 1) as u32;
            let high = bytes.simd_ge(0x80).to_bitmask() as u32 & notable;
            if high != 0 {
                seen.non_ascii.start = seen.non_ascii.start.min(at + high.trailing_zeros() as usize);
                seen.non_ascii.end = at + BLOCK - high.leading_zeros() as usize;
            }
            // The rest of the block is copied again after each special byte, so the next block need not wait for these.
            let (mut specials, mut done) = (notable ^ high, 0);
            while specials != 0 {
                let next = specials.trailing_zeros() as usize;
                out.keep(next - done);
                self.write_byte(text.block::<1>(at + next)[0], out);
                (seen.special, done, specials) = (true, next + 1, specials & (specials - 1));
                load(simd, text, at + done).store_slice(&mut out.room()[..BLOCK]);
            }
            out.keep(len - done);
            at += len;
            if at == text.len() {
                return seen;
            }
        }
    }

    /// Copies text as UTF-8, and returns whether any byte was special. Where a character is malformed, rare or has no
    /// exact Unicode form it gives `None`: the caller takes back what was written, and turns to [`Charset::convert`].
    #[inline(always)]
    pub fn copy_text<S: Simd>(
        &self,
        simd: S,
        encoded: Encoded,
        text: Stored<'_>,
        out: &mut impl Append,
    ) -> Option<bool> {
        match encoded {
            Encoded::Utf8 { most_bytes } => {
                let seen = self.copy(simd, text, out);
                (seen.non_ascii.end == 0 || is_utf8(simd, text.part(seen.non_ascii), most_bytes))
                    .then_some(seen.special)
            }
            Encoded::Table(table) => self.copy_converted(simd, table, text, out),
        }
    }

    #[inline(always)]
    fn copy_converted<S: Simd>(
        &self,
        simd: S,
        table: &Utf8Table,
        text: Stored<'_>,
        out: &mut impl Append,
    ) -> Option<bool> {
        let (mut rest, mut has_special) = (text.bytes(), false);
        loop {
            let mut write = |character: Utf8Bytes| {
                out.room()[..character.len()].copy_from_slice(&character);
                out.keep(character[3].into());
            };
            if let [0x80..=0xFF, ..] = rest {
                rest = table.each_leading_pair(rest, &mut write);
            }
            while let [0x80..=0xFF, ..] = rest {
                let character;
                (character, rest) = table.split_first(rest)?;
                write(character);
            }
            if rest.is_empty() {
                return Some(has_special);
            }
            let bytes = load(simd, text, text.len() - rest.len());
            bytes.store_slice(&mut out.room()[..BLOCK]);
            let plain = self.notable(simd).among(bytes).trailing_zeros() as usize;
            if plain >= rest.len() {
                out.keep(rest.len());
                return Some(has_special);
            }
            out.keep(plain);
            rest = &rest[plain..];
            if let [special @ ..0x80, after @ ..] = rest
                && plain < BLOCK
            {
                table.split_first(rest)?;
                self.write_byte(*special, out);
                (has_special, rest) = (true, after);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::charset::Fidelity;
    use crate::model::value::tests::{seeded, written};
    use crate::model::value::{Buffer, with_vectors};

    fn escaped(escapes: &Escapes, text: &str) -> String {
        written(|out| _ = with_vectors!(simd => escapes.copy(simd, text.as_bytes().into(), out)))
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn strings_survive_json(text in "[\\x00-\\x7f회🙂]{0,200}") {
            let quoted = format!("\"{}\"", escaped(&Escapes::JSON, &text));
            prop_assert_eq!(serde_json::from_str::<String>(&quoted).unwrap(), text);
        }

        #[test]
        fn one_pass_escapes_as_two_do(text in "[\\x00-\\x7f회]{0,70}") {
            static OUTER: [(Escapes, Escapes); 4] = [
                (Escapes::JSON, Escapes::JSON.around_json()),
                (Escapes::SQL, Escapes::SQL.around_json()),
                (Escapes::CSV, Escapes::CSV.around_json()),
                (Escapes::TSV, Escapes::TSV.around_json()),
            ];
            for (outer, both) in &OUTER {
                prop_assert_eq!(escaped(both, &text), escaped(outer, &escaped(&Escapes::JSON, &text)));
            }
        }

        #[test]
        fn a_table_converts_as_the_character_set_does(
            name in "latin1|cp1251|gbk|sjis|cp932|ujis|gb18030|big5|utf8mb3|utf8mb4",
            runs in prop::collection::vec(("[ -~]{0,40}", prop::collection::vec(0x80..=0xFFu8, 0..3)), 0..3),
        ) {
            let bytes: Vec<u8> = runs.iter().flat_map(|(ascii, high)| ascii.bytes().chain(high.clone())).collect();
            let (charset, mut out, mut text) = (Charset::named(&name).unwrap(), Buffer::default(), String::new());
            let encoded = Encoded::of(charset).unwrap();
            if with_vectors!(simd => Escapes::SQL.copy_text(simd, encoded, bytes[..].into(), &mut out)).is_some() {
                prop_assert_eq!(charset.convert(&bytes, &mut text), Fidelity::Exact);
                prop_assert_eq!(out.text(), escaped(&Escapes::SQL, &text));
            }
        }
    }
}
