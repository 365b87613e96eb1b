//! Indexes carried over, added, named and sorted as the server does it.

mod added;
mod kept;
mod prefix;

use super::mariadb::needs_hash;
use super::{Editor, Lineage, Removal, Verdict, refuse, same_name};
use crate::model::schema::{Column, ColumnDefault, ColumnType, Hidden, Index, IndexKind, KeyPart, MAX_KEYS, Table};

type Placed<'a> = (Index, Lineage<'a>);

/// Where an index sorts. Of UNIQUE keys, those that could hold the rows come first.
fn rank(table: &Table, index: &Index) -> (u8, bool, bool) {
    let has_nullable = index.parts.iter().any(|part| table.columns[part.column].nullable);
    // MySQL 5 sorts by whether a BLOB's key names a prefix, even one that takes it whole.
    let is_prefix = |part: &KeyPart| match table.columns[part.column].kind {
        ColumnType::Blob { .. } if table.mysql_version < 80000 => true,
        _ => !table.is_whole(part),
    };
    match index.kind {
        IndexKind::Primary => (0, false, false),
        IndexKind::Unique if index.is_hashed => (2, has_nullable, false),
        IndexKind::Unique => (1, has_nullable, index.parts.iter().any(is_prefix)),
        IndexKind::Plain | IndexKind::Spatial => (3, false, false),
        IndexKind::Fulltext => (4, false, false),
    }
}

impl Editor<'_, '_> {
    pub(super) fn apply_keys(&mut self, dropped: &[Removal]) -> Verdict {
        self.new.dropped_indexes = dropped.to_vec();
        let mut keys = self.kept_keys()?;
        self.edit_keys(&mut keys)?;
        self.add_keys(&mut keys)?;
        self.name_keys(&mut keys)?;
        self.mark_hashed_keys(&mut keys);
        self.require_primary_columns(&keys);
        keys.sort_by_key(|(index, _)| rank(&self.new.table, index));
        (self.new.table.indexes, self.new.indexes) = keys.into_iter().unzip();
        self.sort_hidden_columns();
        Ok(())
    }

    fn name_keys(&mut self, keys: &mut [Placed]) -> Verdict {
        let mut taken: Vec<String> = Vec::new();
        for (index, lineage) in keys {
            let is_taken = |name: &str| taken.iter().any(|other| same_name(other, name));
            if index.kind == IndexKind::Primary {
                index.name = "PRIMARY".into();
            } else if same_name(&index.name, "PRIMARY") {
                refuse!(by lineage.clause; "only the primary key may be named PRIMARY");
            } else if index.name.is_empty() {
                index.name = self.free_name(index, is_taken);
            }
            match index.kind {
                _ if !is_taken(&index.name) => taken.push(index.name.clone()),
                IndexKind::Primary => refuse!(by lineage.clause; error 1068, "the table already has a primary key"),
                _ => refuse!(by lineage.clause; error 1061, "there is already an index {}", index.name),
            }
            if lineage.from.is_none_or(|from| self.old.indexes[from].name != index.name) {
                self.name_hidden_columns(index, lineage.clause);
            }
        }
        Ok(())
    }

    /// An index with no name takes its first column's, with a number where that is taken.
    fn free_name(&self, index: &Index, is_taken: impl Fn(&str) -> bool) -> String {
        let first = index.parts.first().map(|part| &self.new.table.columns[part.column]);
        let stem = first.filter(|column| column.is_users()).map_or("functional_index", |column| &column.name);
        let numbered = (2..MAX_KEYS + 3).map(|number| format!("{stem}_{number}"));
        let is_free = |name: &String| !is_taken(name) && !same_name(name, "PRIMARY");
        [stem.to_owned()].into_iter().chain(numbered).find(is_free).unwrap_or_default()
    }

    /// The columns of a functional index are named after it.
    fn name_hidden_columns(&mut self, index: &Index, clause: Option<usize>) {
        for (number, part) in index.parts.iter().enumerate() {
            let column = &mut self.new.table.columns[part.column];
            if column.hidden == Hidden::Sql {
                column.name = format!("!hidden!{}!{number}!0", index.name);
                self.new.columns[part.column].clause = clause;
            }
        }
    }

    fn mark_hashed_keys(&self, keys: &mut [Placed]) {
        for (index, _) in keys {
            index.is_hashed = self.dialect.is_mariadb() && needs_hash(&self.new.table, index);
            if index.is_hashed {
                index.algorithm = Some("HASH".into());
            }
        }
    }

    /// The columns of functional indexes come last, in the order of their names.
    fn sort_hidden_columns(&mut self) {
        let table = &mut self.new.table;
        let first = table.columns.partition_point(Column::is_users);
        let mut hidden: Vec<_> =
            (first..).zip(table.columns.drain(first..).zip(self.new.columns.drain(first..))).collect();
        hidden.sort_by_cached_key(|(_, (column, _))| column.name.to_uppercase());
        for part in table.indexes.iter_mut().flat_map(|index| &mut index.parts).filter(|part| part.column >= first) {
            part.column = first + hidden.iter().position(|(was, _)| *was == part.column).unwrap_or(0);
        }
        for (_, (column, lineage)) in hidden {
            table.columns.push(column);
            self.new.columns.push(lineage);
        }
    }

    fn require_primary_columns(&mut self, keys: &[Placed]) {
        let Some((primary, lineage)) = keys.iter().find(|(index, _)| index.kind == IndexKind::Primary) else { return };
        for part in &primary.parts {
            let column = &mut self.new.table.columns[part.column];
            if std::mem::take(&mut column.nullable) {
                let clause = &mut self.new.columns[part.column].clause;
                *clause = clause.or(lineage.clause);
            }
            if column.declared.default == ColumnDefault::Null {
                column.declared.default = ColumnDefault::Absent;
            }
        }
    }
}
