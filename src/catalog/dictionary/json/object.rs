//! Typed reads of a dictionary object, and of the `key=value;` lists inside it.

use std::str::FromStr;

use base64::Engine;
use serde_json::Value;

use crate::model::charset::Collation;
use crate::model::schema::{EngineAttributes, MAX_NAME_BYTES};
use crate::support::error::{Error, Result, bail};

/// A JSON object of the dictionary. What decides how records are read must be there; the rest may be missing.
#[derive(Clone, Copy)]
pub(super) struct Object<'a>(pub &'a Value);

impl<'a> Object<'a> {
    fn required<T>(self, key: &str, kind: &str, read: impl FnOnce(&'a Value) -> Option<T>) -> Result<T> {
        self.0.get(key).and_then(read).ok_or_else(|| Error::new(format!("\"{key}\" is missing or is not {kind}")))
    }

    pub fn name(self) -> Result<&'a str> {
        self.required("name", "a string", Value::as_str).and_then(short_name)
    }

    /// Empty where missing.
    pub fn schema(self) -> Result<&'a str> {
        short_name(self.text("schema_ref"))
    }

    pub fn number<T: TryFrom<u64>>(self, key: &str) -> Result<T> {
        self.required(key, "a number in range", |value| value.as_u64()?.try_into().ok())
    }

    pub fn boolean(self, key: &str) -> Result<bool> {
        self.required(key, "true or false", Value::as_bool)
    }

    pub fn required_list(self, key: &str) -> Result<Vec<Self>> {
        Ok(self.required(key, "a list", Value::as_array)?.iter().map(Object).collect())
    }

    pub fn base64(self, key: &str) -> Result<Vec<u8>> {
        // The server breaks the text into lines of 76 characters.
        let decode = |text: &str| base64::engine::general_purpose::STANDARD.decode(text.replace('\n', "")).ok();
        self.required(key, "base64", |value| decode(value.as_str()?))
    }

    pub fn collation(self) -> Result<&'static Collation> {
        let id = self.number("collation_id")?;
        Collation::with_id(id).ok_or_else(|| Error::new(format!("collation {id} is not one of MySQL's own")))
    }

    /// A position in a list of `count` items.
    pub fn position(self, key: &str, count: usize) -> Result<usize> {
        self.required(key, "a position in range", |value| value.as_u64()?.try_into().ok().filter(|at| *at < count))
    }

    /// InnoDB's id of a table or partition, where it has one.
    pub fn engine_id(self) -> Option<u64> {
        self.number("se_private_id").ok().filter(|id| *id != u64::MAX)
    }

    /// The number that stands for a member of an enumeration; 0 where missing.
    pub fn code(self, key: &str) -> u64 {
        self.number(key).unwrap_or(0)
    }

    /// Empty where missing.
    pub fn text(self, key: &str) -> &'a str {
        self.0.get(key).and_then(Value::as_str).unwrap_or_default()
    }

    /// False where missing.
    pub fn flag(self, key: &str) -> bool {
        self.0.get(key).is_some_and(|value| value.as_bool() == Some(true) || value.as_u64() == Some(1))
    }

    /// Empty where missing.
    pub fn list(self, key: &str) -> impl Iterator<Item = Self> + use<'a> {
        self.0.get(key).and_then(Value::as_array).into_iter().flatten().map(Object)
    }

    pub fn attributes(self) -> EngineAttributes {
        let (primary, secondary) = (self.text("engine_attribute"), self.text("secondary_engine_attribute"));
        EngineAttributes { primary: primary.to_owned(), secondary: secondary.to_owned() }
    }

    pub fn options(self) -> Properties<'a> {
        Properties(self.text("options"))
    }

    pub fn private_data(self) -> Properties<'a> {
        Properties(self.text("se_private_data"))
    }
}

/// A name is repeated for every row or partition.
fn short_name(name: &str) -> Result<&str> {
    if name.len() > MAX_NAME_BYTES { bail!("a name has more than {MAX_NAME_BYTES} bytes") } else { Ok(name) }
}

/// `key=value;` pairs, in which a backslash escapes the next character.
#[derive(Clone, Copy)]
pub(crate) struct Properties<'a>(pub &'a str);

impl<'a> Properties<'a> {
    fn escaped(self, key: &str) -> Option<&'a str> {
        split_escaped(self.0).find_map(|pair| pair.strip_prefix(key)?.strip_prefix('='))
    }

    pub fn text(self, key: &str) -> Option<String> {
        self.escaped(key).map(without_escapes)
    }

    /// A value that may be missing, but not malformed.
    pub fn checked<T: FromStr>(self, key: &str) -> Result<Option<T>> {
        let parse = |text: &str| text.parse().map_err(|_| Error::new(format!("{key}={text} is not a number in range")));
        self.escaped(key).map(parse).transpose()
    }

    pub fn number<T: FromStr>(self, key: &str) -> Option<T> {
        self.escaped(key)?.parse().ok()
    }

    pub fn flag(self, key: &str) -> bool {
        self.escaped(key).is_some_and(|value| value != "0" && value != "false")
    }
}

/// The pieces between the semicolons that no backslash escapes.
pub(super) fn split_escaped(list: &str) -> impl Iterator<Item = &str> {
    let mut after_backslash = false;
    list.split(move |character| {
        let is_escaped = after_backslash;
        after_backslash = !is_escaped && character == '\\';
        !is_escaped && character == ';'
    })
}

pub(super) fn without_escapes(text: &str) -> String {
    let mut characters = text.chars();
    let next = || characters.next().and_then(|first| if first == '\\' { characters.next() } else { Some(first) });
    std::iter::from_fn(next).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_escaped_separator_stays_in_its_value() {
        let properties = Properties(r"path=a\;id\=1\\;space_id=2;id=3;");
        assert_eq!(properties.text("path").unwrap(), r"a;id=1\");
        assert_eq!(properties.number("id"), Some(3));
        assert!(properties.checked::<u8>("path").is_err());
    }
}
