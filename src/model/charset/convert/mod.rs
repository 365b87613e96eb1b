//! Stored text to UTF-8, as `CONVERT(... USING utf8mb4)` does it.

mod table;

use std::fmt::Write;
use std::io::Read;

pub(crate) use table::{Utf8Bytes, Utf8Table};

use super::{Charset, Encoding};

const IS_CHARACTER: u32 = 1 << 31;
const ROUND_TRIPS: u32 = 1 << 30;
const PAIRS: usize = 256;
const LONGER_CODES: usize = PAIRS + 0x8000;
/// The ordinal of gb18030's four-byte code 0x90308130, which is U+10000.
const GB18030_SUPPLEMENTARY: usize = 189_000;

/// How much of the stored text its UTF-8 form keeps, from best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fidelity {
    /// The server converts the text back to the same bytes.
    Exact,
    /// A character has no Unicode form, or shares one with another character.
    Lossy,
    /// Some bytes are no character of the set.
    Malformed,
}

/// A character, its width in bytes, and how exactly it stands for them.
type Decoded = (char, usize, Fidelity);

impl Charset {
    /// Appends the text as UTF-8. What has no Unicode form becomes `?`, as on the server.
    pub fn convert(&self, mut bytes: &[u8], out: &mut impl Write) -> Fidelity {
        if let (Encoding::Utf8 | Encoding::Binary, Ok(text)) = (self.encoding, simdutf8::basic::from_utf8(bytes))
            && (self.max_width != 3 || bytes.iter().all(|byte| *byte < 0xF0))
        {
            let _ = out.write_str(text);
            return Fidelity::Exact;
        }
        let mut worst = Fidelity::Exact;
        while !bytes.is_empty() {
            let (character, width, fidelity) = self.first_character(bytes);
            let _ = out.write_char(character);
            worst = worst.max(fidelity);
            bytes = &bytes[width..];
        }
        worst
    }

    pub fn to_utf8(&self, bytes: &[u8]) -> String {
        let mut text = String::new();
        self.convert(bytes, &mut text);
        text
    }

    /// The length of the shortest run of whole characters that has at least `least` bytes, or of all.
    pub fn boundary(&self, bytes: &[u8], least: usize) -> usize {
        let mut end = if self.max_width == 1 || self.is_utf8() { least.min(bytes.len()) } else { 0 };
        while end < least.min(bytes.len()) {
            end += self.first_character(&bytes[end..]).1;
        }
        let continuation = bytes[end..].iter().take(3).take_while(|byte| self.is_utf8() && **byte & 0xC0 == 0x80);
        end + continuation.count()
    }

    #[inline(always)]
    fn first_character(&self, bytes: &[u8]) -> Decoded {
        let exact = |code: u32, width: usize| match char::from_u32(code) {
            Some(character) => (character, width, Fidelity::Exact),
            None => ('?', width, Fidelity::Lossy),
        };
        let decoded = match self.encoding {
            Encoding::Binary | Encoding::Utf8 => {
                let longest = if self.max_width == 3 { 3 } else { 4 };
                let start = bytes[..bytes.len().min(longest)].utf8_chunks().next();
                start.and_then(|chunk| chunk.valid().chars().next()).map(|found| exact(found.into(), found.len_utf8()))
            }
            Encoding::Ucs2 => bytes.first_chunk().map(|unit| exact(u16::from_be_bytes(*unit).into(), 2)),
            Encoding::Utf32 => {
                let code = bytes.first_chunk().map(|unit| u32::from_be_bytes(*unit));
                code.filter(|code| *code <= char::MAX.into()).map(|code| exact(code, 4))
            }
            Encoding::Utf16 { big_endian } => {
                let read = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
                let units = bytes.as_chunks().0.iter().map(|unit| read(*unit));
                let first = char::decode_utf16(units).next().and_then(|decoded| decoded.ok());
                first.map(|found| exact(found.into(), found.len_utf16() * 2))
            }
            Encoding::Table(deflated) => self.look_up(self.inflated.get_or_init(|| inflate(deflated)), bytes),
        };
        decoded.unwrap_or(('?', usize::from(self.min_width).min(bytes.len()), Fidelity::Malformed))
    }

    #[inline(always)]
    fn look_up(&self, table: &[u32], bytes: &[u8]) -> Option<Decoded> {
        let entry = |index: usize, width: usize| {
            let entry = *table.get(index).filter(|entry| **entry & IS_CHARACTER != 0)?;
            let fidelity = if entry & ROUND_TRIPS != 0 { Fidelity::Exact } else { Fidelity::Lossy };
            Some((char::from_u32(entry & (ROUND_TRIPS - 1))?, width, fidelity))
        };
        let pair = |lead: u8, trail: u8| usize::from(u16::from_be_bytes([lead, trail]) & 0x7FFF);
        let longer = match *bytes {
            [0x8F, lead @ 0x80..=0xFF, trail, ..] if self.max_width == 3 => entry(LONGER_CODES + pair(lead, trail), 3),
            [a @ 0x81..=0xFE, b @ b'0'..=b'9', c @ 0x81..=0xFE, d @ b'0'..=b'9', ..] if self.max_width == 4 => {
                let [a, b, c, d] = [a - 0x81, b - b'0', c - 0x81, d - b'0'].map(usize::from);
                let ordinal = ((a * 10 + b) * 126 + c) * 10 + d;
                let supplementary = ordinal.checked_sub(GB18030_SUPPLEMENTARY);
                match supplementary.and_then(|past| char::from_u32(0x10000 + past as u32)) {
                    Some(character) => Some((character, 4, Fidelity::Exact)),
                    None => entry(LONGER_CODES + ordinal, 4).or(Some(('?', 4, Fidelity::Lossy))),
                }
            }
            [lead @ 0x80..=0xFF, trail, ..] => entry(PAIRS + pair(lead, trail), 2),
            _ => None,
        };
        longer.or_else(|| entry(usize::from(*bytes.first()?), 1))
    }
}

fn inflate(deflated: &[u8]) -> Vec<u32> {
    let mut bytes = Vec::new();
    flate2::read::ZlibDecoder::new(deflated).read_to_end(&mut bytes).expect("the built-in tables are whole");
    bytes.as_chunks().0.iter().map(|entry| u32::from_le_bytes(*entry)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn converted(charset: &str, bytes: &[u8]) -> (String, Fidelity) {
        let mut text = String::new();
        let fidelity = Charset::named(charset).unwrap().convert(bytes, &mut text);
        (text, fidelity)
    }

    #[test]
    fn converts_as_the_server_does() {
        assert_eq!(converted("latin1", b"\x80\x81"), ("€\u{81}".into(), Fidelity::Exact));
        assert_eq!(converted("euckr", b"a\xc8\xb8"), ("a회".into(), Fidelity::Exact));
        assert_eq!(converted("gb18030", b"\x95\x32\x82\x36"), ("𠀀".into(), Fidelity::Exact));
        assert_eq!(converted("utf16le", b"\x3d\xd8\x42\xde"), ("🙂".into(), Fidelity::Exact));
        assert_eq!(converted("cp1251", b"\x98"), ("?".into(), Fidelity::Lossy));
        assert_eq!(converted("utf8mb4", b"a\xffb"), ("a?b".into(), Fidelity::Malformed));
    }
}
