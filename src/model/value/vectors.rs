//! Vector instructions for text: choosing them at run time, and judging UTF-8 with them.

use fearless_simd::prelude::*;
use fearless_simd::{i8x32, u8x32};

use super::Stored;

/// The bytes in one vector.
pub(super) const BLOCK: usize = 32;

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
pub(crate) use with_vectors;

/// Straight from the page, where it goes on that far.
#[inline(always)]
pub(super) fn load<S: Simd>(simd: S, text: Stored<'_>, at: usize) -> u8x32<S> {
    match text.whole_block(at) {
        Some(block) => u8x32::load_array_ref(simd, block),
        None => u8x32::load_array(simd, text.padded_block(at)),
    }
}

/// Short text is judged within one vector, since `simdutf8` takes anything under 64 bytes a byte at a time.
/// `most_bytes` is what a character may take: 3 or 4.
#[inline(always)]
pub(super) fn is_utf8<S: Simd>(simd: S, text: Stored<'_>, most_bytes: u8) -> bool {
    if text.len() > BLOCK {
        return is_long_utf8(text.bytes(), most_bytes);
    }
    let (bytes, within) = (load(simd, text, 0), (1u64 << text.len()) - 1);
    macro_rules! places {
        ($test:ident $byte:literal) => {
            bytes.$test($byte).to_bitmask() & within
        };
    }
    // Doubling a byte brings its next bit to the top, from where one instruction gathers them all.
    let top_bits = |bytes: u8x32<S>| bytes.bitcast::<i8x32<S>>().simd_lt(0).to_bitmask();
    let (twice, high) = (bytes + bytes, top_bits(bytes) & within);
    let leads = high & top_bits(twice);
    let long_leads = leads & top_bits(twice + twice);
    let doubtful = (bytes & 0xFE).simd_eq(0xC0) | bytes.simd_eq(0xE0) | bytes.simd_eq(0xED) | bytes.simd_ge(0xF0);
    if doubtful.to_bitmask() & within == 0 {
        return leads << 1 | long_leads << 2 == high ^ leads;
    }
    // The second byte rules out overlong forms, surrogates and numbers past U+10FFFF.
    let (longest_leads, before_a0) = (places!(simd_ge 0xF0), (places!(simd_ge 0xA0)) >> 1);
    let mut wrong = leads ^ (places!(simd_ge 0xC2));
    wrong |= (places!(simd_eq 0xE0)) & !before_a0 | (places!(simd_eq 0xED)) & before_a0;
    if longest_leads != 0 {
        let before_90 = (places!(simd_ge 0x90)) >> 1;
        wrong |= (places!(simd_eq 0xF0)) & !before_90 | (places!(simd_eq 0xF4)) & before_90 | (places!(simd_ge 0xF5));
        wrong |= u64::from(most_bytes < 4);
    }
    wrong == 0 && leads << 1 | long_leads << 2 | longest_leads << 3 == high ^ leads
}

#[inline(never)]
fn is_long_utf8(text: &[u8], most_bytes: u8) -> bool {
    let highest = || text.iter().fold(0, |highest, byte| highest.max(*byte));
    simdutf8::basic::from_utf8(text).is_ok() && (most_bytes == 4 || highest() < 0xF0)
}

/// Two cache lines.
const PIECE: usize = 128;

/// Asks for bytes that will soon be read, a few at each step of other work, so that the work hides the wait for memory.
pub(crate) struct Prefetch<'a> {
    left: &'a [u8],
    step_size: usize,
}

impl<'a> Prefetch<'a> {
    /// Spreads the bytes over so many steps, of which the first `done` were taken before.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], steps: usize, done: usize) -> Self {
        let step_size = bytes.len().div_ceil(steps.max(1)).next_multiple_of(PIECE);
        Self { left: bytes.get(done * step_size..).unwrap_or_default(), step_size }
    }

    #[inline(always)]
    pub fn step(&mut self) {
        // A plain count of pieces would be unrolled, at more cost than the one piece that most steps have.
        let mut wanted = self.step_size;
        while let Some((piece, rest)) = self.left.split_first_chunk::<PIECE>() {
            prefetch(&piece[0]);
            prefetch(&piece[PIECE / 2]);
            self.left = rest;
            if wanted <= PIECE {
                break;
            }
            wanted -= PIECE;
        }
    }
}

#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
fn prefetch(byte: &u8) {
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code)]
    // SAFETY: every x86-64 has SSE, and a prefetch is only a hint: it reads nothing, and faults at no address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(std::ptr::from_ref(byte).cast());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
            assert_eq!(
                with_vectors!(simd => is_utf8(simd, text, 4)),
                str::from_utf8(text.bytes()).is_ok(),
                "{text:x?}"
            );
        }
    }
}
