//! Copies text into a format, using vector instructions to find the few bytes that need escaping.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::u8x32;

use super::Format;
use crate::value::{Buffer, Stored, escape_for_json, escape_for_sql};

const BLOCK: usize = 32;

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

    #[inline(always)]
    fn escape(self, byte: u8, out: &mut Buffer) {
        match (self, byte) {
            (Self::Json | Self::Jsonl, _) => escape_for_json(byte, out),
            (Self::Sql, _) => escape_for_sql(byte, out),
            (Self::Csv, b'"') => out.block(b"\"\"", 2),
            (Self::Tsv, 0) => out.block(b"\\0", 2),
            (Self::Tsv, b'\\' | b'\t' | b'\n') => out.block(&[b'\\', byte], 2),
            _ => out.push(byte),
        }
    }

    #[inline(always)]
    pub(super) fn copy_escaped<S: Simd>(self, simd: S, text: Stored<'_>, out: &mut Buffer) -> Seen {
        let [first, second] = self.special_bytes();
        let (mut at, mut special, mut high_start, mut high_end) = (0, false, usize::MAX, 0);
        while at < text.len() {
            let padded: [u8; BLOCK];
            let block = match text.whole_block(at) {
                Some(block) => block,
                None => {
                    padded = text.block(at);
                    &padded
                }
            };
            let (bytes, len) = (u8x32::load_array_ref(simd, block), BLOCK.min(text.len() - at));
            let within = (1u64 << len) - 1;
            let specials = (bytes.simd_lt(0x20) | bytes.simd_eq(first) | bytes.simd_eq(second)).to_bitmask() & within;
            let high = bytes.simd_ge(0x80).to_bitmask() & within;
            if high != 0 {
                high_start = high_start.min(at + high.trailing_zeros() as usize);
                high_end = at + 64 - high.leading_zeros() as usize;
            }
            // Taking the common case by a branch keeps the next store's address from waiting for the comparison.
            if specials == 0 {
                out.block(block, len);
                at += BLOCK;
            } else {
                let plain = specials.trailing_zeros() as usize;
                out.block(block, plain);
                self.escape(block[plain % BLOCK], out);
                (special, at) = (true, at + plain + 1);
            }
        }
        Seen { special, non_ascii: high_start..high_end }
    }

    /// The same, for callers outside the row loop. Returns whether any byte was special.
    pub(super) fn write_escaped(self, text: &[u8], out: &mut Buffer) -> bool {
        with_vectors!(simd => self.copy_escaped(simd, text.into(), out).special)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::value::tests::{seeded, written};

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn strings_survive_json(text in "[\\x00-\\x7f회🙂]{0,200}") {
            let escaped = written(|out| assert!(Format::Jsonl.write_escaped(format!("{text}\"").as_bytes(), out)));
            prop_assert_eq!(serde_json::from_str::<String>(&format!("\"{escaped}\"")).unwrap(), text + "\"");
        }
    }
}
