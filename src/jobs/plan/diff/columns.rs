//! Differences in columns.

use super::{Differ, Kind, Likeness, likeness};
use crate::jobs::plan::change::shown_name;
use crate::model::schema::{Column, ColumnDefault, ColumnType};
use crate::sql::ast::Action;
use crate::sql::{Expression, Lineage, is_declared};

impl Differ<'_, '_> {
    pub(super) fn compare_columns(&mut self) {
        let change = self.change;
        let partition_columns = change.partition_columns();
        for (at, (new, lineage)) in change.columns().enumerate() {
            let Some(old) = lineage.from.map(|from| &change.old.columns[from]) else {
                self.added(new, lineage.clause);
                continue;
            };
            let is_indexed = || change.new.indexes.iter().flat_map(|index| &index.parts).any(|part| part.column == at);
            let is_sorted_by = old.collation != new.collation
                && (is_indexed() || partition_columns.contains(&old.name.to_lowercase()));
            self.compare_types(old, new, lineage, is_sorted_by);
            self.compare_attributes(old, new, lineage.clause);
        }
        for dropped in &change.altered.dropped_columns {
            match &change.old.columns[dropped.from] {
                column if !column.is_users() => {
                    self.note(Kind::DropVirtual, dropped.clause, "its hidden virtual column goes")
                }
                column if column.is_virtual() => self.note(Kind::DropVirtual, dropped.clause, "a virtual column goes"),
                _ => self.note(Kind::DropStored, dropped.clause, "a stored column goes"),
            }
        }
        self.compare_order(false);
        self.compare_order(true);
        self.compare_virtual_order();
        for (clause, action) in change.actions() {
            if matches!(action, Action::ChangeColumn(..) | Action::EditColumn(..)) {
                self.note(Kind::Dictionary, Some(clause), "");
            }
        }
    }

    fn added(&mut self, column: &Column, clause: Option<usize>) {
        let (kind, text) = match (&column.generated, &column.declared.default) {
            _ if !column.is_users() => (Kind::AddVirtual, "a hidden virtual column holds the expression"),
            _ if column.is_virtual() => (Kind::AddVirtual, "a virtual column, which no row stores"),
            (Some(_), _) => (Kind::NeedsCopy, "a stored generated column is computed for every row"),
            (_, ColumnDefault::Expression(_)) => {
                (Kind::NeedsCopy, "the default is an expression, computed for every row")
            }
            _ => (Kind::AddStored, "a new stored column"),
        };
        self.note(kind, clause, text);
        if column.declared.auto_increment {
            self.note(Kind::AddAutoIncrement, clause, "");
        }
    }

    fn compare_types(&mut self, old: &Column, new: &Column, lineage: Lineage, is_sorted_by: bool) {
        let (clause, is_redefined) = (lineage.clause, lineage.spec.is_some());
        match likeness(old, new, self.change.version()) {
            Likeness::Same if old.members.len() < new.members.len() => {
                self.note(Kind::Dictionary, clause, "the new members come last, and a value keeps its size");
            }
            Likeness::Same => {}
            Likeness::Compatible(text) if is_sorted_by => {
                self.note(
                    Kind::NeedsCopy,
                    clause,
                    format!("{text}, and an index or the partitioning is ordered by it"),
                );
            }
            Likeness::Compatible(text) if new.kind.is_blob_like() => self.note(Kind::TextEncoding, clause, text),
            Likeness::Compatible(text) => self.note(Kind::WiderType, clause, text),
            Likeness::Different(text) => self.note(Kind::NeedsCopy, clause, text),
        }
        match (&old.generated, &new.generated) {
            (None, None) => {}
            (_, Some(new)) if new.stored && is_redefined && self.change.version() < 80000 => {
                self.note(Kind::NeedsCopy, clause, "a stored generated column is computed again");
            }
            (Some(old), Some(new)) if old == new => {}
            (Some(old), Some(new)) if Expression::of(&old.expression).is_same_as(&Expression::of(&new.expression)) => {}
            _ => self.note(Kind::NeedsCopy, clause, "the expression that generates it changes"),
        }
        if new.kind == ColumnType::Geometry && new.declared.srid.is_some() && new.declared.srid != old.declared.srid {
            self.note(Kind::NeedsCopy, clause, "every value is checked against the new SRID");
        }
    }

