//! Master keys, from the keyring component's JSON file, the old plugin's binary file, or MariaDB's key file.

use std::path::{Path, PathBuf};

use byteorder::{ByteOrder, LittleEndian};

use crate::support::error::{Error, Result, bail};
use crate::support::text;

/// The plugin hides each key by XOR with this text.
const PLUGIN_MASK: &[u8] = b"*305=Ljt0*!@$Hnm(*-9-w;:";
const PLUGIN_HEADER: &[u8] = b"Keyring file version:";
const OPENSSL_HEADER: &[u8] = b"Salted__";
/// Room for some 40,000 master keys. Parsed JSON takes many times the room of its text.
const MAX_JSON_SIZE: usize = 8 << 20;

/// It has no `Debug`, and its errors quote nothing from the file, so that no key can be printed.
pub(crate) struct Keyring {
    pub(super) path: PathBuf,
    /// Each key's id and bytes.
    pub(super) keys: Vec<(String, Vec<u8>)>,
}

impl Keyring {
    pub fn open(path: &Path) -> Result<Self> {
        let keys = text::read_file(path).and_then(|file| Self::parse(&file)).map_err(|error| {
            error
                .in_file(path)
                .hint("Give --keyring the data file of component_keyring_file or keyring_file, or MariaDB's key file")
        })?;
        Ok(Self { path: path.to_owned(), keys })
    }

    /// MariaDB's key of this number. Where the file gives a number twice, the last counts.
    pub fn numbered(&self, id: u32) -> Option<&[u8]> {
        self.keys.iter().rfind(|(name, _)| name.parse() == Ok(id)).map(|(_, key)| &key[..])
    }

    pub fn parse(file: &[u8]) -> Result<Vec<(String, Vec<u8>)>> {
        match file.strip_prefix(PLUGIN_HEADER).and_then(|rest| rest.get(3..)) {
            // The lengths are as wide as the pointers of the machine that wrote them.
            Some(entries) => plugin_keys(entries, 8)
                .or_else(|| plugin_keys(entries, 4))
                .ok_or_else(|| Error::new("the keyring file is damaged")),
            None if file.starts_with(OPENSSL_HEADER) => Err(Error::new("the key file is encrypted with a password")
                .hint("Give --keyring what `openssl enc -d -aes-256-cbc -md sha1 -in FILE` prints; a pipe will do")),
            None => {
                let text = text::utf8_bytes(file)?;
                match text.trim_ascii_start().first() {
                    Some(b'#' | b'0'..=b'9') => mariadb_keys(&text),
                    Some(first) if *first != b'{' && text.split(|byte| *byte == b'\n').any(is_key_line) => {
                        mariadb_keys(&text)
                    }
                    _ => component_keys(file),
                }
            }
        }
    }
}

fn is_key_line(line: &[u8]) -> bool {
    line.first().is_some_and(u8::is_ascii_digit) && line.iter().find(|byte| !byte.is_ascii_digit()) == Some(&b';')
}

/// The file of `file_key_management` has a line `id;hex` for each key. Whatever follows the digits is a comment.
fn mariadb_keys(text: &[u8]) -> Result<Vec<(String, Vec<u8>)>> {
    let key = |line: &[u8]| {
        let (id, rest) = line.split_at(line.iter().position(|byte| *byte == b';')?);
        let digits = rest[1..].trim_ascii_start().split(|byte| !byte.is_ascii_hexdigit()).next()?;
        let id: u32 = str::from_utf8(id.trim_ascii()).ok()?.parse().ok()?;
        Some((id.to_string(), hex::decode(digits).ok().filter(|key| matches!(key.len(), 16 | 24 | 32))?))
    };
    let lines = text.split(|byte| *byte == b'\n').map(<[u8]>::trim_ascii).zip(1u64..);
    let read = |(line, number)| {
        key(line).ok_or_else(|| {
            Error::new(format!("it is not a key file: line {number} is not a number, `;` and 32, 48 or 64 hex digits"))
        })
    };
    lines.filter(|(line, _)| !matches!(line.first(), None | Some(b'#'))).map(read).collect()
}

fn component_keys(file: &[u8]) -> Result<Vec<(String, Vec<u8>)>> {
    if file.len() > MAX_JSON_SIZE {
        bail!("it is not a keyring: it is larger than {} MiB", MAX_JSON_SIZE >> 20);
    }
    let document: serde_json::Value = serde_json::from_slice(&text::utf8_bytes(file)?).map_err(|error| {
        Error::new(format!(
            "it is not a keyring: it stops being JSON at line {}, column {}",
            error.line(),
            error.column()
        ))
    })?;
    let Some(elements) = document["elements"].as_array() else {
        bail!("it is not a keyring: it has no list of \"elements\"");
    };
    let key = |element: &serde_json::Value| {
        Some((element["data_id"].as_str()?.to_owned(), hex::decode(element["data"].as_str()?).ok()?))
    };
    Ok(elements.iter().filter_map(key).collect())
}

/// Each entry has five lengths (its own, then of the id, type, user and key), and then those four strings.
fn plugin_keys(mut rest: &[u8], width: usize) -> Option<Vec<(String, Vec<u8>)>> {
    let mut keys = Vec::new();
    while !rest.starts_with(b"EOF") {
        let lengths = rest.get(..5 * width)?;
        let length = |index: usize| usize::try_from(LittleEndian::read_uint(&lengths[index * width..], width)).ok();
        let (entry, after) = rest.split_at_checked(length(0)?)?;
        let (id, strings) = entry.get(5 * width..)?.split_at_checked(length(1)?)?;
        let masked = strings.get(length(2)?..)?.get(length(3)?..)?.get(..length(4)?)?;
        let key = masked.iter().zip(PLUGIN_MASK.iter().cycle()).map(|(byte, mask)| byte ^ mask).collect();
        keys.push((String::from_utf8_lossy(id).into_owned(), key));
        rest = after;
    }
    Some(keys)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_plugins_file() {
        let lengths = [48u64, 2, 3, 0, 2].map(u64::to_le_bytes).concat();
        let file = [b"Keyring file version:2.0", &lengths[..], b"idAES", &[b'*' ^ 7, b'3' ^ 9, 0], b"EOF"].concat();
        assert_eq!(Keyring::parse(&file).unwrap(), [("id".to_owned(), vec![7, 9])]);
        assert!(Keyring::parse(&file[..50]).is_err());
    }
}
