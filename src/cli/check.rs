use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde_json::json;

use super::Context;
use crate::catalog::dictionary::{self, file_name};
use crate::catalog::folder;
use crate::catalog::open::{Files, OpenTable};
use crate::catalog::server::Server;
use crate::catalog::sources::{Given, Sources};
use crate::jobs::check::{Policy, check_space, check_with_indexes};
use crate::storage::btree::BTree;
use crate::storage::tablespace::Tablespace;
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};
use crate::support::text::counted;

/// Check files for damage, and against a policy. Exits 1 on any finding
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect check /var/lib/mysql
  ibdinspect check orders.ibd --indexes
  ibdinspect check shop/ --max-row-versions 48 --deny-dropped-data")]
pub(super) struct Args {
    /// Tablespaces, or folders to search
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Make it a finding that a table has used more row versions than this
    #[arg(long, value_name = "N")]
    max_row_versions: Option<u16>,
    /// Make it a finding that values of dropped columns are still on disk
    #[arg(long)]
    deny_dropped_data: bool,
    /// Also read the secondary indexes, and compare each with its table
    #[arg(long)]
    indexes: bool,
}

impl Args {
    fn policy(&self) -> Policy {
        Policy { max_row_versions: self.max_row_versions, deny_dropped_data: self.deny_dropped_data }
    }
}

type Emit<'a> = &'a (dyn Fn(Finding, &Path) -> Result<()> + Sync);

/// The tables whose records can be decoded. Pages are checked even where there is none.
fn tables(files: &Files<'_>, policy: Policy, emit: Emit<'_>, context: &Context<'_>) -> Result<Vec<OpenTable>> {
    let first = &files.spaces[0];
    let is_asked_for = context.options.dict.is_some() || context.options.table.is_some();
    let definitions = match files.all_definitions_named() {
        Ok(definitions) => definitions,
        Err(error) if is_asked_for => return Err(error),
        // A lost SDI is among the file's own damage.
        Err(_) if !files.damage().is_empty() => Vec::new(),
        Err(error)
            if error.file() != Some(&first.path)
                || (policy.is_set() && first.header.is_some_and(|h| h.flags.has_sdi())) =>
        {
            emit(Kind::Dictionary.with(error), &first.path)?;
            Vec::new()
        }
        Err(error) => {
            context.console.note(format!("only pages are checked, not records: {error}"));
            Vec::new()
        }
    };
    let mut tables = Vec::new();
    for definition in definitions.into_iter().filter(|found| !found.table.is_fulltext_part()) {
        match files.open_table(&definition) {
            Ok(table) => tables.push(table),
            Err(error) if is_asked_for => return Err(error),
            Err(error) => emit(Kind::Dictionary.with(error), &first.path)?,
        }
    }
    Ok(tables)
}

/// Checks one file, in which `tables` are the clustered indexes whose definitions are known.
fn check_file(
    space: &Arc<Tablespace>,
    tables: &[&BTree],
    with_indexes: bool,
    emit: Emit<'_>,
    context: &Context<'_>,
) -> Result<()> {
    let (console, threads) = (context.console, context.threads);
    let mut report = |findings: &mut Vec<Finding>, done: u64| {
        console.advance(done);
        findings.drain(..).try_for_each(|finding| emit(finding, &space.path))
    };
    console.start_progress(&file_name::table(&space.path), space.page_total());
    if !with_indexes {
        return check_space(space, tables, threads, &mut report);
    }
    check_with_indexes(space, tables, threads, &mut report)?.into_iter().for_each(|note| console.note(note));
    Ok(())
}

