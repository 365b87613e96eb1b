//! Indexes and foreign keys.

use super::TableName;
use crate::model::schema::Index;

#[derive(Debug, Clone)]
pub(crate) enum KeySource {
    /// With a prefix length in characters, or none.
    Column(String, Option<u32>),
    Expression(String),
}

#[derive(Debug, Clone)]
pub(crate) struct KeyPartSpec {
    pub source: KeySource,
    pub descending: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct KeySpec {
    /// All but its parts. Its name is empty where the server is to choose one.
    pub index: Index,
    pub parts: Vec<KeyPartSpec>,
}

impl KeySpec {
    pub fn on_columns(index: Index, columns: &[String]) -> Self {
        let part = |name: &String| KeyPartSpec { source: KeySource::Column(name.clone(), None), descending: false };
        Self { index, parts: columns.iter().map(part).collect() }
    }
}

#[derive(Debug, Default)]
pub(crate) struct ForeignKeySpec {
    /// Empty where the server is to choose one.
    pub name: String,
    pub columns: Vec<String>,
    pub parent: TableName,
    pub parent_columns: Vec<String>,
    pub on_delete: Option<String>,
    pub on_update: Option<String>,
}
