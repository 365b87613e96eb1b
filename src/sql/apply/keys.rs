//! Indexes carried over, added, named and sorted as the server does it.

use super::mariadb::{MAX_KEY_BYTES, needs_hash};
use super::{Editor, Lineage, Removal, Verdict, actions, refuse, same_name};
use crate::model::schema::{
    Column, ColumnDefault, ColumnType, Generated, Hidden, Index, IndexKind, KeyPart, MAX_COLUMNS, MAX_KEY_PARTS,
    MAX_KEYS, POINT_BYTES, Table,
};
use crate::sql::ast::{Action, KeySource, KeySpec};

type Placed<'a> = (Index, Lineage<'a>);

fn has_prefix(table: &Table, index: &Index) -> bool {
    index
        .parts
        .iter()
        .any(|part| part.prefix_bytes.is_some_and(|bytes| bytes as usize != table.columns[part.column].max_size()))
}

fn has_nullable(table: &Table, index: &Index) -> bool {
    index.parts.iter().any(|part| table.columns[part.column].nullable)
}

impl<'a> Editor<'_, 'a> {
    pub(super) fn apply_keys(&mut self, dropped: &[Removal]) -> Verdict {
        self.new.dropped_indexes = dropped.to_vec();
        let mut keys = self.kept_keys()?;
        self.edit_keys(&mut keys)?;
        for (clause, action) in actions(self.clauses) {
            let Action::AddKey(spec) = action else { continue };
            let index = self.new_index(spec, clause).map_err(|refusal| refusal.by(Some(clause)))?;
            self.add_unless_redundant(&mut keys, index, clause);
            if keys.len() > MAX_KEYS {
                refuse!(by Some(clause); "the table has more than {MAX_KEYS} indexes");
            }
        }
        self.name_keys(&mut keys)?;
        for (index, _) in keys.iter_mut().filter(|_| self.dialect.is_mariadb()) {
            index.is_hashed = needs_hash(&self.new.table, index);
            index.algorithm = index.is_hashed.then(|| "HASH".into()).or(index.algorithm.take());
        }
        self.require_primary_columns(&keys);
        let table = &self.new.table;
        keys.sort_by_key(|(index, _)| match index.kind {
            IndexKind::Primary => (0, false, false),
            IndexKind::Unique if index.is_hashed => (2, has_nullable(table, index), false),
            IndexKind::Unique => (1, has_nullable(table, index), has_prefix(table, index)),
            IndexKind::Plain | IndexKind::Spatial => (3, false, false),
            IndexKind::Fulltext => (4, false, false),
        });
        (self.new.table.indexes, self.new.indexes) = keys.into_iter().unzip();
        self.sort_hidden_columns();
        Ok(())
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

    /// An index loses the columns that are dropped, and goes with the last of them.
    fn kept_keys(&mut self) -> Verdict<Vec<Placed<'a>>> {
        let mut kept = Vec::new();
        for (from, old) in self.old.indexes.iter().enumerate() {
            if old.hidden || self.new.dropped_indexes.iter().any(|dropped| dropped.from == from) {
                continue;
            }
            let (mut parts, mut clause) = (Vec::new(), None);
            for part in &old.parts {
                let removal = self.new.dropped_columns.iter().find(|dropped| dropped.from == part.column);
                clause = removal.and_then(|removal| removal.clause).or(clause);
                parts.extend(self.kept_part(part, old.kind).map_err(|refusal| refusal.by(clause))?);
            }
            if parts.is_empty() {
                self.new.dropped_indexes.push(Removal { from, clause });
            } else {
                kept.push((Index { parts, ..old.clone() }, Lineage { from: Some(from), clause, spec: None }));
            }
        }
        Ok(kept)
    }

    fn kept_part(&self, part: &KeyPart, kind: IndexKind) -> Verdict<Option<KeyPart>> {
        let old = &self.old.columns[part.column];
        // A column that is dropped and added again stays in its indexes, at its old length.
        let Some(at) = self
            .new
            .position_of(part.column)
            .or_else(|| self.new.position_named(&old.name).filter(|at| self.new.columns[*at].from.is_none()))
        else {
            return Ok(None);
        };
        let (new, lineage) = (&self.new.table.columns[at], self.new.columns[at]);
        let width =
            |column: &Column| if column.kind.is_string() { column.collation.charset.max_width.into() } else { 1 };
        let characters = part.prefix_bytes.unwrap_or(old.max_size() as u32) / width(old);
        let room = new.max_size() as u32 / if new.kind.is_blob_like() { 1 } else { width(new) };
        let keeps_length = match lineage.from {
            _ if matches!(kind, IndexKind::Fulltext | IndexKind::Spatial) => false,
            Some(_) => {
                part.prefix_bytes.is_some() && (new.kind.is_string() || new.kind == old.kind) && characters <= room
            }
            None if !new.kind.is_string() && self.dialect.version < 80000 => {
                refuse!(error 1089, "{} is dropped and added again, but its index keeps the old length", new.name)
            }
            None => new.kind.is_string() || characters != room,
        };
        let prefix_bytes = self.prefix_bytes(new, keeps_length.then_some(characters), kind);
        Ok(Some(KeyPart {
            column: at,
            prefix_bytes: prefix_bytes.map_err(|refusal| refusal.by(lineage.clause))?,
            ..*part
        }))
    }

    fn edit_keys(&mut self, keys: &mut [Placed<'a>]) -> Verdict {
        let mut edited = Vec::new();
        for (clause, action) in actions(self.clauses) {
            let (Action::RenameKey(name, _) | Action::HideKey(name, _)) = action else { continue };
            let had_name = |from: usize| same_name(&self.old.indexes[from].name, name) && !edited.contains(&from);
            let Some((index, lineage)) = keys.iter_mut().find(|(_, lineage)| lineage.from.is_some_and(had_name)) else {
                refuse!(by Some(clause); error 1176, "the table has no index {name}, or another clause changes it")
            };
            edited.extend(lineage.from.filter(|_| matches!(action, Action::RenameKey(..))));
            lineage.clause = Some(clause);
            match action {
                Action::RenameKey(..) if index.kind == IndexKind::Primary => {
                    refuse!(by Some(clause); "the primary key cannot be renamed")
                }
                Action::RenameKey(_, new) => (index.name, index.generated) = (new.clone(), false),
                _ => index.invisible = matches!(action, Action::HideKey(_, true)),
            }
        }
        Ok(())
    }

    fn new_index(&mut self, spec: &KeySpec, clause: usize) -> Verdict<Index> {
        if spec.parts.len() > MAX_KEY_PARTS {
            refuse!("an index has more than {MAX_KEY_PARTS} parts");
        }
        let mut index = spec.index.clone();
        for part in &spec.parts {
            let (column, prefix_bytes) = match &part.source {
                KeySource::Column(name, characters) => {
                    let Some(at) = self.new.position_named(name) else {
                        refuse!(error 1072, "the table has no column {name}")
                    };
                    let column = &self.new.table.columns[at];
                    if column.kind == ColumnType::Geometry
                        && index.kind == IndexKind::Plain
                        && self.dialect.version >= 80000
                        && !self.dialect.is_mariadb()
                    {
                        index.kind = IndexKind::Spatial;
                    }
                    (at, self.prefix_bytes(column, *characters, index.kind)?)
                }
                KeySource::Expression(_) if self.new.columns.len() >= MAX_COLUMNS => {
                    refuse!(error 1117, "the table has more than {MAX_COLUMNS} columns")
                }
                KeySource::Expression(expression) => {
                    // The expression's type is not worked out: nothing is stored for a virtual column.
                    self.new.table.columns.push(Column {
                        nullable: true,
                        hidden: Hidden::Sql,
                        generated: Some(Generated { expression: expression.clone(), stored: false }),
                        ..Column::new("", ColumnType::Integer { bytes: 8 })
                    });
                    self.new.columns.push(Lineage { clause: Some(clause), ..Lineage::default() });
                    (self.new.columns.len() - 1, None)
                }
            };
            if index.parts.iter().any(|earlier| earlier.column == column) {
                refuse!(error 1060, "the index names {} twice", self.new.table.columns[column].name);
            }
            index.parts.push(KeyPart { column, prefix_bytes, descending: part.descending });
        }
        if index.without_overlaps {
            let Some(columns) = self.period_columns()? else { refuse!("the table has no period") };
            index.parts.extend(columns.map(|column| KeyPart { column, ..KeyPart::default() }));
        }
        Ok(index)
    }

    /// MariaDB takes a whole BLOB in a key: it hashes a UNIQUE one, and cuts any other short.
    fn prefix_bytes(&self, column: &Column, characters: Option<u32>, kind: IndexKind) -> Verdict<Option<u32>> {
        let is_whole_blob = characters.is_none() && matches!(column.kind, ColumnType::Blob { .. });
        match kind {
            IndexKind::Unique if is_whole_blob && self.dialect.is_mariadb() => Ok(None),
            IndexKind::Plain if is_whole_blob && self.dialect.is_mariadb() => {
                Ok(Some(column.max_size().min(MAX_KEY_BYTES) as u32))
            }
            _ => prefix_bytes(column, characters, kind),
        }
    }

    /// An index that the server made for a foreign key gives way to any other that starts with its columns.
    fn add_unless_redundant(&mut self, keys: &mut Vec<Placed<'a>>, index: Index, clause: usize) {
        let gives_way = |short: &Index, long: &Index| {
            let is_same = |(one, other): (&KeyPart, &KeyPart)| {
                (one.column, one.prefix_bytes) == (other.column, other.prefix_bytes)
            };
            let can_serve = !matches!(long.kind, IndexKind::Fulltext | IndexKind::Spatial);
            short.generated
                && can_serve
                && short.parts.len() <= long.parts.len()
                && short.parts.iter().zip(&long.parts).all(is_same)
        };
        match keys.iter().position(|(earlier, _)| gives_way(earlier, &index) || gives_way(&index, earlier)) {
            Some(at) if gives_way(&keys[at].0, &index) => {
                let from = keys.remove(at).1.from;
                self.new.dropped_indexes.extend(from.map(|from| Removal { from, clause: Some(clause) }));
            }
            Some(_) => return,
            None => {}
        }
        keys.push((index, Lineage { clause: Some(clause), ..Lineage::default() }));
    }

    fn name_keys(&mut self, keys: &mut [Placed]) -> Verdict {
        let mut taken: Vec<String> = Vec::new();
        for (index, lineage) in keys {
            let is_taken = |name: &str| taken.iter().any(|other| same_name(other, name));
            let is_free = |name: &String| !is_taken(name) && !same_name(name, "PRIMARY");
            if index.kind == IndexKind::Primary {
                index.name = "PRIMARY".into();
            } else if same_name(&index.name, "PRIMARY") {
                refuse!(by lineage.clause; "only the primary key may be named PRIMARY");
            } else if index.name.is_empty() {
                let first = index.parts.first().map(|part| &self.new.table.columns[part.column]);
                let stem = first.filter(|column| column.is_users()).map_or("functional_index", |column| &column.name);
                let numbered = (2..MAX_KEYS + 3).map(|number| format!("{stem}_{number}"));
                index.name = [stem.to_owned()].into_iter().chain(numbered).find(is_free).unwrap_or_default();
            }
            match index.kind {
                _ if !is_taken(&index.name) => taken.push(index.name.clone()),
                IndexKind::Primary => refuse!(by lineage.clause; error 1068, "the table already has a primary key"),
                _ => refuse!(by lineage.clause; error 1061, "there is already an index {}", index.name),
            }
            let is_renamed = lineage.from.is_none_or(|from| self.old.indexes[from].name != index.name);
            for (number, part) in index.parts.iter().enumerate() {
                let column = &mut self.new.table.columns[part.column];
                if column.hidden == Hidden::Sql && is_renamed {
                    column.name = format!("!hidden!{}!{number}!0", index.name);
                    self.new.columns[part.column].clause = lineage.clause;
                }
            }
        }
        Ok(())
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

fn prefix_bytes(column: &Column, characters: Option<u32>, kind: IndexKind) -> Verdict<Option<u32>> {
    let is_blob = matches!(column.kind, ColumnType::Blob { .. } | ColumnType::Geometry);
    let name = &column.name;
    match characters {
        Some(0) => refuse!("the prefix of {name} has no length"),
        _ if matches!(kind, IndexKind::Fulltext | IndexKind::Spatial) => Ok(None),
        None if column.type_text == "point" => Ok(Some(POINT_BYTES)),
        None if is_blob => refuse!(error 1170, "an index on {name} needs a prefix length"),
        None => Ok(None),
        Some(characters) => {
            let width = if column.kind.is_string() { column.collation.charset.max_width } else { 1 };
            let (bytes, whole) = (characters.saturating_mul(width.into()), column.max_size() as u32);
            if !is_blob && (bytes > whole || (bytes < whole && !column.kind.is_string())) {
                refuse!(error 1089, "{name} cannot have a prefix of {characters}");
            }
            Ok((is_blob || bytes < whole).then_some(bytes))
        }
    }
}
