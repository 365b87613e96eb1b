//! The JSON of MySQL 8.0's dictionary (SDI), turned into a table.

mod column;
mod declaration;
mod index;
mod object;
pub(super) mod options;
mod partition;
mod partition_clause;
pub(super) mod types;

use serde_json::Value;

pub(crate) use column::{hidden, instant};
pub(crate) use object::Properties;

use crate::model::schema::{MAX_COLUMNS, MAX_KEYS, Origin, Table};
use crate::support::error::{Error, Result, bail};
use crate::support::text::quoted_name;
use object::Object;
use options::FileOptions;

/// `dd::Abstract_table::HT_VISIBLE`.
const HT_VISIBLE: u64 = 1;

/// The tables of a whole `ibd2sdi` array, of one of its entries, or of a bare object.
///
/// DATA DIRECTORY and AUTOEXTEND_SIZE are known only where the array has the tablespace too.
pub(crate) fn tables(document: &Value) -> Result<Vec<Table>> {
    let entries = document.as_array().map_or(std::slice::from_ref(document), Vec::as_slice);
    let objects = entries.iter().filter(|entry| *entry != "ibd2sdi").map(|entry| entry.get("object").unwrap_or(entry));
    let is_table = |sdi: &&Value| sdi.get("dd_object_type").is_none_or(|kind| kind == "Table");
    let (tables, tablespaces): (Vec<_>, Vec<_>) = objects.partition(is_table);
    let files =
        tablespaces.into_iter().map(dd_object).map(|space| (space.text("name"), FileOptions::of(space))).collect();
    let with_file_options = |sdi| {
        let mut table = table(sdi)?;
        table.options.others.extend(options::of_own_file(dd_object(sdi), &files));
        Ok(table)
    };
    tables.into_iter().map(with_file_options).collect()
}

fn dd_object(sdi: &Value) -> Object<'_> {
    Object(sdi.get("dd_object").unwrap_or(sdi))
}

/// The table of one SDI object, or of the `dd_object` inside one.
pub(crate) fn table(sdi: &Value) -> Result<Table> {
    let object = dd_object(sdi);
    let name = object.name().map_err(|error| error.context("it is not a table's dictionary"))?;
    let mut table = read(object, name).map_err(within("table", object))?;
    let version = Object(sdi).number("mysqld_version_id").or_else(|_| object.number("mysql_version_id"));
    table.mysql_version = version.unwrap_or(0);
    Ok(table)
}

fn read(object: Object, name: &str) -> Result<Table> {
    let engine = object.text("engine");
    if !engine.is_empty() && !engine.eq_ignore_ascii_case("InnoDB") {
        bail!("its engine is {engine}, not InnoDB");
    }
    let columns = object.required_list("columns")?;
    if !(1..=MAX_COLUMNS).contains(&columns.len()) {
        bail!("it has {} columns, and 1 to {MAX_COLUMNS} can be read", columns.len());
    }
    let mut table = Table::new(name.to_owned(), Origin::Sdi, object.collation()?);
    table.schema = object.schema()?.to_owned();
    table.id = object.engine_id();
    table.hidden = object.code("hidden") > HT_VISIBLE;
    table.row_format = options::row_format(object.code("row_format"));
    table.options = options::options(object);
    table.instant_cols = object.private_data().checked("instant_col")?;
    for column in columns {
        table.columns.push(column::column(column).map_err(within("column", column))?);
    }
    let indexes = object.required_list("indexes")?;
    if indexes.len() > MAX_KEYS {
        bail!("it has more than {MAX_KEYS} indexes");
    }
    for index in indexes {
        table.indexes.push(index::index(index, &table.columns).map_err(within("index", index))?);
    }
    for key in object.list("foreign_keys") {
        let read = index::foreign_key(key, &table.schema, table.columns.len());
        table.foreign_keys.push(read.map_err(within("foreign key", key))?);
    }
    table.checks = object.list("check_constraints").map(index::check).collect();
    // The server shows constraints by name.
    table.foreign_keys.sort_by_cached_key(|key| key.name.to_lowercase());
    table.checks.sort_by_cached_key(|check| check.name.to_lowercase());
    table.partitioning =
        partition::partitioning(object, table.indexes.len()).map_err(|error| error.context("its partitions"))?;
    table.clustered_key = table.oldest_candidate();
    Ok(table)
}

/// Names the object in which a fault lies.
fn within(kind: &str, object: Object) -> impl FnOnce(Error) -> Error {
    move |error| error.context(format_args!("{kind} {}", quoted_name(object.name().unwrap_or("?"))))
}
