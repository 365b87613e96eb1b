//! A record's key: to compare, and to name in a message.

use std::iter::once;

use unicode_normalization::UnicodeNormalization;

use super::Fields;
use crate::model::charset::{Collation, Fidelity};
use crate::model::value::{self, Family, Scalar};

/// Bytes that sort as the key does. For text that is an estimate: it ignores case, accents and
/// padding where the collation does, and otherwise goes by code point.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Key(Vec<u8>);

/// Folds only what the collation is sure to fold, so that two rows are never taken for one.
fn folded(collation: &Collation, bytes: &[u8]) -> Vec<u8> {
    let mut text = String::new();
    let bytes = if collation.pads { collation.charset.trim_padding(bytes) } else { bytes };
    if collation.charset.convert(bytes, &mut text) != Fidelity::Exact {
        return bytes.to_vec();
    }
    let tailoring = collation.name.strip_prefix(collation.charset.name).unwrap_or_default();
    let is_unicode = collation.charset.is_utf8() || collation.charset.min_width > 1;
    if is_unicode && matches!(tailoring, "_0900_ai_ci" | "_general_ci" | "_unicode_ci" | "_unicode_520_ci") {
        let unaccented = |letter: char| once(letter).nfd().next().filter(char::is_ascii_alphabetic).unwrap_or(letter);
        text = text.chars().map(unaccented).flat_map(char::to_lowercase).collect();
    }
    if tailoring.ends_with("_ci") && !tailoring.starts_with("_tr") && !tailoring.starts_with("_turkish") {
        text.make_ascii_uppercase();
    }
    text.into_bytes()
}

impl Fields<'_> {
    pub fn key(&self) -> Key {
        let mut key = Vec::new();
        for (field, span) in self.iter().take(self.layout.key_len) {
            let (column, stored, start) = (self.layout.column(field), self.stored(span), key.len());
            let mut terminated = |bytes: &[u8]| {
                key.extend(bytes.iter().flat_map(|byte| [*byte, 1].into_iter().take(1 + usize::from(*byte == 0))));
                key.extend([0, 0]);
            };
            match Family::of(column) {
                Family::Scalar(real @ (Scalar::Float | Scalar::Double)) => {
                    let bits = (real.real(stored) + 0.0).to_bits();
                    key.extend(if bits >> 63 == 0 { bits | 1 << 63 } else { !bits }.to_be_bytes());
                }
                Family::Text { .. } => terminated(&folded(column.collation, stored.bytes())),
                Family::Bytes => terminated(stored.bytes()),
                _ => key.extend(stored.bytes()),
            }
            if field.descending {
                key[start..].iter_mut().for_each(|byte| *byte = !*byte);
            }
        }
        Key(key)
    }

    /// The key's bytes as they are stored.
    pub fn stored_key(&self) -> Vec<u8> {
        let parts = self.iter().take(self.layout.key_len).map(|(_, span)| (span.len, self.stored(span).bytes()));
        parts.flat_map(|(len, bytes)| len.to_be_bytes().into_iter().chain(bytes.iter().copied())).collect()
    }

    /// `id = 7`, or `(a, b) = (7, 'x')`.
    pub fn key_text(&self) -> String {
        const LONGEST: usize = 60;
        let (names, values): (Vec<&str>, Vec<String>) = (self.iter().take(self.layout.key_len))
            .map(|(field, span)| {
                let column = self.layout.column(field);
                let mut text = value::text_of(column, self.stored(span).bytes()).unwrap_or_else(|_| "?".into());
                if let Some((cut, _)) = text.char_indices().nth(LONGEST) {
                    text.replace_range(cut.., "...");
                }
                let is_text = matches!(Family::of(column), Family::Text { .. });
                (column.name.as_str(), if is_text { format!("'{text}'") } else { text })
            })
            .unzip();
        match (&names[..], &values[..]) {
            ([name], [value]) => format!("{name} = {value}"),
            _ => format!("({}) = ({})", names.join(", "), values.join(", ")),
        }
    }
}

impl super::Layout {
    /// Whether [`Key`] sorts exactly as the server does.
    pub fn has_exact_order(&self) -> bool {
        !self.fields[..self.key_len].iter().any(|field| matches!(Family::of(self.column(field)), Family::Text { .. }))
    }
}
