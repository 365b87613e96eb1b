use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::Context;
use crate::catalog::dictionary::{self, Input, file_name};
use crate::catalog::folder;
use crate::catalog::open::{Files, partition_name, partition_of};
use crate::model::schema::{Origin, Partition, RowFormat, Table, row_version_limit, version_text};
use crate::output::Format;
use crate::storage::btree::Location;
use crate::storage::tablespace::Tablespace;
use crate::support::error::{Error, Result};

/// List the tables in files and folders, with the row versions that each has used
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect tables /var/lib/mysql
  ibdinspect tables shop/ --format jsonl")]
pub(super) struct Args {
    /// Tablespaces, folders to search, or dictionary JSON
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
}

const KEYS: [&str; 10] = [
    "name",
    "file",
    "table_id",
    "row_format",
    "n_cols",
    "instant_cols",
    "total_row_versions",
    "row_version_limit",
    "mysql_version",
    "space_id",
];

/// Its fields are the [`KEYS`]. JSON values would take several times the room, and there can be a million.
#[derive(serde::Serialize)]
struct Entry {
    name: String,
    file: String,
    table_id: Option<u64>,
    row_format: Option<&'static str>,
    n_cols: usize,
    instant_cols: u16,
    total_row_versions: u8,
    row_version_limit: Option<u8>,
    mysql_version: Option<String>,
    space_id: Option<u32>,
}

fn entry(table: &Table, partition: Option<&Partition>, file: &Path, space: Option<&Tablespace>) -> Entry {
    let name = partition
        .map_or(table.full_name(), |partition| format!("{}#p#{}", table.full_name(), partition_name(partition)));
    let format = space
        .filter(|_| table.origin != Origin::Sdi)
        .and_then(|space| space.row_format(|| Some(Location::first(space)?.compact)))
        .or(table.row_format);
    let version = table.written_by();
    Entry {
        name,
        file: file.to_string_lossy().into_owned(),
        table_id: partition.map_or(table.id, |partition| partition.table_id),
        row_format: format.map(RowFormat::name),
        n_cols: table.innodb_column_count(),
        instant_cols: partition.map_or(table.instant_cols, |partition| partition.instant_cols).unwrap_or(0),
        total_row_versions: table.row_versions(),
        row_version_limit: version.map(row_version_limit),
        mysql_version: version.map(version_text),
        space_id: space.map(|space| space.id),
    }
}

fn entries(group: &[PathBuf], context: &Context<'_>) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    if file_name::is_old_fulltext(&group[0]) {
        return Ok(entries);
    }
    if let [path] = group
        && let Input::Definition(file) = Input::open(path, context.options.keyring.as_ref())?
    {
        for found in dictionary::parse(&file, path, dictionary::ASSUMED_SERVER)? {
            match &found.table.partitioning {
                Some(all) => {
                    entries.extend(all.partitions.iter().map(|one| entry(&found.table, Some(one), path, None)))
                }
                None => entries.push(entry(&found.table, None, path, None)),
            }
        }
        return Ok(entries);
    }
    let files = Files::open_readable(group, &context.options, |error| context.console.warn(error))?;
    let definitions = files.all_definitions_named()?;
    context.console.report(&mut files.damage());
    for table in definitions.iter().map(|found| &found.table) {
        let mut spaces: Vec<_> = files.spaces.iter().map(|space| (partition_of(table, space), space)).collect();
        spaces.sort_by_key(|(partition, _)| *partition);
        for (partition, space) in spaces {
            let partition = partition.and_then(|at| table.partitioning.as_ref()?.partitions.get(at));
            entries.push(entry(table, partition, &space.path, Some(space)));
        }
    }
    Ok(entries)
}

fn values(entry: &Entry) -> [Value; KEYS.len()] {
    let mut object = json!(entry);
    KEYS.map(|key| object[key].take())
}

/// The entry in fewer columns, to fit a screen.
fn condensed(entry: &Entry) -> [Value; 7] {
    let [name, file, _, format, columns, instant, used, limit, version, _] = values(entry);
    let versions = if limit.as_u64().unwrap_or(0) > 0 { json!(format!("{used} of {limit}")) } else { used };
    [name, format, columns, instant, versions, version, file]
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    let mut all = Vec::new();
    let is_any_read = context.each_group(
        &args.paths,
        |group| entries(group, context).map(|more| all.extend(more)),
        |error| {
            context.console.warn(&error);
            Ok(())
        },
    )?;
    if !is_any_read && context.console.has_findings() {
        return Err(Error::new("no table could be listed"));
    } else if !is_any_read {
        context.console.note(folder::nothing_in(&args.paths[0]));
    }
    context.with_output(&args.paths, |output| match context.format {
        Format::Table => {
            let keys = ["name", "format", "n_cols", "instant", "versions", "mysql", "file"];
            context.report(&keys, output, |report| all.iter().try_for_each(|entry| report.row(condensed(entry))))
        }
        _ => context.report(&KEYS, output, |report| all.iter().try_for_each(|entry| report.row(values(entry)))),
    })
}
