//! One row of a table in the `mysql` database, whichever engine stores it.

use std::collections::BTreeMap;

use super::User;
use crate::catalog::stored_rows::StoredRow;
use crate::model::schema::Column;
use crate::model::value::Family;
use crate::support::error::{Error, Result};

/// A row's values by their columns' names in lower case: text as UTF-8, binary strings as they are, and no NULL.
#[derive(Debug, Default)]
pub(super) struct SystemRow(BTreeMap<String, Vec<u8>>);

impl SystemRow {
    pub fn set(&mut self, column: &Column, value: Vec<u8>) {
        self.0.insert(column.name.to_lowercase(), value);
    }

    pub fn bytes(&self, column: &str) -> Result<&[u8]> {
        self.0.get(column).map(Vec::as_slice).ok_or_else(|| Error::new(format!("its `{column}` cannot be read")))
    }

    pub fn optional(&self, column: &str) -> Option<String> {
        self.0.get(column).map(|bytes| String::from_utf8_lossy(bytes).into_owned())
    }

    /// Empty for NULL.
    pub fn text(&self, column: &str) -> String {
        self.optional(column).unwrap_or_default()
    }

    pub fn number(&self, column: &str) -> Option<u64> {
        self.optional(column)?.parse().ok()
    }

    /// Whether the value is any of the server's ways to say yes.
    pub fn is_set(&self, column: &str) -> bool {
        matches!(self.text(column).as_str(), "Y" | "YES" | "1")
    }

    /// The one of `choices` that the value spells, where `_` and a space count as the same.
    pub fn one_of(&self, column: &str, choices: &[&'static str]) -> Result<&'static str> {
        let value = self.text(column);
        let found = choices.iter().find(|choice| choice.replace('_', " ") == value.replace('_', " "));
        found.copied().ok_or_else(|| Error::new(format!("its `{column}` is `{value}`, which is not supported")))
    }

    /// The account in the columns `user` and `host`, whose names may have a prefix.
    pub fn user(&self, prefix: &str) -> User {
        User { name: self.text(&format!("{prefix}user")), host: self.text(&format!("{prefix}host")) }
    }

    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn of_innodb(columns: &[Column], stored: &StoredRow<'_>) -> Self {
        let mut row = Self::default();
        // The columns that end in `_utf8` repeat long texts for INFORMATION_SCHEMA.
        for column in columns.iter().filter(|column| column.is_users() && !column.name.ends_with("definition_utf8")) {
            let value = match Family::of(column) {
                Family::Bytes => stored.bytes(&column.name),
                _ => stored.text(&column.name).map(String::into_bytes),
            };
            value.into_iter().for_each(|value| row.set(column, value));
        }
        row
    }
}
