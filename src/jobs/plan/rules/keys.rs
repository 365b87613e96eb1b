//! Rules for indexes.

use super::{check_comment, check_name};
use crate::jobs::plan::change::{Change, shown_name};
use crate::model::schema::{Column, ColumnType, Index, IndexKind, KeyPart, RowFormat};
use crate::sql::ast::{ColumnSpec, DefaultSpec};
use crate::sql::{Verdict, refuse};

const MAX_INDEXES: usize = 64;
const MAX_PARTS: usize = 16;
/// With pages of 16 KiB or more. Smaller pages allow less in proportion.
const MAX_KEY_BYTES: usize = 3072;
/// For one column, in the formats before DYNAMIC.
const MAX_OLD_PART_BYTES: usize = 767;

pub(super) fn check(change: &Change) -> Verdict {
    let table = change.new;
    if table.indexes.len() > MAX_INDEXES {
        refuse!("a table has at most {MAX_INDEXES} indexes");
    }
    for (index, lineage) in change.indexes() {
        let clause =
            lineage.clause.or_else(|| index.parts.iter().find_map(|part| change.altered.columns[part.column].clause));
        check_name(&index.name, clause)?;
        check_comment(&index.comment, 1024, clause)?;
        check_index(change, index).map_err(|refusal| refusal.by(clause))?;
    }
    if let Some(at) = table.first_candidate().filter(|at| table.indexes[*at].invisible) {
        let (clause, name) = (change.altered.indexes[at].clause, &table.indexes[at].name);
        refuse!(by clause; "rows are stored by index {name}, so it cannot be invisible");
    }
    check_spatial_columns(change)?;
    check_auto_increment(change)
}

fn check_spatial_columns(change: &Change) -> Verdict {
    let spatial = change.old.indexes.iter().filter(|index| index.kind == IndexKind::Spatial);
    for part in spatial.flat_map(|index| &index.parts) {
        let old = &change.old.columns[part.column];
        let Some(at) = change.altered.position_of(part.column) else { continue };
        if change.new.columns[at].declared.srid != old.declared.srid {
            let clause = change.altered.columns[at].clause;
            refuse!(by clause; "the SRID of {} cannot change until its SPATIAL index is gone", old.name);
        }
    }
    Ok(())
}

fn check_auto_increment(change: &Change) -> Verdict {
    let mut counters = change.columns().enumerate().filter(|(_, (column, _))| column.declared.auto_increment);
    let Some((at, (column, lineage))) = counters.next() else { return Ok(()) };
    if counters.next().is_some() {
        refuse!(error 1075, "a table has at most one AUTO_INCREMENT column");
    } else if !change.new.indexes.iter().any(|index| index.parts.first().is_some_and(|part| part.column == at)) {
        refuse!(by lineage.clause; error 1075, "the AUTO_INCREMENT column {} must be first in an index", column.name);
    }
    Ok(())
}

fn part_bytes(change: &Change, part: &KeyPart) -> usize {
    match &change.new.columns[part.column] {
        column if column.kind == ColumnType::Geometry && part.prefix_bytes.is_none() => 0,
        column => part.prefix_bytes.map_or(column.max_size(), |bytes| bytes as usize),
    }
}

/// Where `sql_mode` is not strict, the server shortens a plain index's part that is too long.
fn is_cut(change: &Change, index: &Index) -> bool {
    index.kind == IndexKind::Plain && !change.session.strict
}

fn check_index(change: &Change, index: &Index) -> Verdict {
    if index.parts.len() > MAX_PARTS {
        refuse!("an index has at most {MAX_PARTS} parts");
    }
    for part in &index.parts {
        check_part(change, index, part)?;
    }
    let most = MAX_KEY_BYTES * change.facts.page_size.min(16384) / 16384;
    let bytes: usize = index
        .parts
        .iter()
        .map(|part| part_bytes(change, part).min(if is_cut(change, index) { most } else { usize::MAX }))
        .sum();
    if bytes > most && index.kind != IndexKind::Fulltext {
        refuse!("index {} would take {bytes} bytes, and the limit is {most}", index.name);
    }
    Ok(())
}

fn is_searchable(column: &Column) -> bool {
    column.kind.is_string() && !column.collation.charset.is_binary() && column.collation.charset.min_width == 1
}

fn check_part(change: &Change, index: &Index, part: &KeyPart) -> Verdict {
    let column = &change.new.columns[part.column];
    let (name, is_geometry) = (shown_name(column), column.kind == ColumnType::Geometry);
    let lineage = change.altered.columns[part.column];
    let says_null = |spec: &ColumnSpec| spec.nullable.unwrap_or(spec.default == Some(DefaultSpec::Null));
    let first = index.parts.first().map_or(column, |first| &change.new.columns[first.column]);
    match index.kind {
        _ if matches!(column.kind, ColumnType::Json | ColumnType::Vector { .. }) && column.is_users() => {
            refuse!("{name} is {}, which no index takes", column.type_text)
        }
        IndexKind::Primary | IndexKind::Fulltext | IndexKind::Spatial if column.is_virtual() => {
            refuse!("this kind of index cannot be on a virtual column or an expression")
        }
        IndexKind::Primary if lineage.spec.is_some_and(says_null) && change.version() >= 50703 => {
            refuse!(error 1171, "{name} is in the primary key, so it cannot be NULL")
        }
        IndexKind::Fulltext if !is_searchable(column) || column.collation != first.collation => {
            refuse!("{name} cannot be in this FULLTEXT index")
        }
        IndexKind::Fulltext | IndexKind::Spatial
            if part.descending || index.algorithm.as_deref().is_some_and(|name| name != "RTREE") =>
        {
            refuse!("a FULLTEXT or SPATIAL index takes no DESC or USING")
        }
        IndexKind::Spatial if change.version() < 50705 => {
            refuse!("InnoDB has SPATIAL indexes only from MySQL 5.7")
        }
        IndexKind::Spatial if !is_geometry => refuse!("a SPATIAL index needs a geometry column"),
        IndexKind::Spatial if index.parts.len() > 1 => refuse!("a SPATIAL index has one part"),
        IndexKind::Spatial if column.nullable => refuse!("{name} must be NOT NULL for a SPATIAL index"),
        IndexKind::Spatial => Ok(()),
        _ if is_geometry && change.version() >= 80000 => {
            refuse!("{name} is a geometry, so only a SPATIAL index of it alone takes it")
        }
        _ if part.prefix_bytes.is_none() && column.max_size() == 0 => refuse!("{name} has no length to index"),
        _ => Ok(()),
    }
}

/// The limit on one column depends on the format, and so on whether the table is rebuilt.
pub(super) fn check_part_lengths(change: &Change, index: &Index, format: RowFormat) -> Verdict {
    let is_limited = matches!(format, RowFormat::Redundant | RowFormat::Compact) || change.version() < 50707;
    let longest = index.parts.iter().map(|part| part_bytes(change, part)).max().unwrap_or(0);
    if is_limited && longest > MAX_OLD_PART_BYTES && index.kind != IndexKind::Fulltext && !is_cut(change, index) {
        let format = format.name().to_uppercase();
        refuse!(
            "a column of index {} would take {longest} bytes, and the limit in a {format} table is {MAX_OLD_PART_BYTES}",
            index.name
        );
    }
    Ok(())
}
