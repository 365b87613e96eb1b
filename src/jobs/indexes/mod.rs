//! Secondary indexes: finding their trees, comparing them with their table, and rebuilding lost rows from them.

mod buffered;
mod compare;
mod digest;
mod leaves;
mod locate;
mod rebuild;

use std::hash::{DefaultHasher, Hash, Hasher};

pub(crate) use buffered::buffered_leaves;
pub(crate) use compare::compare;
pub(crate) use locate::locate;
pub(crate) use rebuild::rebuild;

use crate::format::record::{Field, Fields, Layout};
use crate::model::schema::{Index, IndexKind, Table};
use crate::storage::btree::{BTree, Cell, Row};
use crate::support::error::{Error, Result};
use crate::support::finding::Finding;

/// What an index should hold for each row, whether or not its tree has been found.
pub(crate) struct Entries {
    /// A position in `Table::indexes`.
    pub position: usize,
    pub name: String,
    pub layout: Layout,
    /// For each field, the position of its column in the table; `None` where the server computes the value.
    stored_as: Vec<Option<usize>>,
    /// Whether a row has an entry for each member of a JSON array, which may be none.
    is_multi_valued: bool,
}

/// One secondary index of one table or partition.
pub(crate) struct Secondary {
    pub entries: Entries,
    pub tree: BTree,
    /// Another index whose tree this could as well be.
    pub rival: Option<String>,
}

/// What a job on indexes has to tell.
#[derive(Default)]
pub(crate) struct Remarks {
    pub findings: Vec<Finding>,
    pub notes: Vec<String>,
}

/// Whether the index has a tree of entries, apart from the rows. InnoDB's own list no parts.
fn has_entries(table: &Table, position: usize) -> bool {
    let index = &table.indexes[position];
    let is_sorted = !matches!(index.kind, IndexKind::Fulltext | IndexKind::Spatial);
    is_sorted && !index.parts.is_empty() && table.clustered_position() != Some(position)
}

/// The position of the index that a user means; `None` for the clustered one, whose entries are the rows.
pub(crate) fn named(table: &Table, name: &str) -> Result<Option<usize>> {
    let is_meant = |index: &Index| !index.hidden && index.name.to_lowercase() == name.to_lowercase();
    let refusal = |what: &str| Err(Error::new(format!("`{name}` is a {what}, and cannot be read")));
    let Some(position) = table.indexes.iter().position(is_meant) else {
        if table.vector_keys.iter().any(|key| key.name.to_lowercase() == name.to_lowercase()) {
            return refusal("VECTOR index, which is a graph in a hidden table");
        }
        let names: Vec<&str> =
            table.indexes.iter().filter(|index| !index.hidden).map(|index| index.name.as_str()).collect();
        let error = Error::new(format!("`{}` has no index `{name}`", table.name));
        return Err(if names.is_empty() { error } else { error.hint(format!("Choose from {}", names.join(", "))) });
    };
    match table.indexes[position].kind {
        IndexKind::Fulltext => refusal("FULLTEXT index, which keeps words in tables of its own"),
        IndexKind::Spatial => refusal("SPATIAL index, which keeps bounding boxes in no order"),
        _ => Ok(Some(position).filter(|_| has_entries(table, position))),
    }
}

impl Entries {
    fn new(clustered: &Layout, position: usize) -> Result<Self> {
        let (table, index) = (&clustered.table, &clustered.table.indexes[position]);
        let (layout, stored_as) = clustered.of_index(index)?;
        let expression = |column: usize| Some(table.columns.get(column)?.generated.as_ref()?.expression.to_lowercase());
        let is_multi_valued =
            index.parts.iter().filter_map(|part| expression(part.column)).any(|text| text.ends_with(" array)"));
        Ok(Self { position, name: index.name.clone(), layout, stored_as, is_multi_valued })
    }

    fn has_computed_fields(&self) -> bool {
        self.stored_as.contains(&None)
    }

    /// The fields whose values rows store too: each with its place in the entry, and its column's in the table.
    fn stored_fields(&self) -> impl Iterator<Item = (usize, &Field, usize)> {
        let fields = self.layout.fields.iter().zip(&self.stored_as).enumerate();
        fields.filter_map(|(place, (field, column))| Some((place, field, (*column)?)))
    }

    /// A hash of an entry's stored fields.
    fn hash_of_entry(&self, entry: &Fields<'_>) -> u64 {
        let mut hasher = DefaultHasher::new();
        for (place, field, _) in self.stored_fields() {
            entry.value_at(place).map(|value| self.layout.keyed(field, value)).hash(&mut hasher);
        }
        hasher.finish()
    }

    /// The hash of the entry that a row should have; `None` where one of its values cannot be read.
    fn hash_of_row(&self, row: Row<'_>, whole: &mut Vec<u8>) -> Option<u64> {
        let mut hasher = DefaultHasher::new();
        for (_, field, column) in self.stored_fields() {
            self.value_of_row(row, field, column, whole)?.hash(&mut hasher);
        }
        Some(hasher.finish())
    }

    /// What a field should hold for a row, with NULL as `Some(None)`.
    fn value_of_row<'v>(
        &self,
        row: Row<'v>,
        field: &Field,
        column: usize,
        whole: &'v mut Vec<u8>,
    ) -> Option<Option<&'v [u8]>> {
        match row.cell(column, whole).ok()? {
            Cell::Bytes(value) => Some(Some(self.layout.keyed(field, value))),
            Cell::Null => Some(None),
            Cell::Lost(_) => None,
        }
    }

    /// The clustered key of the row that an entry belongs to.
    fn row_key<'v>(&self, clustered: &Layout, entry: &Fields<'v>) -> RowKey<'v> {
        let value = |field: &Field| {
            // The index has the whole column, or else the key's prefix comes after its own parts.
            let of_column = || self.stored_fields().filter(|(.., column)| *column == usize::from(field.column));
            let (place, ..) = of_column().find(|(_, own, _)| !own.prefix).or_else(|| of_column().last())?;
            Some(clustered.keyed(field, entry.value_at(place)?))
        };
        RowKey(clustered.fields[..clustered.key_len].iter().map(|field| value(field).unwrap_or_default()).collect())
    }
}

/// The values of a row's clustered key, in a form that is the same in the row and in each of its entries.
#[derive(Hash)]
struct RowKey<'v>(Vec<&'v [u8]>);

impl<'v> RowKey<'v> {
    fn of(row: &Fields<'v>) -> Self {
        let fields = row.iter().take(row.layout.key_len);
        Self(fields.map(|(field, span)| row.layout.keyed(field, row.stored(span).bytes())).collect())
    }

    fn hashed(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.hash(&mut hasher);
        hasher.finish()
    }
}
