//! One statement on one table: the table before and after, and all that the server knows when it decides.

use super::Facts;
use super::catalog::Catalog;
use super::session::Session;
use crate::model::schema::{Column, ColumnType, ForeignKey, Index, IndexKind, RowFormat, Table};
use crate::sql::ast::{Action, Algorithm, Clause, ColumnEdit, Lock, PartitionFunction};
use crate::sql::{Altered, Expression, Lineage, actions, same_name};

pub(super) const DOCUMENT_ID: &str = "FTS_DOC_ID";

pub(super) struct Change<'a> {
    pub old: &'a Table,
    pub new: &'a Table,
    pub altered: &'a Altered<'a>,
    pub clauses: &'a [Clause],
    pub facts: Facts,
    pub session: Session,
    pub catalog: &'a Catalog,
    /// The partition and subpartition functions of the new table.
    pub partitioning: Vec<PartitionFunction>,
    /// The foreign keys that refer to the old table, each with the table that it belongs to.
    pub referrers: Vec<(&'a Table, &'a ForeignKey)>,
}

impl<'a> Change<'a> {
    pub fn version(&self) -> u32 {
        self.session.version
    }

    pub fn actions(&self) -> impl DoubleEndedIterator<Item = (usize, &'a Action)> + use<'a> {
        actions(self.clauses)
    }

    pub fn columns(&self) -> impl Iterator<Item = (&'a Column, Lineage<'a>)> + use<'a> {
        self.new.columns.iter().zip(self.altered.columns.iter().copied())
    }

    /// The columns that both tables have: the old, the new, and the clause that changed it.
    pub fn kept_columns(&self) -> impl Iterator<Item = (&'a Column, &'a Column, Option<usize>)> + use<'a> {
        let old = self.old;
        self.columns().filter_map(move |(new, lineage)| Some((&old.columns[lineage.from?], new, lineage.clause)))
    }

    pub fn indexes(&self) -> impl Iterator<Item = (&'a Index, Lineage<'a>)> + use<'a> {
        self.new.indexes.iter().zip(self.altered.indexes.iter().copied())
    }

    /// The last value that the statement gives a table option, and its clause.
    pub fn option(&self, wanted: &str) -> Option<(usize, &'a str)> {
        self.actions().rev().find_map(|(clause, action)| match action {
            Action::Option(name, value) if *name == wanted => Some((clause, value.as_str())),
            _ => None,
        })
    }

    pub fn named_algorithm(&self) -> Option<(usize, Algorithm)> {
        self.actions().rev().find_map(|(clause, action)| match action {
            Action::Algorithm(algorithm) => Some(algorithm.map(|algorithm| (clause, algorithm))),
            _ => None,
        })?
    }

    pub fn named_lock(&self) -> Option<(usize, Lock)> {
        self.actions().rev().find_map(|(clause, action)| match action {
            Action::Lock(lock) => Some(lock.map(|lock| (clause, lock))),
            _ => None,
        })?
    }

    /// Whether it does no more than rename the table or switch its keys, which the server does by a short cut.
    pub fn is_simple(&self) -> bool {
        self.clauses.iter().all(|clause| {
            matches!(
                clause.actions[..],
                [Action::Rename(_) | Action::SwitchKeys | Action::Algorithm(_) | Action::Lock(_)]
            )
        })
    }

    /// The first clause that is a CHANGE, MODIFY or RENAME COLUMN, which are one kind of thing to the server.
    pub fn column_change(&self) -> Option<usize> {
        self.actions()
            .find(|(_, action)| {
                matches!(action, Action::ChangeColumn(..) | Action::EditColumn(_, ColumnEdit::Rename(_)))
            })
            .map(|(clause, _)| clause)
    }

    pub fn leaves_innodb(&self) -> bool {
        names_other_engine(self.clauses)
    }

    /// The format that the table has now.
    pub fn old_format(&self) -> RowFormat {
        self.old.row_format.unwrap_or_else(|| self.format_on_rebuild(self.old))
    }

    /// A table that names no format takes the server's default whenever it is rebuilt.
    pub fn format_on_rebuild(&self, table: &Table) -> RowFormat {
        let implied = match self.version() {
            _ if table.options.key_block_size > 0 => RowFormat::Compressed,
            ..50709 => RowFormat::Compact,
            _ => RowFormat::Dynamic,
        };
        table.options.row_format.unwrap_or(implied)
    }

    pub fn is_referenced(&self, column: &Column) -> bool {
        self.referrers.iter().flat_map(|(_, key)| &key.parent_columns).any(|name| same_name(name, &column.name))
    }

    /// The names, in lower case, that decide which partition a row is in. KEY() names none.
    pub fn partition_columns(&self) -> Vec<String> {
        let names =
            |function: &PartitionFunction| Expression::of(&function.argument).names().cloned().collect::<Vec<_>>();
        self.partitioning.iter().flat_map(names).collect()
    }

    pub fn is_partitioned_by_primary_key(&self) -> bool {
        self.partitioning.iter().any(|function| function.argument.trim().is_empty())
    }

    /// The clause that adds a NOT NULL column with no value fit for the rows that are there.
    pub fn column_without_value(&self) -> Option<(&'a Column, Option<usize>)> {
        let lacks_value = |column: &Column, lineage: Lineage| {
            let has_none = !column.nullable
                && column.generated.is_none()
                && lineage.spec.is_some_and(|spec| spec.default.is_none());
            let is_date = matches!(column.kind, ColumnType::Date | ColumnType::DateTime { .. });
            has_none
                && lineage.from.is_none()
                && (column.kind == ColumnType::Geometry || (is_date && self.session.no_zero_date))
        };
        self.columns()
            .find(|(column, lineage)| lacks_value(column, *lineage))
            .map(|(column, lineage)| (column, lineage.clause))
    }
}

pub(super) fn names_other_engine(clauses: &[Clause]) -> bool {
    actions(clauses).any(|(_, action)| {
        matches!(action, Action::Option("ENGINE", engine) if !same_name(engine, "InnoDB") && !same_name(engine, "INNOBASE"))
    })
}

pub(super) fn has_index(table: &Table, kind: IndexKind) -> bool {
    table.indexes.iter().any(|index| index.kind == kind)
}

/// Whether it has the column by which FULLTEXT indexes know a row, hidden or the user's own.
pub(super) fn has_document_id(table: &Table) -> bool {
    table.columns.iter().any(|column| column.name == DOCUMENT_ID)
}

/// A functional index's hidden column has no name that the user knows.
pub(super) fn shown_name(column: &Column) -> &str {
    if column.is_users() { &column.name } else { "a functional index" }
}
