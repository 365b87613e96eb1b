use std::path::PathBuf;

use serde_json::{Value, json};

use super::context::Context;
use super::undo::UndoSource;
use crate::jobs::flashback::{Listing, Seen, Work};
use crate::support::error::Result;

const KEYS: [&str; 8] = ["id", "state", "tables", "inserted", "updated", "deleted", "columns", "readable"];

/// List the transactions that the undo logs still show, newest first
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect transactions /copy/mysql
  ibdinspect transactions /copy/mysql --table shop/orders --limit 10")]
pub(super) struct Args {
    /// A data directory
    #[arg(value_name = "DATADIR")]
    path: PathBuf,
    /// List only the newest N
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
}

fn line(seen: Seen) -> [Value; KEYS.len()] {
    let has_one_table = seen.tables.len() == 1;
    let qualified = |(table, columns): &(String, Vec<String>)| {
        let name = |column: &String| if has_one_table { column.clone() } else { format!("{table}.{column}") };
        columns.iter().map(name).collect::<Vec<_>>()
    };
    [
        json!(seen.id),
        json!(seen.state.name()),
        seen.tables.iter().map(|(table, _)| json!(table)).collect(),
        json!(seen.inserted),
        json!(seen.updated),
        json!(seen.deleted),
        seen.tables.iter().flat_map(qualified).collect(),
        json!(seen.readable),
    ]
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    let paths = std::slice::from_ref(&args.path);
    let (console, sources) = (context.console, context.sources(paths));
    let source = UndoSource::of(&sources, context)?;
    let work = Work { threads: context.threads, absorb: &|findings, pages| console.absorb(findings, pages) };
    context.with_output(paths, |output| {
        context.report(&KEYS, output, |report| {
            let mut listing = Listing::new(source.logs);
            let logged = listing.table_ids();
            source.each_table(|id| logged.contains(&id), |table| listing.add_table(table, work))?;
            let all = listing.newest_first();
            if all.is_empty() {
                console
                    .note("the undo logs show no transaction on the tables: purge has freed them, or there was none");
            }
            all.into_iter().take(args.limit.unwrap_or(usize::MAX)).try_for_each(|seen| report.row(line(seen)))
        })
    })
}
