use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anstyle::Style;
use serde_json::{Value, json};

use super::Context;
use crate::catalog::open::OpenTable;
use crate::format::record::Layout;
use crate::jobs::history::{self, Stage, Tallies};
use crate::model::schema::{Table, row_version_limit};
use crate::output::Format;
use crate::storage::btree::BTree;
use crate::support::error::Result;
use crate::support::text::{counted, quoted_name};

/// Show how instant DDL changed a table, and what old data is still on disk
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect history member.ibd
  ibdinspect history member.sdi.json --format jsonl")]
pub(super) struct Args {
    /// A table's .ibd, all of its partitions' files, or a dictionary JSON
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

/// A run of stages. In MariaDB each partition has its own, and `part` then gives its position and its file.
struct Section<'a> {
    layout: Cow<'a, Layout>,
    part: Option<(usize, &'a Path)>,
}

fn is_altered_by_mariadb(open: &OpenTable) -> bool {
    open.trees.iter().any(|tree| tree.layout.core.is_some())
}

fn sections<'a>(table: &Arc<Table>, open: Option<&'a OpenTable>) -> Result<Vec<Section<'a>>> {
    let Some(open) = open.filter(|open| is_altered_by_mariadb(open)) else {
        return Ok(vec![Section { layout: Cow::Owned(history::layout_by_definition(table)?), part: None }]);
    };
    let section = |(part, tree): (usize, &'a BTree)| Section {
        layout: Cow::Borrowed(&tree.layout),
        part: (open.trees.len() > 1).then_some((part, &tree.space.path)),
    };
    Ok(open.trees.iter().enumerate().map(section).collect())
}

fn versions_left(table: &Table, open: Option<&OpenTable>) -> String {
    let (used, limit) = (table.row_versions(), row_version_limit(table.mysql_version));
    match open {
        Some(open) if is_altered_by_mariadb(open) => {
            "MariaDB has no row versions: a record leaves out the last fields where they hold their defaults.".into()
        }
        Some(_) if table.is_mariadb() => "MariaDB has no row versions, and the file shows no instant ALTER.".into(),
        None if table.is_mariadb() => "MariaDB keeps the history of instant ALTERs in the .ibd alone.".into(),
        _ if limit == 0 => "The server that wrote this table has no row versions: they came in MySQL 8.0.29.".into(),
        _ => format!(
            "{used} of {limit} row versions are used, and {} are left. A rebuild resets the count.",
            limit.saturating_sub(used)
        ),
    }
}

/// What a DBA acts on.
fn advice(table: &Table, open: Option<&OpenTable>, tallies: Option<&Tallies>) -> Vec<String> {
    let mut lines = vec![versions_left(table, open)];
    if table.columns.iter().any(|column| column.is_dropped()) {
        lines.push(match tallies.map(history::dropped_bytes) {
            Some(bytes) => format!("Rows still hold {} of dropped columns.", counted(bytes, "byte")),
            None => "Older rows may still hold the values of dropped columns.".into(),
        });
        lines.push(format!("Only a rebuild removes dropped data: ALTER TABLE {} FORCE", quoted_name(&table.name)));
    }
    lines
}

fn values(stage: &Stage<'_>, section: &Section<'_>, tallies: Option<&Tallies>, is_screen: bool) -> Vec<Value> {
    let tally = tallies.map(|all| stage.tally(all, section.part.map(|(part, _)| part)));
    let version = match (is_screen, stage.counted) {
        (true, true) => json!(format!("{} fields", stage.fields)),
        (true, false) => json!(format!("v{}", stage.version)),
        (false, _) => json!(stage.version),
    };
    let (rows, bytes) = (tally.map(|tally| tally.rows), tally.map(|tally| tally.dropped_bytes));
    let mut values =
        vec![version, json!(stage.added), json!(stage.dropped), json!(stage.columns), json!(rows), json!(bytes)];
    values.extend((!is_screen).then(|| json!(stage.fields)));
    values.extend(section.part.map(|(_, file)| json!(file.to_string_lossy())));
    values
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    let console = context.console;
    let sources = context.sources(&args.files);
    let (table, open, tallies) = match sources.text()? {
        Some(text) => (context.definition(&sources, Some(&text))?.table, None, None),
        None => {
            let open = context.announce(sources.table()?);
            console.start_progress(&open.table.name, open.page_count());
            let tallies = history::tally(&open, context.threads, |findings, done| console.absorb(findings, done))?;
            context.warn_if_changed(open.check_unchanged());
            (open.table.clone(), Some(open), Some(tallies))
        }
    };
    let (is_screen, mut rows) = (context.format == Format::Table, Vec::new());
    let sections = sections(&table, open.as_ref()).map_err(|error| error.in_file(&args.files[0]))?;
    for section in &sections {
        let stages = history::stages(&section.layout).map_err(|error| error.in_file(&args.files[0]))?;
        rows.extend(stages.into_iter().map(|stage| (section, stage)));
    }
    let mut keys = vec!["version", "added", "dropped", "columns", "rows", "dropped_bytes"];
    keys.extend((!is_screen).then_some("fields"));
    keys.extend((sections.len() > 1).then_some("file"));
    context.with_output(&args.files, |output| {
        context.report(&keys, output, |report| {
            rows.iter().try_for_each(|(section, stage)| report.row(values(stage, section, tallies.as_ref(), is_screen)))
        })?;
        if is_screen {
            output.end_line()?;
            advice(&table, open.as_ref(), tallies.as_ref())
                .iter()
                .try_for_each(|line| output.line(Style::new(), line))?;
        }
        Ok(())
    })
}
