use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::Context;
use crate::catalog::dictionary::ASSUMED_SERVER;
use crate::catalog::folder;
use crate::catalog::open::{Files, partition_name};
use crate::catalog::server::Role;
use crate::catalog::sources::{self, Given, Sources};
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

const KEYS: [&str; 11] = [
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
    "problem",
];

/// Its fields are the [`KEYS`]. JSON values would take several times the room, and there can be a million.
#[derive(Default, serde::Serialize)]
struct Entry {
    name: String,
    file: String,
    table_id: Option<u64>,
    row_format: Option<&'static str>,
    n_cols: Option<usize>,
    instant_cols: Option<u16>,
    total_row_versions: Option<u8>,
    row_version_limit: Option<u8>,
    mysql_version: Option<String>,
    space_id: Option<u32>,
    /// Why the table cannot be read.
    problem: Option<String>,
}

fn entry(table: &Table, partition: Option<&Partition>, file: &Path, space: Option<&Tablespace>) -> Entry {
    let name = partition
        .map_or(table.full_name(), |partition| format!("{}#p#{}", table.full_name(), partition_name(partition)));
    let format = space
        .filter(|space| table.origin != Origin::Sdi && !space.is_shared())
        .and_then(|space| space.row_format(|| Some(Location::first(space)?.compact)))
        .or(table.row_format);
    let version = table.written_by();
    Entry {
        name,
        file: file.to_string_lossy().into_owned(),
        table_id: partition.map_or(table.id, |partition| partition.table_id),
        row_format: format.map(RowFormat::name),
        n_cols: Some(table.innodb_column_count()),
        instant_cols: partition.map_or(table.instant_cols, |partition| partition.instant_cols).or(Some(0)),
        total_row_versions: Some(table.row_versions()),
        row_version_limit: version.map(row_version_limit),
        mysql_version: version.map(version_text),
        space_id: space.map(|space| space.id),
        problem: None,
    }
}

fn defined_in(text: &[u8], path: &Path, context: &Context<'_>) -> Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for found in context.options.parse(text, path, ASSUMED_SERVER)? {
        match &found.table.partitioning {
            Some(all) => entries.extend(all.partitions.iter().map(|one| entry(&found.table, Some(one), path, None))),
            None => entries.push(entry(&found.table, None, path, None)),
        }
    }
    Ok(entries)
}

fn stored_in(files: &Files<'_>, context: &Context<'_>) -> Result<Vec<Entry>> {
    let definitions = files.all_definitions_named()?;
    context.console.report(&mut files.damage());
    let mut entries = Vec::new();
    for definition in &definitions {
        let table = &definition.table;
        for (partition, space) in files.placements(definition) {
            let partition = partition.and_then(|at| table.partitioning.as_ref()?.partitions.get(at));
            entries.push(entry(table, partition, &space.path, Some(space)));
        }
    }
    files.spaces.iter().for_each(|space| context.warn_if_changed(space.check_unchanged()));
    Ok(entries)
}

/// The tables of a data directory that an export would have to leave out.
fn unreadable(sources: &Sources<'_>, listed: &[Entry], context: &Context<'_>) -> Vec<Entry> {
    let has_row: BTreeSet<&str> =
        listed.iter().map(|entry| entry.name.split("#p#").next().unwrap_or_default()).collect();
    let is_wanted = |found: &&sources::Entry| context.options.table.as_ref().is_none_or(|name| found.is_named(name));
    let unlisted =
        sources.entries().iter().filter(is_wanted).filter(|found| !has_row.contains(found.full_name().as_str()));
    let with_problem = |found: &sources::Entry| {
        let (name, file) = (found.full_name(), found.path.to_string_lossy().into_owned());
        let error =
            sources.files(found).err().filter(|_| found.role == Role::Table && !sources.is_named(&found.path))?;
        let cause = error.cause().strip_prefix(&format!("table {name}: ")).unwrap_or(error.cause());
        Some(Entry { problem: Some(cause.to_owned()), name, file, ..Entry::default() })
    };
    unlisted.filter_map(with_problem).collect()
}

fn values(entry: &Entry) -> [Value; KEYS.len()] {
    let mut object = json!(entry);
    KEYS.map(|key| object[key].take())
}

/// The entry in fewer columns, to fit a screen.
fn condensed(entry: &Entry) -> [Value; 8] {
    let [name, file, _, format, columns, instant, used, limit, version, _, problem] = values(entry);
    let versions = if limit.as_u64().unwrap_or(0) > 0 { json!(format!("{used} of {limit}")) } else { used };
    [name, format, columns, instant, versions, version, file, problem]
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    let (sources, mut all) = (context.sources(&args.paths), Vec::new());
    let add = |path: &Path, given: Given<'_>| {
        all.extend(match given {
            Given::Text(text) => defined_in(&text, path, context)?,
            Given::Files(files) => stored_in(&files, context)?,
        });
        Ok(())
    };
    let is_any_read = context.each_group(&sources, add, |error| {
        context.console.warn(&error);
        Ok(())
    })?;
    if !sources.servers.is_empty() {
        all.extend(unreadable(&sources, &all, context));
    } else if !sources.are_plain_files() {
        let definitions_alone = sources.entries().iter().filter(|found| folder::has_extension(&found.path, "frm"));
        definitions_alone.filter_map(sources::Entry::refusal).for_each(|error| context.console.note(error));
    }
    if !is_any_read && context.console.has_findings() {
        return Err(Error::new("no table could be listed"));
    } else if !is_any_read {
        context.console.note(folder::nothing_in(&args.paths[0]));
    }
    context.with_output(&args.paths, |output| match context.format {
        Format::Table => {
            let keys = ["name", "format", "n_cols", "instant", "versions", "mysql", "file", "problem"];
            let shown = keys.len() - usize::from(all.iter().all(|entry| entry.problem.is_none()));
            let row = |entry: &Entry| condensed(entry).into_iter().take(shown);
            context.report(&keys[..shown], output, |report| all.iter().try_for_each(|entry| report.row(row(entry))))
        }
        _ => context.report(&KEYS, output, |report| all.iter().try_for_each(|entry| report.row(values(entry)))),
    })
}
