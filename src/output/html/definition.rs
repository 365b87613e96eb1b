//! The report's data about each table: its CREATE TABLE, and its history of row versions.

use serde_json::{Value, json};

use super::text;
use crate::catalog::open::OpenTable;
use crate::jobs::atlas::Atlas;
use crate::jobs::history::{self, Stage, Tallies};
use crate::model::schema::{ColumnDefault, Table};
use crate::sql::ddl;

/// What stands for a value or an expression that is left out.
const HIDDEN: &str = "?";

pub(super) fn tables(atlas: &Atlas<'_>, with_data: bool) -> Vec<Value> {
    let table = |(open, tallies): (&OpenTable, &Tallies)| {
        let statement = if with_data { ddl::create_table(&open.table) } else { without_values(&open.table) };
        let stages = open.trees.first().and_then(|tree| history::stages(&tree.layout).ok()).unwrap_or_default();
        json!({
            "name": text(&open.table.full_name()),
            "definition": statement.split('\n').map(text).collect::<Vec<_>>(),
            "rows": tallies.values().map(|tally| tally.rows).sum::<u64>(),
            "history": stages.iter().map(|stage| step(stage, tallies)).collect::<Vec<_>>(),
        })
    };
    atlas.tables.iter().zip(&atlas.tallies).map(table).collect()
}

fn step(stage: &Stage<'_>, tallies: &Tallies) -> Value {
    let tally = stage.tally(tallies, None);
    json!({
        "label": if stage.counted { format!("{} fields", stage.fields) } else { format!("v{}", stage.version) },
        "format": (stage.version, stage.fields),
        "added": text(&stage.added.join(", ")),
        "dropped": text(&stage.dropped.join(", ")),
        "rows": tally.rows,
        "droppedBytes": tally.dropped_bytes,
    })
}

/// The CREATE TABLE with no default, expression, partition bound or counter, and no string: so no comment, and no
/// member of an ENUM or SET.
fn without_values(table: &Table) -> String {
    let mut table = table.clone();
    for column in &mut table.columns {
        if matches!(column.declared.default, ColumnDefault::Sql(_) | ColumnDefault::Expression(_)) {
            column.declared.default = ColumnDefault::Sql(HIDDEN.into());
        }
        if !column.members.is_empty() {
            let kind = column.type_text.split('(').next().unwrap_or_default();
            column.type_text = format!("{kind}({})", vec![HIDDEN; column.members.len()].join(","));
        }
        column.generated.iter_mut().for_each(|generated| generated.expression = HIDDEN.into());
        column.declared.check.iter_mut().for_each(|check| *check = HIDDEN.into());
    }
    table.checks.iter_mut().for_each(|check| check.expression = HIDDEN.into());
    table.options.auto_increment = None;
    if let Some(partitioning) = &mut table.partitioning {
        partitioning.clause = format!("PARTITION BY {HIDDEN} PARTITIONS {}", partitioning.partitions.len());
    }
    let statement = ddl::create_table(&table);
    let token = |token: &[u8]| match token {
        [b'\'' | b'"', ..] => HIDDEN.to_owned(),
        [b'/', b'*', ..] if token.contains(&b'\'') => format!("/* {HIDDEN} */"),
        _ => String::from_utf8_lossy(token).into_owned(),
    };
    ddl::tokens(statement.as_bytes()).map(token).collect()
}
