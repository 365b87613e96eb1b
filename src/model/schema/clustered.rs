//! The one rule for which key a table's rows are stored by.

use super::{ColumnType, Index, IndexKind, KeyPart, Table};

/// The length of every POINT: an SRID, a byte order, a type and two doubles.
pub(crate) const POINT_BYTES: u32 = 25;

impl Table {
    /// The index by which rows are stored. `None` where InnoDB orders the rows by DB_ROW_ID.
    pub fn clustered_index(&self) -> Option<&Index> {
        self.clustered_position().and_then(|at| self.indexes.get(at))
    }

    /// The same, as a position in `indexes`.
    pub fn clustered_position(&self) -> Option<usize> {
        self.clustered_key.or_else(|| self.clustered_candidates().first().copied())
    }

    /// The positions of the keys that the rows may be stored by, the likeliest first: the primary key alone, or else
    /// each UNIQUE key of whole NOT NULL columns.
    ///
    /// InnoDB takes the first when it builds the table. An ALTER TABLE can then move that key in the definition and
    /// keep the trees, so where there are several only index ids or the pages tell.
    pub fn clustered_candidates(&self) -> Vec<usize> {
        // A table keeps its row ids until it is rebuilt, whatever keys it has.
        if self.columns.iter().any(|column| column.kind == ColumnType::RowId) {
            return Vec::new();
        }
        if let Some(primary) = self.indexes.iter().position(|key| key.kind == IndexKind::Primary && !key.hidden) {
            return vec![primary];
        }
        (0..self.indexes.len()).filter(|at| self.is_candidate_key(&self.indexes[*at])).collect()
    }

    /// Of several candidates, the one with the lowest index id, where ids are known: InnoDB makes that tree first.
    pub fn oldest_candidate(&self) -> Option<usize> {
        let candidates = Some(self.clustered_candidates()).filter(|candidates| candidates.len() > 1)?;
        let first_partition = self.partitioning.as_ref().and_then(|all| all.partitions.first());
        let id = |at: usize| match first_partition {
            Some(partition) => partition.trees.iter().find(|(index, _)| *index == at).map(|(_, tree)| tree.id),
            None => self.indexes[at].tree.map(|tree| tree.id),
        };
        candidates.into_iter().filter_map(|at| Some((id(at)?, at))).min().map(|(_, at)| at)
    }

    /// The table with its rows stored by the key at this position, one of `clustered_candidates`.
    pub fn clustered_by(&self, position: usize) -> Self {
        Self { clustered_key: Some(position).filter(|at| *at < self.indexes.len()), ..self.clone() }
    }

    /// Whether rows could be stored by it: it is the primary key, or UNIQUE on whole NOT NULL columns that are stored.
    pub fn is_candidate_key(&self, key: &Index) -> bool {
        match key.kind {
            _ if key.hidden => false,
            IndexKind::Unique => !key.is_hashed && key.parts.iter().all(|part| self.is_whole_and_required(part)),
            kind => kind == IndexKind::Primary,
        }
    }

    /// The key that the server treats as the primary one, and by which a rebuild would store the rows.
    pub fn first_candidate(&self) -> Option<usize> {
        self.indexes.iter().position(|key| self.is_candidate_key(key))
    }

    fn is_whole_and_required(&self, part: &KeyPart) -> bool {
        self.is_whole(part)
            && self.columns.get(part.column).is_some_and(|column| !column.nullable && !column.is_virtual())
    }

    /// Whether a key's part holds all of every value of its column.
    pub fn is_whole(&self, part: &KeyPart) -> bool {
        let Some(column) = self.columns.get(part.column) else { return false };
        // MySQL 5.7 alone knows that the prefix which every key takes of a POINT is all of it.
        let is_whole_point = column.type_text == "point" && (50700..80000).contains(&self.mysql_version);
        let whole = if is_whole_point { POINT_BYTES as usize } else { column.max_size() };
        part.prefix_bytes.is_none_or(|bytes| bytes as usize == whole)
    }
}
