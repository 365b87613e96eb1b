//! A bound on the work that a script can ask for.

use crate::error::{Error, Result};
use crate::schema::{Column, ColumnDefault, Table};

/// How many columns, keys, members and partitions a script may make or remake in all. A short statement can copy a
/// large table, so the script's own length is no bound.
const MAX_WORK: usize = 2_000_000;
/// So much text counts as one of those.
const BYTES_PER_ITEM: usize = 256;

#[derive(Default)]
pub(crate) struct Budget(usize);

impl Budget {
    pub fn charge(&mut self, table: &Table) -> Result<()> {
        let text_of = |column: &Column| {
            let expression = column.generated.as_ref().map_or(0, |generated| generated.expression.len());
            let default = match &column.declared.default {
                ColumnDefault::Sql(text) | ColumnDefault::Expression(text) => text.len(),
                _ => 0,
            };
            column.name.len()
                + column.type_text.len()
                + 32 * column.members.len()
                + column.declared.comment.len()
                + expression
                + default
        };
        let partitions = table
            .partitioning
            .iter()
            .map(|partitioning| partitioning.clause.len() + BYTES_PER_ITEM * partitioning.partitions.len());
        let indexes = table.indexes.iter().map(|index| BYTES_PER_ITEM + index.name.len() + index.comment.len());
        let checks = table.checks.iter().map(|check| BYTES_PER_ITEM + check.expression.len());
        let options = table.options.others.iter().map(|(_, value)| value.len()).chain([table.options.comment.len()]);
        let bytes: usize =
            table.columns.iter().map(text_of).chain(partitions).chain(indexes).chain(checks).chain(options).sum();
        self.0 += table.columns.len() + table.foreign_keys.len() + bytes / BYTES_PER_ITEM;
        if self.0 > MAX_WORK {
            return Err(Error::new(format!("the script makes or alters more than {MAX_WORK} columns and keys in all"))
                .hint("Split it into smaller scripts"));
        }
        Ok(())
    }
}
