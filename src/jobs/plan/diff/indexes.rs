//! Differences in indexes. They are matched by name, so one that is dropped and added again may be no difference.

use super::{Differ, Kind, Likeness, likeness};
use crate::model::schema::{Index, IndexKind, KeyPart, Table};
use crate::sql::Lineage;
use crate::sql::ast::{Action, ColumnEdit};

fn part_bytes(table: &Table, part: &KeyPart) -> usize {
    part.prefix_bytes.map_or_else(|| table.columns[part.column].max_size(), |bytes| bytes as usize)
}

impl Differ<'_, '_> {
    pub(super) fn compare_indexes(&mut self) {
        let change = self.change;
        let (mut kept, mut built) = (Vec::new(), Vec::new());
        for (at, (new, lineage)) in change.indexes().enumerate() {
            match lineage.from.or_else(|| self.namesake(new)) {
                Some(from) if self.is_unchanged(&change.old.indexes[from], new, lineage) => kept.push(from),
                _ => built.push((at, self.clause_of(new, lineage))),
            }
        }
        for from in
            (0..change.old.indexes.len()).filter(|from| !change.old.indexes[*from].hidden && !kept.contains(from))
        {
            self.dropped(from);
        }
        let mut has_candidate = kept.iter().any(|from| change.old.is_candidate_key(&change.old.indexes[*from]));
        for (at, clause) in built {
            self.built(at, clause, has_candidate);
            has_candidate |= change.new.is_candidate_key(&change.new.indexes[at]);
        }
        for (clause, action) in change.actions() {
            match action {
                Action::RenameKey(..) => self.note(Kind::IndexMetadata, Some(clause), "the index's name changes"),
                Action::HideKey(..) => self.note(Kind::IndexMetadata, Some(clause), "the index's visibility is set"),
                _ => {}
            }
        }
    }

    /// The old index that has a new one's name, and does not live on under another.
    fn namesake(&self, new: &Index) -> Option<usize> {
        let old = &self.change.old.indexes;
        let is_renamed =
            |from| self.change.indexes().any(|(other, lineage)| lineage.from == Some(from) && other.name != new.name);
        (0..old.len()).find(|from| !old[*from].hidden && old[*from].name == new.name && !is_renamed(*from))
    }

    /// Notes an old index whose tree goes, for good or to be built again.
    fn dropped(&mut self, from: usize) {
        let (change, old) = (self.change, &self.change.old.indexes[from]);
        let successor = change.indexes().find(|(_, lineage)| lineage.from == Some(from));
        let clause = match change.altered.dropped_indexes.iter().find(|removal| removal.from == from) {
            Some(removal) => removal.clause,
            None => successor.and_then(|(new, lineage)| self.clause_of(new, lineage)),
        };
        let (kind, what) = match old.kind {
            IndexKind::Primary => (Kind::DropPrimary, "the primary key".into()),
            _ if change.old.first_candidate() == Some(from) => {
                (Kind::DropPrimary, format!("index {}, by which rows are stored,", old.name))
            }
            IndexKind::Unique => (Kind::DropUnique, format!("index {}", old.name)),
            _ => (Kind::DropIndex, format!("index {}", old.name)),
        };
        self.note(kind, clause, if successor.is_some() { String::new() } else { format!("{what} goes") });
    }

    /// The clause that names the index, or else one that changes a column of it.
    fn clause_of(&self, index: &Index, lineage: Lineage) -> Option<usize> {
        lineage.clause.or_else(|| index.parts.iter().find_map(|part| self.change.altered.columns[part.column].clause))
    }

    fn built(&mut self, at: usize, clause: Option<usize>, has_candidate: bool) {
        let change = self.change;
        let index = &change.new.indexes[at];
        let name = &index.name;
        let (kind, text) = match index.kind {
            IndexKind::Primary => (Kind::AddPrimary, "rows are stored by the new primary key".into()),
            _ if !has_candidate && change.new.is_candidate_key(index) => {
                (Kind::AddPrimary, format!("index {name} is the only UNIQUE NOT NULL key, so rows are stored by it"))
            }
            IndexKind::Unique => (Kind::AddUnique, format!("unique index {name} is built")),
            IndexKind::Plain => (Kind::AddIndex, format!("index {name} is built")),
            IndexKind::Fulltext => (Kind::AddFulltext, format!("FULLTEXT index {name} is built")),
            IndexKind::Spatial => (Kind::AddSpatial, format!("SPATIAL index {name} is built")),
        };
        let is_again = change.altered.indexes[at].from.is_some();
        self.note(kind, clause, if is_again { format!("index {name} is built again") } else { text });
        let is_new_virtual = |part: &KeyPart| {
            change.altered.columns[part.column].from.is_none() && change.new.columns[part.column].is_virtual()
        };
        if index.parts.iter().any(is_new_virtual) {
            self.note(Kind::IndexOnNewVirtual, clause, "");
        }
        self.diff.built_indexes.push(at);
    }

    /// Whether the old tree can serve. It notes the lesser differences of one that can.
    fn is_unchanged(&mut self, old: &Index, new: &Index, lineage: Lineage) -> bool {
        let change = self.change;
        // Before 8.0, USING counts though InnoDB has only B-trees.
        let is_same_algorithm = change.version() >= 80000 || old.algorithm == new.algorithm;
        let is_same_sort = (old.kind, old.generated, old.parts.len()) == (new.kind, new.generated, new.parts.len());
        if !is_same_algorithm
            || !is_same_sort
            || !old.parts.iter().zip(&new.parts).all(|(old, new)| self.is_same_part(old, new))
        {
            return false;
        }
        if old.comment != new.comment {
            self.note(Kind::IndexMetadata, lineage.clause, "the index's comment changes");
        } else if old.algorithm != new.algorithm {
            self.note(Kind::Dictionary, lineage.clause, "the index is the same but for USING");
        }
        true
    }

    fn is_same_part(&self, old: &KeyPart, new: &KeyPart) -> bool {
        let change = self.change;
        if change.altered.columns[new.column].from != Some(old.column) || old.descending != new.descending {
            return false;
        }
        // A key may grow with its VARCHAR only in a statement that does nothing but change columns where they stand.
        let only_changes_columns = || {
            change.actions().all(|(_, action)| match action {
                Action::ChangeColumn(_, spec) => spec.position.is_none(),
                other => matches!(
                    other,
                    Action::EditColumn(_, ColumnEdit::Rename(_))
                        | Action::Algorithm(_)
                        | Action::Lock(_)
                        | Action::Validation(_)
                ),
            })
        };
        let likeness = || likeness(&change.old.columns[old.column], &change.new.columns[new.column], change.version());
        old.prefix_bytes.is_some() == new.prefix_bytes.is_some()
            && (part_bytes(change.old, old) == part_bytes(change.new, new)
                || (matches!(likeness(), Likeness::Compatible(_)) && only_changes_columns()))
    }
}
