//! The old table's indexes, as the statement leaves them.

use super::Placed;
use crate::model::schema::{Column, Index, IndexKind, KeyPart};
use crate::sql::apply::{Editor, Lineage, Removal, Verdict, actions, refuse, same_name};
use crate::sql::ast::Action;

impl<'a> Editor<'_, 'a> {
    /// An index loses the columns that are dropped, and goes with the last of them.
    pub(super) fn kept_keys(&mut self) -> Verdict<Vec<Placed<'a>>> {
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

    /// A column that is dropped and added again stays in its indexes, at its old length.
    fn successor(&self, from: usize) -> Option<usize> {
        let is_added = |at: &usize| self.new.columns[*at].from.is_none();
        self.new.position_of(from).or_else(|| self.new.position_named(&self.old.columns[from].name).filter(is_added))
    }

    fn kept_part(&self, part: &KeyPart, kind: IndexKind) -> Verdict<Option<KeyPart>> {
        let old = &self.old.columns[part.column];
        let Some(at) = self.successor(part.column) else { return Ok(None) };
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

    /// RENAME INDEX and ALTER INDEX.
    pub(super) fn edit_keys(&mut self, keys: &mut [Placed<'a>]) -> Verdict {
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
}