    fn compare_attributes(&mut self, old: &Column, new: &Column, clause: Option<usize>) {
        if old.name != new.name {
            self.note(Kind::ColumnName, clause, if new.is_users() { "the column's name changes" } else { "" });
            if self.change.is_referenced(old) {
                self.note(Kind::ReferencedName, clause, "");
            }
        }
        match (old.nullable, new.nullable) {
            (true, false) => self.note(Kind::NotNull, clause, format!("{} becomes NOT NULL", shown_name(new))),
            (false, true) => self.note(Kind::Nullable, clause, format!("{} becomes nullable", shown_name(new))),
            _ => {}
        }
    }

    /// The server compares each column's number among the stored or the virtual ones, so an ADD or DROP in the
    /// middle counts as a new order.
    fn compare_order(&mut self, is_virtual: bool) {
        let change = self.change;
        // Before 9.7 a virtual column is numbered among all columns, so a stored one before it cannot move in place.
        let is_peer = |column: &Column| {
            is_declared(column) && (column.is_virtual() == is_virtual || (is_virtual && change.version() < 90700))
        };
        let is_counted =
            |lineage: &Lineage| lineage.from.is_some_and(|from| change.old.columns[from].is_virtual() == is_virtual);
        let old: Vec<_> = (0..change.old.columns.len()).filter(|at| is_peer(&change.old.columns[*at])).collect();
        let new: Vec<_> = change.columns().filter(|(column, _)| is_peer(column)).map(|(_, lineage)| lineage).collect();
        if new.iter().enumerate().all(|(at, lineage)| !is_counted(lineage) || old.get(at) == lineage.from.as_ref()) {
            return;
        }
        let kind = if is_virtual { Kind::VirtualOrder } else { Kind::StoredOrder };
        let is_shuffled = !new.iter().filter_map(|lineage| lineage.from).is_sorted();
        let last_kept = new.iter().rposition(is_counted).unwrap_or(0);
        for (at, lineage) in new.iter().enumerate() {
            if lineage.from.is_none() && at < last_kept {
                self.note(kind, lineage.clause, "");
            } else if lineage.from.is_some() && is_shuffled && lineage.spec.is_some_and(|spec| spec.position.is_some())
            {
                self.note(kind, lineage.clause, "the column moves");
            }
        }
        let dropped =
            change.altered.dropped_columns.iter().filter(|dropped| is_peer(&change.old.columns[dropped.from]));
        let last_old = new.iter().filter(|lineage| is_counted(lineage)).filter_map(|lineage| lineage.from).max();
        for dropped in dropped.filter(|dropped| Some(dropped.from) < last_old) {
            self.note(kind, dropped.clause, "");
        }
        self.note(kind, None, "");
    }

    /// InnoDB can append virtual columns and drop them, but not put them in another order.
    fn compare_virtual_order(&mut self) {
        let (mut first_new, mut previous) = (None, None);
        for (column, lineage) in self.change.columns() {
            let is_pinned = if column.is_virtual() {
                lineage.from.is_some()
            } else {
                column.declared.auto_increment && self.change.version() >= 80000
            };
            if let (true, Some(clause)) = (is_pinned, first_new) {
                return self.note(Kind::VirtualDisorder, clause, "");
            }
            match lineage.from {
                _ if !column.is_virtual() => {}
                None => first_new = first_new.or(Some(lineage.clause)),
                Some(from) => match previous.replace((from, lineage.clause)) {
                    Some((earlier, clause)) if earlier > from => {
                        return self.note(Kind::VirtualDisorder, lineage.clause.or(clause), "");
                    }
                    _ => {}
                },
            }
        }
    }
}
