//! The statements of an SQL export that are not rows: the session's settings, and the start of each INSERT.

use super::Selection;
use crate::catalog::open::OpenTable;
use crate::jobs::plan::fits_strict_mode;
use crate::model::schema::{Column, ColumnType, RowFormat, Table};
use crate::sql::ddl;
use crate::support::printable::printable;
use crate::support::text::quoted_name;

/// The mode keeps zero dates, a 0 in an AUTO_INCREMENT column and the empty ENUM value.
pub(super) const SQL_SETTINGS: &str = "SET NAMES utf8mb4;
SET time_zone = '+00:00', sql_mode = 'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES', foreign_key_checks = 0;
/*!50708 SET explicit_defaults_for_timestamp = 1 */;
";

/// The page size of the server that an export most likely goes to.
const DEFAULT_PAGE_SIZE: usize = 16 << 10;

/// A session's setting that only some tables need: the statement that makes it, and the one that takes it back.
pub(super) struct Setting {
    pub before: &'static str,
    pub after: &'static str,
}

/// Since MySQL 8.0 this takes a privilege, so other tables go without it.
const LENIENT_INNODB: Setting =
    Setting { before: "SET innodb_strict_mode = 0;\n", after: "SET innodb_strict_mode = DEFAULT;\n" };

const SIGNED_SUBTRACTION: Setting = Setting {
    before: "SET @plain_mode = @@sql_mode, sql_mode = CONCAT(@@sql_mode, ',NO_UNSIGNED_SUBTRACTION');\n",
    after: "SET sql_mode = @plain_mode;\n",
};

/// Without it MariaDB gives each row the time of the load.
const OWN_ROW_START: Setting = Setting {
    before: "/*M!101100 SET system_versioning_insert_history = 1 */;\n",
    after: "/*M!101100 SET system_versioning_insert_history = 0 */;\n",
};

pub(super) fn settings(open: &OpenTable, with_ddl: bool) -> Vec<Setting> {
    let table = &open.table;
    let is_timed = table.system_period().is_some_and(|(start, _)| table.columns[start].kind.is_timestamp());
    let creation = with_ddl.then(|| creation_setting(open)).flatten();
    [creation, computation_setting(table), is_timed.then_some(OWN_ROW_START)].into_iter().flatten().collect()
}

/// What comes before the rows in the script of one table.
pub(super) fn opening(open: &OpenTable, with_ddl: bool) -> String {
    let table = &open.table;
    let settings: String = settings(open, with_ddl).iter().map(|setting| setting.before).collect();
    let creation = if with_ddl { format!("\n{};\n", ddl::create_table(table)) } else { String::new() };
    format!("-- Rows of {}, read by ibdinspect\n{SQL_SETTINGS}{settings}{creation}\n", printable(&table.full_name()))
}

pub(super) fn insert_start(table: &Table, selection: &Selection, omitted: &[usize]) -> String {
    let given = selection.columns.iter().filter(|position| !omitted.contains(position));
    let names: Vec<String> = given.map(|position| quoted_name(&table.columns[*position].name)).collect();
    format!("INSERT INTO {} ({}) VALUES\n", quoted_name(&table.name), names.join(", "))
}

/// What the table's CREATE TABLE needs. Only outside strict mode does InnoDB take a table whose longest row could
/// exceed a page, or options that it then ignores.
fn creation_setting(open: &OpenTable) -> Option<Setting> {
    let (table, options) = (&open.table, &open.table.options);
    let is_zipped = options.row_format.map_or(options.key_block_size > 0, |format| format == RowFormat::Compressed);
    let has_ignored_option = !matches!((options.key_block_size, is_zipped), (0, _) | (1 | 2 | 4 | 8 | 16, true))
        || options.others.iter().any(|(name, _)| name == "ROW_FORMAT");
    let format = if is_zipped { RowFormat::Compressed } else { options.row_format.unwrap_or(RowFormat::Dynamic) };
    let page_size = open.trees.first().map_or(DEFAULT_PAGE_SIZE, |tree| tree.space.size.logical.min(DEFAULT_PAGE_SIZE));
    (has_ignored_option || !fits_strict_mode(table, format, page_size)).then_some(LENIENT_INNODB)
}

/// What the server needs, in the CREATE TABLE and in each INSERT, to compute the table's expressions as it did.
///
/// No file records whether `a - 5` of an unsigned `a` was signed. Both ways give the same number from 0 to 2^63, and
/// each fails on one side of that. So it is signed, unless the result goes in a column made for the upper side.
fn computation_setting(table: &Table) -> Option<Setting> {
    let is_unsigned = |column: &&Column| {
        column.is_users() && (column.unsigned || matches!(column.kind, ColumnType::Bit { .. } | ColumnType::Year))
    };
    let unsigned: Vec<String> = table.columns.iter().filter(is_unsigned).map(|one| one.name.to_lowercase()).collect();
    let subtracts = |expression: &str| {
        let expression = expression.to_lowercase();
        let has_unsigned = expression.contains("unsigned") || unsigned.iter().any(|name| expression.contains(name));
        has_unsigned && expression.contains('-')
    };
    let is_difference = |column: &&Column| column.generated.as_ref().is_some_and(|made| subtracts(&made.expression));
    let differences: Vec<&Column> = table.columns.iter().filter(is_difference).collect();
    let is_huge =
        |column: &&Column| column.is_users() && column.unsigned && column.kind == ColumnType::Integer { bytes: 8 };
    let is_needed = !differences.is_empty()
        || table.checks.iter().any(|check| subtracts(&check.expression))
        || table.partitioning.as_ref().is_some_and(|partitioning| subtracts(&partitioning.clause));
    (is_needed && !differences.iter().any(is_huge)).then_some(SIGNED_SUBTRACTION)
}
