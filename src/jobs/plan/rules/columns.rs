//! Rules for columns, one by one and together.

use std::collections::HashSet;

use super::{MAX_USER_COLUMNS, check_comment, check_name, defaults};
use crate::jobs::plan::change::{Change, DOCUMENT_ID, has_index};
use crate::jobs::plan::diff::member_key;
use crate::model::schema::{Column, ColumnType, Hidden, IndexKind, MAX_ROW_BYTES};
use crate::sql::ast::{Action, ColumnEdit, ColumnSpec, DefaultSpec};
use crate::sql::{Lineage, Verdict, refuse, same_name};

pub(super) fn check(change: &Change) -> Verdict {
    for (column, lineage) in change.columns() {
        check_column(change, column, lineage).map_err(|refusal| refusal.by(lineage.clause))?;
    }
    let columns = &change.new.columns;
    if columns.len() > MAX_USER_COLUMNS && !change.leaves_innodb() {
        refuse!(error 1117, "an InnoDB table has at most {MAX_USER_COLUMNS} columns");
    } else if !columns.iter().any(|column| column.hidden == Hidden::Visible) {
        refuse!("a table needs a visible column");
    }
    check_row_size(columns)
}

fn check_column(change: &Change, column: &Column, lineage: Lineage) -> Verdict {
    if column.is_users() && lineage.clause.is_some() {
        check_name(&column.name, None)?;
        check_document_id(change, column)?;
    }
    if let Some(spec) = lineage.spec {
        check_spec(change, column, spec)?;
    }
    match lineage.clause.map(|clause| &change.clauses[clause].actions[..]) {
        Some([Action::EditColumn(_, ColumnEdit::Default(default))]) => check_edit(change, column, default.as_ref()),
        _ => defaults::check_kept(change, column),
    }
}

/// SET DEFAULT, or DROP DEFAULT where there is none.
fn check_edit(change: &Change, column: &Column, default: Option<&DefaultSpec>) -> Verdict {
    let (name, is_legacy) = (&column.name, change.version() < 80000);
    match default {
        _ if column.kind.is_blob_like() && (is_legacy || default == Some(&DefaultSpec::Null)) => {
            refuse!(error 1101, "{name} is a {}, which has no default to set or drop", column.type_text)
        }
        Some(_) if !is_legacy && column.generated.is_some() => refuse!("a generated column takes no DEFAULT"),
        Some(default) => defaults::check(change, column, None, default),
        None => defaults::check_kept(change, column),
    }
}

fn check_row_size(columns: &[Column]) -> Verdict {
    let varies = |column: &Column| column.kind.is_blob_like() || matches!(column.kind, ColumnType::Varchar { .. });
    // A row with no variable-length column spends a null bit on its delete mark.
    let null_bits = columns.iter().filter(|column| column.nullable).count() + usize::from(!columns.iter().any(varies));
    let bytes = columns.iter().map(buffer_bytes).sum::<usize>() + null_bits.div_ceil(8);
    if bytes > MAX_ROW_BYTES {
        refuse!(error 1118, "a row could take {bytes} bytes, not counting BLOB and TEXT, and the limit is {MAX_ROW_BYTES}");
    }
    Ok(())
}

/// In the row buffer a BLOB is its length and a pointer.
fn buffer_bytes(column: &Column) -> usize {
    match column.kind {
        ColumnType::Blob { length_bytes } => usize::from(length_bytes) + 8,
        kind if kind.is_blob_like() => 4 + 8,
        ColumnType::Varchar { bytes } => bytes as usize + if bytes < 256 { 1 } else { 2 },
        _ => column.max_size(),
    }
}

fn check_document_id(change: &Change, column: &Column) -> Verdict {
    let is_fit = column.name == DOCUMENT_ID && column.kind == ColumnType::Integer { bytes: 8 } && !column.nullable;
    if same_name(&column.name, DOCUMENT_ID) && !is_fit && has_index(change.new, IndexKind::Fulltext) {
        refuse!("a column named {DOCUMENT_ID} must be BIGINT UNSIGNED NOT NULL, and in capitals");
    }
    Ok(())
}

fn check_spec(change: &Change, column: &Column, spec: &ColumnSpec) -> Verdict {
    let name = &column.name;
    check_comment(&spec.declared.comment, 1024, None)?;
    let is_float = matches!(column.kind, ColumnType::Float { .. } | ColumnType::Double { .. });
    let can_count = spec.data_type.is_integer() || (is_float && change.version() < 80400);
    if spec.generated.is_some() && (spec.declared.auto_increment || spec.default.is_some() || spec.on_update.is_some())
    {
        refuse!("a generated column takes no DEFAULT, ON UPDATE or AUTO_INCREMENT");
    } else if spec.declared.auto_increment && !can_count {
        refuse!("{name} is not an integer, so it cannot be AUTO_INCREMENT");
    } else if spec.on_update.is_some_and(|digits| !defaults::follows_clock(column, digits)) {
        refuse!("ON UPDATE needs a DATETIME or TIMESTAMP with the same digits of fraction");
    } else if spec.declared.srid.is_some() && column.kind != ColumnType::Geometry {
        refuse!("only a geometry column takes an SRID");
    } else if column.kind == ColumnType::Year
        && spec.data_type.length.is_some_and(|width| width != 4)
        && change.version() >= 50705
    {
        refuse!("YEAR has four digits");
    }
    check_members(change, column)?;
    spec.default.as_ref().map_or(Ok(()), |default| defaults::check(change, column, Some(spec), default))
}

fn check_members(change: &Change, column: &Column) -> Verdict {
    if column.kind == ColumnType::Set && column.members.iter().any(|member| member.contains(',')) {
        refuse!("a member of a SET cannot hold a comma");
    }
    let mut seen = HashSet::new();
    match column.members.iter().find(|member| !seen.insert(member_key(column, member))) {
        Some(member) if change.session.strict => refuse!("{} has the member '{member}' twice", column.name),
        _ => Ok(()),
    }
}
