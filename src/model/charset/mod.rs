//! MySQL's character sets and collations, and its conversion of each set to UTF-8.

mod collation;
mod convert;

use std::sync::OnceLock;

pub(crate) use collation::Collation;
pub(crate) use convert::{Fidelity, Utf8Bytes, Utf8Table};

/// How bytes become characters.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Encoding {
    Binary,
    Utf8,
    Ucs2,
    Utf16 {
        big_endian: bool,
    },
    Utf32,
    /// A table that `tests/tools/make-charsets` took from the server.
    Table(&'static [u8]),
}

pub(crate) struct Charset {
    pub name: &'static str,
    /// The fewest bytes that a character takes.
    pub min_width: u8,
    /// The most bytes that a character takes.
    pub max_width: u8,
    encoding: Encoding,
    inflated: OnceLock<Vec<u32>>,
    utf8_table: OnceLock<Box<Utf8Table>>,
}

const fn charset(name: &'static str, min_width: u8, max_width: u8, encoding: Encoding) -> Charset {
    Charset { name, min_width, max_width, encoding, inflated: OnceLock::new(), utf8_table: OnceLock::new() }
}

macro_rules! charsets {
    ($($max_width:literal: $($name:ident)*;)*) => {[
        charset("binary", 1, 1, Encoding::Binary),
        charset("utf8mb4", 1, 4, Encoding::Utf8),
        charset("utf8mb3", 1, 3, Encoding::Utf8),
        charset("ucs2", 2, 2, Encoding::Ucs2),
        charset("utf16", 2, 4, Encoding::Utf16 { big_endian: true }),
        charset("utf16le", 2, 4, Encoding::Utf16 { big_endian: false }),
        charset("utf32", 4, 4, Encoding::Utf32),
        $($(charset(
            stringify!($name), 1, $max_width,
            Encoding::Table(include_bytes!(concat!("tables/", stringify!($name), ".bin"))),
        ),)*)*
    ]};
}

static CHARSETS: [Charset; 41] = charsets! {
    1: armscii8 ascii cp1250 cp1251 cp1256 cp1257 cp850 cp852 cp866 dec8 geostd8 greek hebrew hp8 keybcs2
       koi8r koi8u latin1 latin2 latin5 latin7 macce macroman swe7 tis620;
    2: big5 cp932 euckr gb2312 gbk sjis;
    3: eucjpms ujis;
    4: gb18030;
};

/// The letter that a file name spells as `@` and these two characters.
pub(crate) fn file_name_letter(code: &str) -> Option<char> {
    include_str!("tables/file-name-codes.txt").lines().find_map(|line| line.strip_prefix(code)?.chars().next())
}

impl Charset {
    /// Takes any letter case, and `utf8` for `utf8mb3`.
    pub fn named(name: &str) -> Option<&'static Self> {
        let name = if name.eq_ignore_ascii_case("utf8") { "utf8mb3" } else { name };
        CHARSETS.iter().find(|charset| charset.name.eq_ignore_ascii_case(name))
    }

    pub fn is_binary(&self) -> bool {
        matches!(self.encoding, Encoding::Binary)
    }

    pub fn is_utf8(&self) -> bool {
        matches!(self.encoding, Encoding::Utf8)
    }

    /// Whether a string of bytes below 0x80 is the same text in ASCII.
    pub fn extends_ascii(&self) -> bool {
        self.min_width == 1 && self.name != "swe7"
    }

    /// A CHAR value without the spaces that pad it.
    pub fn trim_padding<'a>(&self, mut bytes: &'a [u8]) -> &'a [u8] {
        let space: &[u8] = match self.encoding {
            Encoding::Binary => return bytes,
            Encoding::Utf8 | Encoding::Table(_) => b" ",
            Encoding::Utf16 { big_endian: false } => b" \0",
            Encoding::Ucs2 | Encoding::Utf16 { big_endian: true } => b"\0 ",
            Encoding::Utf32 => b"\0\0\0 ",
        };
        while let Some(shorter) = bytes.strip_suffix(space) {
            bytes = shorter;
        }
        bytes
    }
}

impl PartialEq for Charset {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl std::fmt::Debug for Charset {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name)
    }
}
