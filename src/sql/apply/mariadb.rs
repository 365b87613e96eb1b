//! What MariaDB makes of a table that MySQL does not: periods, system versioning and hashed keys.

use super::{Editor, Verdict, actions, refuse, same_name};
use crate::model::schema::{Column, ColumnDefault, ColumnType, Hidden, Index, IndexKind, KeyPart, SystemTime, Table};
use crate::sql::ast::{Action, Clause, MariadbAction};

/// With pages of 16 KiB or more.
pub(super) const MAX_KEY_BYTES: usize = 3072;
/// InnoDB has four, and other engines a few dozen.
const MAX_ENGINE_OPTIONS: usize = 64;

impl Editor<'_, '_> {
    /// To be called between the columns and the keys.
    pub(super) fn apply_mariadb_clauses(&mut self) -> Verdict {
        let table = &mut self.new.table;
        for (_, action) in actions(self.clauses) {
            match action {
                Action::Mariadb(MariadbAction::Versioning(is_on)) => table.options.is_system_versioned = *is_on,
                Action::Mariadb(MariadbAction::Period(period)) => table.period = period.clone(),
                Action::Mariadb(MariadbAction::EngineOption(option)) => {
                    let options = &mut table.options.engine_options;
                    if options.len() >= MAX_ENGINE_OPTIONS {
                        refuse!("the table has more than {MAX_ENGINE_OPTIONS} options of its engine");
                    }
                    options.retain(|other| !same_name(&other.name, &option.name));
                    options.extend((option.is_quoted || !same_name(&option.value, "DEFAULT")).then(|| option.clone()));
                }
                Action::Option("SEQUENCE", value) => table.is_sequence = value == "1",
                _ => {}
            }
        }
        self.version_by_columns();
        for at in self.period_columns()?.into_iter().flatten() {
            let column = &mut self.new.table.columns[at];
            column.nullable = false;
            if column.declared.default == ColumnDefault::Null {
                column.declared.default = ColumnDefault::Absent;
            }
        }
        Ok(())
    }

    /// WITH SYSTEM VERSIONING on a column versions the table, for that column alone.
    fn version_by_columns(&mut self) {
        let asks: Vec<bool> =
            self.new.columns.iter().map(|new| new.spec.is_some_and(|spec| spec.asks_versioning)).collect();
        let table = &mut self.new.table;
        if asks.contains(&true) && !std::mem::replace(&mut table.options.is_system_versioned, true) {
            for (column, asks) in table.columns.iter_mut().zip(asks) {
                column.declared.is_unversioned = !asks && column.system_time.is_none();
            }
        }
    }

    /// The positions of the period's end and start, which is their order in a key WITHOUT OVERLAPS.
    pub(super) fn period_columns(&self) -> Verdict<Option<[usize; 2]>> {
        let Some(period) = &self.new.table.period else { return Ok(None) };
        match (self.new.position_named(&period.end), self.new.position_named(&period.start)) {
            (Some(end), Some(start)) => Ok(Some([end, start])),
            _ => refuse!(error 1054, "the table lacks a column of the period {}", period.name),
        }
    }
}

/// A UNIQUE key is kept as a hash where it asks to be, or is too long for a B-tree.
pub(super) fn needs_hash(table: &Table, index: &Index) -> bool {
    let length = |part: &KeyPart| match (part.prefix_bytes, &table.columns[part.column]) {
        (Some(bytes), _) => bytes as usize,
        (None, column) if column.kind.is_blob_like() => MAX_KEY_BYTES + 1,
        (None, column) => column.max_size(),
    };
    let is_long = index.parts.iter().map(length).sum::<usize>() > MAX_KEY_BYTES;
    index.kind == IndexKind::Unique && (is_long || index.algorithm.as_deref() == Some("HASH"))
}

/// Whether the server passes over a clause, by its IF EXISTS or IF NOT EXISTS.
pub(crate) fn is_passed_over(clause: &Clause, table: &Table) -> bool {
    let has_column = |name: &str| table.columns.iter().any(|column| same_name(&column.name, name));
    let has_key = |name: &str| table.indexes.iter().any(|index| same_name(&index.name, name));
    let has_constraint = |name: &str| {
        let checks = table.checks.iter().map(|check| &check.name);
        table.foreign_keys.iter().map(|key| &key.name).chain(checks).any(|own| same_name(own, name))
    };
    let cannot_apply = |action: &Action| match action {
        Action::AddColumn(spec) => has_column(&spec.name),
        Action::AddKey(key) if key.index.kind == IndexKind::Primary => has_key("PRIMARY"),
        Action::AddKey(key) => has_key(&key.index.name) || has_constraint(&key.index.name),
        Action::AddCheck(check) => has_constraint(&check.name),
        Action::ChangeColumn(name, _) | Action::EditColumn(name, _) | Action::DropColumn(name) => !has_column(name),
        Action::DropKey(name) | Action::RenameKey(name, _) | Action::HideKey(name, _) => !has_key(name),
        Action::DropForeignKey(name) => !has_constraint(name),
        Action::DropConstraint(name) => !has_constraint(name) && !has_key(name),
        _ => false,
    };
    clause.is_conditional && clause.actions.first().is_some_and(cannot_apply)
}

/// Adds what system versioning stores though no statement names it: the period's columns, and the end of the period
/// in each unique key, so that a row's old versions can stand beside it.
pub(crate) fn add_system_period(table: &mut Table) {
    if !table.options.is_system_versioned {
        return table.columns.iter_mut().for_each(|column| column.system_time = None);
    }
    if table.system_period().is_none() {
        for (name, end) in [("row_start", SystemTime::RowStart), ("row_end", SystemTime::RowEnd)] {
            let mut column = Column::new(name, ColumnType::Timestamp { fsp: 6 });
            (column.hidden, column.system_time, column.type_text) = (Hidden::Sql, Some(end), column.storage_type());
            table.columns.push(column);
        }
    }
    let Some((start, end)) = table.system_period() else { return };
    for index in &mut table.indexes {
        let has_period = index.parts.iter().any(|part| part.column == start || part.column == end);
        if matches!(index.kind, IndexKind::Primary | IndexKind::Unique) && !has_period {
            let at = index.parts.len().saturating_sub(if index.without_overlaps { 2 } else { 0 });
            index.parts.insert(at, KeyPart { column: end, ..KeyPart::default() });
        }
    }
}
