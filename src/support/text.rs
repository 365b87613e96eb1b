//! Text at the program's edges: files that people saved, and words for messages.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::support::error::{Error, Result, bail};

/// The largest definition, migration or keyring that is read.
pub(crate) const MAX_TEXT_SIZE: u64 = 128 << 20;

/// Reads a file that is wanted whole. It may be a pipe.
pub(crate) fn read_file(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_TEXT_SIZE + 1).read_to_end(&mut bytes));
    read.map_err(|error| Error::from(error).in_file(path).hint("Check the path and its permissions"))?;
    if bytes.len() as u64 > MAX_TEXT_SIZE {
        let error = Error::new(format!("the file is larger than {} MiB", MAX_TEXT_SIZE >> 20));
        return Err(error.in_file(path).hint("Cut out the part that is needed; mysqldump has --no-data"));
    }
    Ok(bytes)
}

/// The UTF-8 bytes of a text file, whether it was saved with a byte-order mark, as UTF-16 or as UTF-32.
///
/// Other bytes pass unchecked: a dump may hold raw bytes in its string literals.
pub(crate) fn utf8_bytes(file: &[u8]) -> Result<Cow<'_, [u8]>> {
    let (unit, big_endian) = match file {
        [0xFF, 0xFE, 0, 0, ..] | [1..=0x7F, 0, 0, 0, ..] => (4, false),
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=0x7F, ..] => (4, true),
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => (2, false),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => (2, true),
        _ => return Ok(Cow::Borrowed(file.strip_prefix("\u{feff}".as_bytes()).unwrap_or(file))),
    };
    let units = file.chunks_exact(unit).map(|bytes| {
        let join = |number: u32, byte: &u8| number << 8 | u32::from(*byte);
        if big_endian { bytes.iter().fold(0, join) } else { bytes.iter().rfold(0, join) }
    });
    let text: Option<String> = match unit {
        2 => char::decode_utf16(units.map(|unit| unit as u16)).map(|decoded| decoded.ok()).collect(),
        _ => units.map(char::from_u32).collect(),
    };
    match text {
        Some(text) if file.len().is_multiple_of(unit) => Ok(Cow::Owned(text.trim_start_matches('\u{feff}').into())),
        _ => bail!("it starts like UTF-{} text but is not", unit * 8),
    }
}

/// A count with its noun: "1 row", "2 rows".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A word for a command that a message suggests, so that a shell takes it as it is.
pub(crate) fn shell_word(word: &str) -> String {
    let is_plain = word.chars().all(|character| character.is_alphanumeric() || "/._-".contains(character));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// A name in backquotes, as SQL writes it.
pub(crate) fn quoted_name(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_text_as_windows_saves_it() {
        assert_eq!(*utf8_bytes(b"\xef\xbb\xbf[1]").unwrap(), *b"[1]");
        assert_eq!(*utf8_bytes(b"\xff\xfe[\0\x8c\xd6").unwrap(), *"[회".as_bytes());
        assert_eq!(*utf8_bytes(b"\0[\xd6\x8c").unwrap(), *"[회".as_bytes());
    }
}
