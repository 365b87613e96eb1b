//! JSON text as values, in bounded memory. A parsed value takes up to a hundred times the room of its text.

use serde_json::Value;

use crate::support::error::{Error, Result, bail};
use crate::support::text::MAX_TEXT_SIZE;

/// In one text. A table of 1,017 columns has about 40,000 values, and the largest ENUM about 200,000.
const MAX_VALUES: u64 = 2_000_000;
/// The indexes of a subpartition are 10 deep.
const MAX_DEPTH: usize = 32;

/// How much more JSON one file may give. Its documents are deflated, and can all be the same pages.
pub(super) struct Allowance {
    bytes: u64,
    values: u64,
}

impl Allowance {
    pub const ONE_TEXT: Self = Self { bytes: MAX_TEXT_SIZE, values: MAX_VALUES };

    /// A general tablespace holds any number of tables, and grows with each.
    pub fn of_shared_space(file_size: u64) -> Self {
        Self { bytes: MAX_TEXT_SIZE + 64 * file_size, values: MAX_VALUES + 2 * file_size }
    }

    /// To be called before a document is inflated.
    pub fn spend_bytes(&mut self, len: u64) -> Result<()> {
        if len > self.bytes.min(MAX_TEXT_SIZE) {
            bail!("the dictionary inflates to over {} MiB", MAX_TEXT_SIZE >> 20);
        }
        self.bytes -= len;
        Ok(())
    }

    /// The values of a text, one after another. Expressions in a real SDI can hold bytes that are not UTF-8.
    pub fn parse(&mut self, text: &[u8]) -> Result<Vec<Value>> {
        let count = count_values(text)?;
        if count > self.values.min(MAX_VALUES) {
            bail!("the JSON has more than {MAX_VALUES} values");
        }
        self.values -= count;
        let replaced = text.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count();
        if (text.len() + 2 * replaced) as u64 > MAX_TEXT_SIZE {
            bail!("the JSON is larger than {} MiB as UTF-8", MAX_TEXT_SIZE >> 20);
        }
        let text = String::from_utf8_lossy(text);
        let values = serde_json::Deserializer::from_str(&text).into_iter();
        values.collect::<Result<_, _>>().map_err(|error| Error::new(format!("it is not valid JSON: {error}")))
    }
}

/// No fewer than the parser will make: each value follows a comma or a bracket, or stands outside all brackets.
fn count_values(text: &[u8]) -> Result<u64> {
    let (mut count, mut depth, mut bytes) = (0, 0usize, text.iter());
    while let Some(&byte) = bytes.next() {
        count += u64::from(matches!(byte, b',' | b'[' | b'{') || (depth == 0 && !byte.is_ascii_whitespace()));
        match byte {
            b'[' | b'{' if depth == MAX_DEPTH => bail!("the JSON nests more than {MAX_DEPTH} deep"),
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            b'"' => {
                while bytes.find(|byte| matches!(byte, b'"' | b'\\')) == Some(&b'\\') {
                    bytes.next();
                }
            }
            _ => {}
        }
    }
    Ok(count)
}

/// Whether a text file holds JSON rather than SQL.
pub(crate) fn is_json(text: &[u8]) -> bool {
    matches!(text.trim_ascii_start().first(), Some(b'[' | b'{'))
}

/// A name or comment in which a byte was replaced. The server writes those in UTF-8, whatever else it does not.
fn garbled(value: &Value) -> Option<&str> {
    let is_words = |key: &str| key.eq_ignore_ascii_case("name") || key == "comment";
    match value {
        Value::Array(items) => items.iter().find_map(garbled),
        Value::Object(members) => members.iter().find_map(|(key, member)| match member.as_str() {
            Some(text) => (is_words(key) && text.contains(char::REPLACEMENT_CHARACTER)).then_some(text),
            None => garbled(member),
        }),
        _ => None,
    }
}

/// The JSON values of a file that a person may have saved again, in another encoding.
pub(crate) fn parse_json(text: &[u8]) -> Result<Vec<Value>> {
    let values = { Allowance::ONE_TEXT }.parse(text);
    let error = match &values {
        _ if str::from_utf8(text).is_ok() => None,
        Ok(values) => values.iter().find_map(garbled).map(|text| Error::new(format!("\"{text:.64}\" is not UTF-8"))),
        Err(error) => Some(error.clone().also("it is not all UTF-8")),
    };
    error.map_or(values, |error| Err(error.hint("Save the file as UTF-8")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_files_documents_share_one_allowance_that_grows_with_a_general_tablespace() {
        let count = |mut allowance: Allowance| (0..9).take_while(|_| allowance.spend_bytes(100 << 20).is_ok()).count();
        assert_eq!((count(Allowance::ONE_TEXT), count(Allowance::of_shared_space(4 << 20))), (1, 3));
        let mut allowance = Allowance { values: 5, ..Allowance::ONE_TEXT };
        assert!(allowance.parse(b"[1, 2, 3]").is_ok() && allowance.parse(b"[1, 2, 3]").is_err());
    }

    #[test]
    fn counts_nothing_inside_a_string() {
        assert_eq!(count_values(br#"{"a": "[,\",{\\", "b": [1, 2]}"#).unwrap(), 4);
        assert_eq!(count_values(br#""a""b" 1"#).unwrap(), 3);
    }
}