/// Returns how many pages and files it checked.
fn check_group(
    first: &Path,
    given: Given<'_>,
    args: &Args,
    emit: Emit<'_>,
    context: &Context<'_>,
) -> Result<(u64, u64)> {
    let policy = args.policy();
    let files = match given {
        Given::Files(files) => files,
        Given::Text(file) if policy.is_set() => {
            for found in dictionary::parse(&file, first, dictionary::ASSUMED_SERVER)? {
                policy.findings(&found.table, None, 1)?.into_iter().try_for_each(|finding| emit(finding, first))?;
            }
            return Ok((0, 1));
        }
        // Opening it as a tablespace says what it is instead.
        Given::Text(_) => Box::new(Files::open(&[first.to_owned()], &context.options)?),
    };
    let tables = tables(&files, policy, emit, context)?;
    files
        .damage()
        .into_iter()
        .chain(tables.iter().flat_map(|table| table.findings.clone()))
        .try_for_each(|finding| emit(finding, first))?;
    for space in &files.spaces {
        let trees = tables.iter().flat_map(|table| &table.trees).filter(|tree| Arc::ptr_eq(&tree.space, space));
        check_file(space, &trees.collect::<Vec<_>>(), args.indexes, emit, context)?;
        space.check_unchanged().or_else(|error| emit(Kind::Unreadable.with(error), &space.path))?;
    }
    for table in &tables {
        policy
            .findings(&table.table, Some(table), context.threads)?
            .into_iter()
            .try_for_each(|finding| emit(finding, first))?;
    }
    Ok((files.spaces.iter().map(|space| space.page_total()).sum(), files.spaces.len() as u64))
}

fn tell_of_shutdown(server: &Server<'_>, context: &Context<'_>) {
    let has_open_transactions = server.undo().is_some_and(|logs| logs.open_count() > 0);
    let state = match server.recovery() {
        None => "with --as-stored the logs are not read, so it is not known whether the shutdown was clean",
        Some(recovery) if recovery.summary().is_some() => {
            "the shutdown was not clean, so pages are checked as recovery leaves them"
        }
        // A server that is killed just after a checkpoint leaves nothing to redo.
        Some(_) if has_open_transactions => "the shutdown was not clean: it left transactions open",
        Some(recovery) if recovery.findings().is_empty() => "the shutdown was clean",
        Some(_) => "the redo log does not show whether the shutdown was clean",
    };
    context.console.note(format!("{}: {state}", server.path().display()));
    server.notes().into_iter().for_each(|note| context.console.note(note));
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    let (console, mut files, mut pages, mut findings) = (context.console, 0, 0, 0);
    context.with_output(&args.paths, |output| {
        context.report(&["file", "page", "kind", "message"], output, |report| {
            let report = Mutex::new(report);
            let emit = |Finding { kind, error }: Finding, path: &Path| {
                console.mark_findings();
                let file = error.file().unwrap_or(path).to_string_lossy();
                let row = [json!(file), json!(error.page()), json!(kind.name()), json!(error.message())];
                report.lock().map_or(Ok(()), |mut report| report.row(row))
            };
            let sources = Sources::open(&args.paths, &context.options);
            sources.errors.iter().try_for_each(|error| emit(Kind::Unreadable.with(error.clone()), Path::new("")))?;
            for server in &sources.servers {
                tell_of_shutdown(server, context);
                server.findings().try_for_each(|finding| emit(finding.clone(), server.path()))?;
            }
            let check = |path: &Path, given: Given<'_>| {
                let checked = check_group(path, given, args, &emit, context)?;
                (pages, files) = (pages + checked.0, files + checked.1);
                Ok(())
            };
            let is_any_read =
                context.each_group(&sources, check, |error| emit(Kind::Unreadable.with(error), Path::new("")))?;
            findings = report.lock().map_or(0, |report| report.rows);
            if is_any_read || findings > 0 { Ok(()) } else { Err(folder::nothing_in(&args.paths[0])) }
        })
    })?;
    if files == 0 {
        return Err(Error::new("no file could be checked"));
    }
    if context.format == crate::output::Format::Table {
        let found = if findings == 0 { "nothing is wrong".into() } else { counted(findings, "finding") };
        console.note(format!("checked {} in {}: {found}", counted(pages, "page"), counted(files, "file")));
    }
    Ok(())
}
