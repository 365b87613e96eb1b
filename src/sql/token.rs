//! The words, names, strings and symbols of SQL text.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Word,
    Backquoted,
    /// A string, or a name under ANSI_QUOTES.
    DoubleQuoted,
    String,
    Number,
    /// `0x1F`, `x'1F'`, `0b01` or `b'01'`.
    BinaryLiteral,
    Symbol,
    /// The comment by which SHOW CREATE TABLE marks a temporal type in a format from before MySQL 5.6.4.
    OldFormatMark,
    /// What ends a statement: `\G`, or the text that DELIMITER named.
    Delimiter,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub raw: &'a [u8],
    pub offset: usize,
    pub starts_line: bool,
}

impl Token<'_> {
    /// Whether it is this keyword, in any letter case, or this symbol.
    pub fn is(&self, text: &str) -> bool {
        matches!(self.kind, Kind::Word | Kind::Symbol) && self.raw.eq_ignore_ascii_case(text.as_bytes())
    }

    /// Whether it is one of the keywords or symbols in a list with spaces between.
    pub fn is_any(&self, list: &str) -> bool {
        list.split_ascii_whitespace().any(|text| self.is(text))
    }

    pub fn end(&self) -> usize {
        self.offset + self.raw.len()
    }

    /// The bytes that a word, a quoted name or a string stands for.
    pub fn value(&self, backslash_escapes: bool) -> Vec<u8> {
        let (Kind::Backquoted | Kind::DoubleQuoted | Kind::String, [quote, inside @ .., _]) = (self.kind, self.raw)
        else {
            return self.raw.to_vec();
        };
        let mut value = Vec::with_capacity(inside.len());
        let mut bytes = inside.iter().copied();
        while let Some(byte) = bytes.next() {
            if byte == b'\\' && backslash_escapes {
                match bytes.next().unwrap_or(byte) {
                    b'0' => value.push(0),
                    b'b' => value.push(8),
                    b'n' => value.push(b'\n'),
                    b'r' => value.push(b'\r'),
                    b't' => value.push(b'\t'),
                    b'Z' => value.push(0x1A),
                    wildcard @ (b'%' | b'_') => value.extend([byte, wildcard]),
                    other => value.push(other),
                }
                continue;
            }
            if byte == *quote {
                bytes.next();
            }
            value.push(byte);
        }
        value
    }
}
