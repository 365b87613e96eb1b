use std::path::PathBuf;

use anstyle::Style;
use serde_json::json;

use super::Context;
use crate::jobs::history::{self, Tallies};
use crate::model::schema::{Table, row_version_limit};
use crate::output::Format;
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

/// What a DBA acts on.
fn advice(table: &Table, tallies: Option<&Tallies>) -> Vec<String> {
    let (used, limit) = (table.row_versions(), row_version_limit(table.mysql_version));
    let mut lines = vec![match limit {
        0 => "The server that wrote this table has no row versions: they came in MySQL 8.0.29.".into(),
        _ => format!(
            "{used} of {limit} row versions are used, and {} are left. A rebuild resets the count.",
            limit.saturating_sub(used)
        ),
    }];
    if table.columns.iter().any(|column| column.is_dropped()) {
        lines.push(match tallies.map(|tallies| tallies.values().map(|tally| tally.dropped_bytes).sum()) {
            Some(bytes) => format!("Rows still hold {} of dropped columns.", counted(bytes, "byte")),
            None => "Older rows may still hold the values of dropped columns.".into(),
        });
        lines.push(format!("Only a rebuild removes dropped data: ALTER TABLE {} FORCE", quoted_name(&table.name)));
    }
    lines
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    let console = context.console;
    let sources = context.sources(&args.files);
    let (table, tallies) = match sources.text()? {
        Some(text) => (context.definition(&sources, Some(&text))?.table, None),
        None => {
            let open = context.announce(sources.table()?);
            console.start_progress(&open.table.name, open.page_count());
            let tallies = history::tally(&open, context.threads, |findings, done| console.absorb(findings, done))?;
            context.warn_if_changed(open.check_unchanged());
            (open.table, Some(tallies))
        }
    };
    let stages = history::stages(&table).map_err(|error| error.in_file(&args.files[0]))?;
    let is_screen = context.format == Format::Table;
    let keys = ["version", "added", "dropped", "columns", "rows", "dropped_bytes", "fields"];
    context.with_output(&args.files, |output| {
        context.report(&keys[..keys.len() - usize::from(is_screen)], output, |report| {
            for stage in stages {
                let tally =
                    tallies.as_ref().map(|all| all.get(&(stage.version, stage.fields)).copied().unwrap_or_default());
                let version = match (is_screen, stage.counted) {
                    (true, true) => json!(format!("{} fields", stage.fields)),
                    (true, false) => json!(format!("v{}", stage.version)),
                    (false, _) => json!(stage.version),
                };
                let (rows, bytes) = (tally.map(|tally| tally.rows), tally.map(|tally| tally.dropped_bytes));
                let values = [
                    version,
                    json!(stage.added),
                    json!(stage.dropped),
                    json!(stage.columns),
                    json!(rows),
                    json!(bytes),
                ];
                report.row(values.into_iter().chain((!is_screen).then(|| json!(stage.fields))))?;
            }
            Ok(())
        })?;
        if is_screen {
            output.end_line()?;
            advice(&table, tallies.as_ref()).iter().try_for_each(|line| output.line(Style::new(), line))?;
        }
        Ok(())
    })
}
