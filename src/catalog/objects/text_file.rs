//! The `key=value` files of 5.x and MariaDB: `db.opt`, a view's `.frm`, and a table's triggers in its `.TRG`.

use crate::support::error::{Error, Result};

/// A value is one line, in which a backslash escapes line breaks, quotes, NUL and itself.
#[derive(Clone, Copy)]
pub(super) struct TextFile<'a>(pub &'a [u8]);

impl<'a> TextFile<'a> {
    /// The value with its escapes. A line that a cut has left with no end does not count.
    fn raw(self, key: &str) -> Option<&'a [u8]> {
        let value = |line: &'a [u8]| line.strip_suffix(b"\n")?.strip_prefix(key.as_bytes())?.strip_prefix(b"=");
        self.0.split_inclusive(|byte| *byte == b'\n').find_map(value)
    }

    /// A value that is written with no escapes.
    pub fn text(self, key: &str) -> Option<String> {
        self.raw(key).map(|value| String::from_utf8_lossy(value).into_owned())
    }

    pub fn number(self, key: &str) -> Option<u64> {
        self.text(key)?.parse().ok()
    }

    pub fn bytes(self, key: &str) -> Result<Vec<u8>> {
        let mut escaped = self.raw(key).ok_or_else(|| Error::new(format!("it has no `{key}`")))?.iter().copied();
        Ok(std::iter::from_fn(|| escaped.next().map(|byte| unescaped(byte, &mut escaped))).collect())
    }

    /// The quoted strings of a list, which has one for each trigger.
    pub fn strings(self, key: &str) -> Result<Vec<Vec<u8>>> {
        let (mut escaped, mut strings) = (self.raw(key).unwrap_or_default().iter().copied(), Vec::new());
        while escaped.any(|byte| byte == b'\'') {
            let mut string = Vec::new();
            loop {
                match escaped.next().ok_or_else(|| Error::new(format!("its `{key}` is damaged")))? {
                    b'\'' => break strings.push(string),
                    byte => string.push(unescaped(byte, &mut escaped)),
                }
            }
        }
        Ok(strings)
    }
}

fn unescaped(byte: u8, rest: &mut impl Iterator<Item = u8>) -> u8 {
    if byte != b'\\' {
        return byte;
    }
    match rest.next() {
        Some(b'n') => b'\n',
        Some(b'0') => 0,
        Some(b'z') => 0x1A,
        other => other.unwrap_or(byte),
    }
}
