//! Copies text into a format, using vector instructions to find the few bytes that need escaping.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{i8x32, u8x32};

use super::Format;
use crate::model::value::{Append, Buffer, Short, Stored, escape_for_json, escape_for_sql};

const BLOCK: usize = 32;
/// The longest escape, JSON's `\u001f`.
pub(super) const GROWTH: usize = 6;

/// Runs an expression with the widest vectors that pay here, chosen at run time: AVX2 where the processor has it,
/// and otherwise what every x86-64 or AArch64 has.
macro_rules! with_vectors {
    ($simd:ident => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        {
            let level = fearless_simd::Level::new();
            match (level.as_avx2(), level.as_sse2()) {
                (Some($simd), _) => fearless_simd::Simd::vectorize($simd, #[inline(always)] || $body),
                (_, Some($simd)) => $body,
                _ => unreachable!("every x86-64 has SSE2"),
            }
        }
        #[cfg(not(target_arch = "x86_64"))]
        {
            fearless_simd::dispatch!(fearless_simd::Level::new(), $simd => $body)
        }
    }};
}
pub(super) use with_vectors;

/// What a copy came across.
pub(super) struct Seen {
    /// Whether any byte was special in the format.
    pub special: bool,
    /// From the first to the last byte outside ASCII; backwards where there is none.
    pub non_ascii: Range<usize>,
}

impl Format {
    /// Beside the control characters.
    #[inline(always)]
    fn special_bytes(self) -> [u8; 2] {
        match self {
            Self::Json | Self::Jsonl => [b'"', b'\\'],
            Self::Csv => [b'"', b','],
            Self::Sql => [b'\'', b'\\'],
            Self::Tsv | Self::Table => [b'\\'; 2],
        }
    }

    /// A bit for each byte that is special, or outside ASCII. As signed numbers, those are below a space too.
    #[inline(always)]
    fn notable<S: Simd>(self, bytes: u8x32<S>) -> u32 {
        let [first, second] = self.special_bytes();
        (bytes.bitcast::<i8x32<S>>().simd_lt(0x20) | bytes.simd_eq(first) | bytes.simd_eq(second)).to_bitmask() as u32
    }

    #[inline(always)]
    fn escape(self, byte: u8, out: &mut Short<'_>) {
        match (self, byte) {
            (Self::Json | Self::Jsonl, _) => escape_for_json(byte, out),
            (Self::Sql, _) => escape_for_sql(byte, out),
            (Self::Csv, b'"') => out.block(b"\"\"", 2),
            (Self::Tsv, 0) => out.block(b"\\0", 2),
            (Self::Tsv, b'\\' | b'\t' | b'\n') => out.block(&[b'\\', byte], 2),
            _ => out.push(byte),
        }
    }

    /// Writes at most [`GROWTH`] bytes for each of the text's.
    #[inline(always)]
    pub(super) fn copy_escaped<S: Simd>(self, simd: S, text: Stored<'_>, out: &mut impl Append) -> Seen {
        let (mut at, mut seen) = (0, Seen { special: false, non_ascii: Range { start: usize::MAX, end: 0 } });
        loop {
            let (bytes, left) = (load(simd, text, at), text.len() - at);
            bytes.store_slice(&mut out.room()[..BLOCK]);
            // Taking the common cases by a branch keeps the next store's address from waiting for the comparison.
            let notable = self.notable(bytes);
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
            if notable == high {
                out.keep(len);
                at += len;
            } else {
                let plain = (notable ^ high).trailing_zeros() as usize;
                out.keep(plain);
                let special = out.room()[0];
                out.short(
                    #[inline(always)]
                    |out| self.escape(special, out),
                );
                (seen.special, at) = (true, at + plain + 1);
            }
            if at == text.len() {
                return seen;
            }
        }
    }

    /// The same, for callers outside the row loop. Returns whether any byte was special.
    pub(super) fn write_escaped(self, text: &[u8], out: &mut Buffer) -> bool {
        with_vectors!(simd => self.copy_escaped(simd, text.into(), out).special)
    }
}

/// Straight from the page, where it goes on that far.
#[inline(always)]
fn load<S: Simd>(simd: S, text: Stored<'_>, at: usize) -> u8x32<S> {
    match text.whole_block(at) {
        Some(block) => u8x32::load_array_ref(simd, block),
        None => u8x32::load_array(simd, text.padded_block(at)),
    }
}

/// Short text is judged within one vector, since `simdutf8` takes anything under 64 bytes a byte at a time.
#[inline(always)]
pub(super) fn is_utf8<S: Simd>(simd: S, text: Stored<'_>) -> bool {
    if text.len() > BLOCK {
        return simdutf8::basic::from_utf8(text.bytes()).is_ok();
    }
    let (bytes, within) = (load(simd, text, 0), (1u64 << text.len()) - 1);
    macro_rules! places {
        ($test:ident $byte:literal) => {
            bytes.$test($byte).to_bitmask() & within
        };
    }
    let (leads, long_leads, longest_leads) = (places!(simd_ge 0xC2), places!(simd_ge 0xE0), places!(simd_ge 0xF0));
    let continuations = (places!(simd_ge 0x80)) ^ (places!(simd_ge 0xC0));
    if (places!(simd_ge 0xC0)) != leads || leads << 1 | long_leads << 2 | longest_leads << 3 != continuations {
        return false;
    }
    // The second byte rules out overlong forms, surrogates and numbers past U+10FFFF.
    let before_a0 = (places!(simd_ge 0xA0)) >> 1;
    let mut wrong = (places!(simd_eq 0xE0)) & !before_a0 | (places!(simd_eq 0xED)) & before_a0;
    if longest_leads != 0 {
        let before_90 = (places!(simd_ge 0x90)) >> 1;
        wrong |= (places!(simd_eq 0xF0)) & !before_90 | (places!(simd_eq 0xF4)) & before_90 | (places!(simd_ge 0xF5));
    }
    wrong == 0
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::value::tests::{seeded, written};

    #[test]
    fn judges_utf8_as_the_standard_library_does() {
        let edges = [
            0x41, 0x80, 0x8F, 0x90, 0x9F, 0xA0, 0xBF, 0xC0, 0xC1, 0xC2, 0xDF, 0xE0, 0xE1, 0xED, 0xEF, 0xF0, 0xF1, 0xF4,
            0xF5, 0xFF,
        ];
        for choice in 0..edges.len().pow(4) {
            let mut text = [0x80; 40];
            text[..28].fill(b'a');
            (0..4).for_each(|at| text[28 + at] = edges[choice / edges.len().pow(at as u32) % edges.len()]);
            let text = Stored::within(&text, choice % 3 * 14, 32 - choice % 3 * 14 - choice % 7 / 6);
            assert_eq!(with_vectors!(simd => is_utf8(simd, text)), str::from_utf8(text.bytes()).is_ok(), "{text:x?}");
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn strings_survive_json(text in "[\\x00-\\x7f회🙂]{0,200}") {
            let escaped = written(|out| assert!(Format::Jsonl.write_escaped(format!("{text}\"").as_bytes(), out)));
            prop_assert_eq!(serde_json::from_str::<String>(&format!("\"{escaped}\"")).unwrap(), text + "\"");
        }
    }
}
