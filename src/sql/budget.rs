//! A bound on the work that a script can ask for.

use crate::model::schema::{Column, ColumnDefault, EngineAttributes, EngineOption, Index, Table, TableOptions};
use crate::support::error::{Error, Result, bail};
use crate::support::text::quoted_name;

/// How many columns, keys and partitions a script may make or remake in all. A short statement can copy a large
/// table, so the script's own length is no bound.
const MAX_WORK: usize = 2_000_000;
/// The share of one table. Reading an expression takes far more memory than its text.
const MAX_TABLE: usize = MAX_WORK / 4;
/// The weight of one of those. A byte of text weighs 1, or more where it is an expression, which is read again.
const ITEM: usize = 256;
/// Of a table with nothing in it, and of a plan.
const TABLE: usize = 10 * ITEM;
const MEMBER: usize = 32;
const EXPRESSION_BYTE: usize = 64;

fn attribute_weight(attributes: &EngineAttributes) -> usize {
    attributes.primary.len() + attributes.secondary.len()
}

fn column_weight(column: &Column) -> usize {
    let declared = &column.declared;
    let expression = column.generated.as_ref().map_or(0, |generated| generated.expression.len())
        + declared.check.as_ref().map_or(0, String::len);
    let default = match &declared.default {
        ColumnDefault::Sql(text) => text.len(),
        ColumnDefault::Expression(text) => EXPRESSION_BYTE * text.len(),
        _ => 0,
    };
    let text =
        column.name.len() + column.type_text.len() + declared.comment.len() + attribute_weight(&declared.attributes);
    ITEM + MEMBER * column.members.len() + EXPRESSION_BYTE * expression + default + text
}

fn engine_options_weight(options: &[EngineOption]) -> usize {
    options.iter().map(|option| ITEM + option.value.len()).sum()
}

fn index_weight(index: &Index) -> usize {
    let options = attribute_weight(&index.attributes) + engine_options_weight(&index.engine_options);
    ITEM + MEMBER * index.parts.len() + index.comment.len() + options
}

fn options_weight(options: &TableOptions) -> usize {
    let texts = options.others.iter().map(|(_, value)| value).chain(&options.compression).chain(&options.tablespace);
    let texts: usize = texts.chain([&options.comment]).map(String::len).sum();
    texts + attribute_weight(&options.attributes) + engine_options_weight(&options.engine_options)
}

fn constraints_weight(table: &Table) -> usize {
    let foreign_keys: usize = table.foreign_keys.iter().map(|key| ITEM * (1 + key.columns.len())).sum();
    let checks: usize = table.checks.iter().map(|check| ITEM + EXPRESSION_BYTE * check.expression.len()).sum();
    // Each constraint is compared with the others.
    let pairs = (table.foreign_keys.len() + table.checks.len()).saturating_pow(2) / 8;
    foreign_keys + checks + pairs
}

fn table_weight(table: &Table) -> usize {
    let columns: usize = table.columns.iter().map(column_weight).sum();
    let indexes: usize = table.indexes.iter().map(index_weight).sum();
    let partitions = table.partitioning.as_ref().map_or(0, |all| all.clause.len() + ITEM * all.partitions.len());
    TABLE + columns + indexes + partitions + constraints_weight(table) + options_weight(&table.options)
}

#[derive(Default)]
pub(crate) struct Budget(usize);

impl Budget {
    pub fn charge(&mut self, table: &Table) -> Result<()> {
        let items = table_weight(table).div_ceil(ITEM);
        if items > MAX_TABLE {
            bail!("the definition of {} is too large: over 2 MB of expressions, or the like", quoted_name(&table.name));
        }
        self.spend(items)
    }

    /// For planning a statement, which looks at each foreign key that refers to its table.
    pub fn charge_plan(&mut self, referrers: usize) -> Result<()> {
        self.spend(TABLE / ITEM + 2 * referrers)
    }

    fn spend(&mut self, items: usize) -> Result<()> {
        self.0 += items;
        if self.0 > MAX_WORK {
            let error = Error::new(format!("the script makes or alters more than {MAX_WORK} columns and keys in all"));
            return Err(error.hint("Split it into smaller scripts"));
        }
        Ok(())
    }
}
