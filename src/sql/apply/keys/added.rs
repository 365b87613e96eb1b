//! The indexes that a statement adds.

use super::Placed;
use crate::model::schema::{
    Column, ColumnType, Generated, Hidden, Index, IndexKind, KeyPart, MAX_COLUMNS, MAX_KEY_PARTS, MAX_KEYS,
};
use crate::sql::apply::{Editor, Lineage, Removal, Verdict, actions, refuse};
use crate::sql::ast::{Action, KeySource, KeySpec};

impl<'a> Editor<'_, 'a> {
    pub(super) fn add_keys(&mut self, keys: &mut Vec<Placed<'a>>) -> Verdict {
        for (clause, action) in actions(self.clauses) {
            let Action::AddKey(spec) = action else { continue };
            let index = self.new_index(spec, clause).map_err(|refusal| refusal.by(Some(clause)))?;
            self.add_unless_redundant(keys, index, clause);
            if keys.len() > MAX_KEYS {
                refuse!(by Some(clause); "the table has more than {MAX_KEYS} indexes");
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
                KeySource::Column(name, characters) => self.column_part(&mut index, name, *characters)?,
                KeySource::Expression(expression) => (self.add_hidden_column(expression, clause)?, None),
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

    /// The column's position and prefix. From MySQL 8.0, a geometry makes a plain index SPATIAL.
    fn column_part(&self, index: &mut Index, name: &str, characters: Option<u32>) -> Verdict<(usize, Option<u32>)> {
        let Some(at) = self.new.position_named(name) else { refuse!(error 1072, "the table has no column {name}") };
        let column = &self.new.table.columns[at];
        let promotes = self.dialect.version >= 80000 && !self.dialect.is_mariadb();
        if promotes && column.kind == ColumnType::Geometry && index.kind == IndexKind::Plain {
            index.kind = IndexKind::Spatial;
        }
        Ok((at, self.prefix_bytes(column, characters, index.kind)?))
    }

    /// The position of a new column for a functional index. Its type is not worked out, as nothing is stored for it.
    fn add_hidden_column(&mut self, expression: &str, clause: usize) -> Verdict<usize> {
        if self.new.columns.len() >= MAX_COLUMNS {
            refuse!(error 1117, "the table has more than {MAX_COLUMNS} columns");
        }
        self.new.table.columns.push(Column {
            nullable: true,
            hidden: Hidden::Sql,
            generated: Some(Generated { expression: expression.to_owned(), stored: false }),
            ..Column::new("", ColumnType::Integer { bytes: 8 })
        });
        self.new.columns.push(Lineage { clause: Some(clause), ..Lineage::default() });
        Ok(self.new.columns.len() - 1)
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
}
