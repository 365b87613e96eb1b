//! What makes the server refuse a statement that names only things that exist.

mod caveats;
mod columns;
mod defaults;
mod expressions;
mod foreign;
mod keys;
mod options;
mod partitions;

pub(super) use caveats::caveats;

use super::Way;
use super::change::Change;
use super::diff::{Diff, Kind, Kinds};
use super::record_size::Sizer;
use crate::model::schema::{Index, IndexKind, RowFormat};
use crate::sql::ast::Algorithm;
use crate::sql::{Verdict, refuse};

/// InnoDB's limit, virtual columns included.
pub(super) const MAX_USER_COLUMNS: usize = 1017;
const MAX_NAME_CHARACTERS: usize = 64;

/// The rules for the new table, whichever algorithm makes it.
pub(super) fn check_definition(change: &Change) -> Verdict {
    options::check(change)?;
    columns::check(change)?;
    expressions::check(change)?;
    keys::check(change)?;
    partitions::check(change)?;
    foreign::check(change)
}

/// The rules that the server meets only once it has started on this way.
pub(super) fn check_way(change: &Change, diff: &Diff, way: Way) -> Verdict {
    match way.algorithm {
        Algorithm::Instant if Kinds::of(&diff.differences).has(Kind::ReferencedName) => {
            refuse!(
                "an instant ADD or DROP COLUMN fails halfway beside the rename of a column that a foreign key refers to"
            )
        }
        Algorithm::Instant => return Ok(()),
        Algorithm::Inplace => foreign::check_inplace(change, diff)?,
        Algorithm::Copy => foreign::check_copy(change)?,
    }
    if change.leaves_innodb() {
        return Ok(());
    }
    let is_built = |at: &usize| way.rebuilds || diff.built_indexes.contains(at);
    let built = || (0..change.new.indexes.len()).filter(is_built).map(|at| &change.new.indexes[at]);
    if way.algorithm == Algorithm::Inplace && built().filter(|index| index.kind == IndexKind::Fulltext).count() > 1 {
        refuse!(error 1795, "InnoDB builds one FULLTEXT index at a time in place");
    }
    if let (Some((column, clause)), Some(false)) = (change.column_without_value(), change.facts.is_empty) {
        refuse!(by clause; "{} is NOT NULL with no default, so the rows have no valid value for it", column.name);
    }
    let format = if way.rebuilds { change.format_on_rebuild(change.new) } else { change.old_format() };
    built().try_for_each(|index| keys::check_part_lengths(change, index, format))?;
    if change.session.innodb_strict_mode { check_record_sizes(change, way, format, built()) } else { Ok(()) }
}

fn check_record_sizes<'i>(
    change: &Change,
    way: Way,
    format: RowFormat,
    mut built: impl Iterator<Item = &'i Index>,
) -> Verdict {
    let sizer = Sizer::new(change, change.new, format);
    if way.rebuilds && sizer.clustered_size().is_none() {
        refuse!(error 1118, "the largest possible record would not fit in a page");
    }
    match built.find(|index| !sizer.fits_secondary(index)) {
        Some(index) => {
            refuse!(error 1118, "the largest possible entry of index {} would not fit in a page", index.name)
        }
        None => Ok(()),
    }
}

fn check_name(name: &str, clause: Option<usize>) -> Verdict {
    if name.chars().count() > MAX_NAME_CHARACTERS {
        refuse!(by clause; "a name has at most {MAX_NAME_CHARACTERS} characters");
    } else if name.is_empty() || name.ends_with(' ') {
        refuse!(by clause; "a name cannot be empty or end in a space");
    }
    Ok(())
}

fn check_comment(comment: &str, most: usize, clause: Option<usize>) -> Verdict {
    if comment.chars().count() > most {
        refuse!(by clause; "this comment has at most {most} characters");
    }
    Ok(())
}
