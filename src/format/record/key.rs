//! A record's key: to compare, and to name in a message.

use std::iter::once;

use unicode_normalization::UnicodeNormalization;

use super::order::{is_text, real_rank};
use super::{Content, Fields, Span};
use crate::model::charset::{Collation, Fidelity};
use crate::model::schema::{Column, ColumnType};
use crate::model::value;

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

impl Key {
    /// From each field's column and bytes, and whether it descends.
    pub fn of<'a>(fields: impl Iterator<Item = (&'a Column, &'a [u8], bool)>) -> Self {
        let mut key = Vec::new();
        for (column, bytes, descending) in fields {
            let start = key.len();
            let mut terminated = |bytes: &[u8]| {
                key.extend(bytes.iter().flat_map(|byte| [*byte, 1].into_iter().take(1 + usize::from(*byte == 0))));
                key.extend([0, 0]);
            };
            match column.kind {
                ColumnType::Float { .. } | ColumnType::Double { .. } => key.extend(real_rank(bytes).to_be_bytes()),
                _ if is_text(column) => terminated(&folded(column.collation, bytes)),
                kind if kind.is_string() || kind.is_blob_like() => terminated(bytes),
                _ => key.extend(bytes),
            }
            if descending {
                key[start..].iter_mut().for_each(|byte| *byte = !*byte);
            }
        }
        Self(key)
    }
}

/// `id = 7`, or `(a, b) = (7, 'x')`. A value of `None` is NULL.
pub(crate) fn key_text<'a>(fields: impl Iterator<Item = (&'a Column, Option<&'a [u8]>)>) -> String {
    let (names, values): (Vec<&str>, Vec<String>) =
        fields.map(|(column, bytes)| (column.name.as_str(), short_text(column, bytes))).unzip();
    match (&names[..], &values[..]) {
        ([name], [value]) => format!("{name} = {value}"),
        _ => format!("({}) = ({})", names.join(", "), values.join(", ")),
    }
}

fn short_text(column: &Column, bytes: Option<&[u8]>) -> String {
    const LONGEST: usize = 60;
    let Some(bytes) = bytes else { return "NULL".into() };
    let mut text = value::text_of(column, bytes).unwrap_or_else(|_| "?".into());
    if let Some((cut, _)) = text.char_indices().nth(LONGEST) {
        text.replace_range(cut.., "...");
    }
    if is_text(column) { format!("'{text}'") } else { text }
}

impl<'a> Fields<'a> {
    /// A field's bytes in the record; `None` for NULL.
    pub fn value(&self, span: Span) -> Option<&'a [u8]> {
        (span.content != Content::Null).then(|| self.stored(span).bytes())
    }

    /// The same for the field at a place in the record.
    pub fn value_at(&self, place: usize) -> Option<&'a [u8]> {
        self.value(*self.spans.get(place)?)
    }

    pub fn key(&self) -> Key {
        let fields = self.iter().take(self.layout.key_len);
        Key::of(fields.map(|(field, span)| (self.layout.column(field), self.stored(span).bytes(), field.descending)))
    }

    /// The key's bytes as they are stored.
    pub fn stored_key(&self) -> Vec<u8> {
        let parts = self.iter().take(self.layout.key_len).map(|(_, span)| (span.len, self.stored(span).bytes()));
        parts.flat_map(|(len, bytes)| len.to_be_bytes().into_iter().chain(bytes.iter().copied())).collect()
    }

    pub fn key_text(&self) -> String {
        key_text(
            self.iter().take(self.layout.key_len).map(|(field, span)| (self.layout.column(field), self.value(span))),
        )
    }
}

impl super::Layout {
    /// Whether [`Key`] sorts exactly as the server does.
    pub fn has_exact_order(&self) -> bool {
        !self.fields[..self.key_len].iter().any(|field| is_text(self.column(field)))
    }
}
