//! The differences between the table before and after, in the kinds by which InnoDB decides.

mod columns;
mod indexes;
mod table;
mod types;

pub(super) use types::{Likeness, likeness, member_key};

use super::change::Change;

/// Most are flags of the server's `Alter_inplace_info`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// Something that InnoDB does not look at: a default, a comment, a column's visibility, the table's name.
    Dictionary,
    /// Work that only the SQL layer can do, row by row.
    NeedsCopy,
    ColumnName,
    /// The new name of a column that a foreign key refers to.
    ReferencedName,
    AddStored,
    AddVirtual,
    DropStored,
    DropVirtual,
    StoredOrder,
    VirtualOrder,
    /// An old virtual column comes after a new one, or before one that it followed.
    VirtualDisorder,
    /// Another type, whose values are stored as the old ones are.
    WiderType,
    /// The same for a TEXT, which can only be another collation.
    TextEncoding,
    Nullable,
    NotNull,
    AddAutoIncrement,
    AddIndex,
    AddUnique,
    AddFulltext,
    AddSpatial,
    AddPrimary,
    /// An index on a virtual column that the same statement adds.
    IndexOnNewVirtual,
    DropIndex,
    DropUnique,
    DropPrimary,
    /// An index's name, visibility or comment.
    IndexMetadata,
    AddForeignKey,
    DropForeignKey,
    TableOption,
    /// FORCE, or an option that decides how rows are stored.
    Rebuild,
    /// Partitions that are added or dropped, with no row moved.
    PartitionList,
    /// Rows that move between partitions.
    PartitionRows,
}

/// A set of kinds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Kinds(u64);

impl Kinds {
    pub fn of<'d>(differences: impl IntoIterator<Item = &'d Difference>) -> Self {
        Self(differences.into_iter().fold(0, |bits, difference| bits | 1 << difference.kind as u8))
    }

    fn bits(kinds: &[Kind]) -> u64 {
        kinds.iter().fold(0, |bits, kind| bits | 1 << *kind as u8)
    }

    pub fn has(self, kind: Kind) -> bool {
        self.has_any(&[kind])
    }

    pub fn has_any(self, kinds: &[Kind]) -> bool {
        self.0 & Self::bits(kinds) != 0
    }

    pub fn without(self, kinds: &[Kind]) -> Self {
        Self(self.0 & !Self::bits(kinds))
    }

    pub fn is_within(self, kinds: &[Kind]) -> bool {
        self.without(kinds).0 == 0
    }
}

#[derive(Debug)]
pub(super) struct Difference {
    pub kind: Kind,
    /// The clause that brings it about, where one alone does.
    pub clause: Option<usize>,
    /// Empty for one that only follows from another.
    pub text: String,
}

#[derive(Default)]
pub(super) struct Diff {
    pub differences: Vec<Difference>,
    /// The positions in the new table of the indexes that must be built.
    pub built_indexes: Vec<usize>,
}

struct Differ<'c, 'a> {
    change: &'c Change<'a>,
    diff: Diff,
}

impl Differ<'_, '_> {
    fn note(&mut self, kind: Kind, clause: Option<usize>, text: impl Into<String>) {
        self.diff.differences.push(Difference { kind, clause, text: text.into() });
    }
}

pub(super) fn diff(change: &Change) -> Diff {
    let mut differ = Differ { change, diff: Diff::default() };
    differ.compare_columns();
    differ.compare_indexes();
    differ.compare_table();
    differ.diff
}
