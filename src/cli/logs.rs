use std::collections::BTreeSet;
use std::path::PathBuf;

use serde_json::json;

use super::context::Context;
use crate::catalog::server::Server;
use crate::jobs::logs::Listing;
use crate::output::Report;
use crate::support::error::{Error, Result};

/// List the redo records since the last checkpoint
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect logs /copy/mysql
  ibdinspect logs /copy/mysql --table shop/orders --format jsonl")]
pub(super) struct Args {
    /// A data directory
    #[arg(required = true, value_name = "DATADIR")]
    paths: Vec<PathBuf>,
}

const KEYS: [&str; 8] = ["lsn", "group", "type", "space", "page", "table", "bytes", "detail"];

/// The one table that `table`, `schema/table` or `schema.table` names. It may be one that only the log still knows.
fn table_named(wanted: &str, server: &Server<'_>, listing: &Listing<'_>) -> Result<String> {
    let all = server.tables.iter().map(|table| table.full_name()).chain(listing.tables().map(String::from));
    let is_named = |full: &String| {
        let (schema, name) = full.split_once('/').unwrap_or_default();
        [full, name, &format!("{schema}.{name}")].contains(&wanted)
    };
    let mut found: Vec<String> = all.filter(is_named).collect::<BTreeSet<_>>().into_iter().collect();
    match found.len() {
        1 => Ok(found.remove(0)),
        0 => Err(Error::new(format!("there is no table `{wanted}`")).hint("`ibdinspect tables` lists them")),
        _ => Err(Error::new(format!("`{wanted}` could be {}", found.join(" or "))).hint("Give --table SCHEMA/NAME")),
    }
    .map_err(|error| error.in_file(server.path()))
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    let sources = context.sources(&args.paths);
    let server = sources.server()?;
    let listing = Listing::new(server)?;
    let wanted = context.options.table.as_ref().map(|name| table_named(name, server, &listing)).transpose()?;
    context.with_output(&args.paths, |output| {
        let mut report = Report::new(&KEYS, context.format, context.verbatim, output)?.streamed();
        listing.each(|record, table| {
            if wanted.is_some() && wanted.as_deref() != table {
                return Ok(());
            }
            report.row([
                json!(record.lsn),
                json!(record.group),
                json!(record.type_name),
                json!(record.space),
                json!(record.page),
                json!(table),
                json!(record.size),
                json!(record.detail),
            ])
        })?;
        if report.rows == 0 {
            let what = wanted.as_ref().map_or(String::new(), |table| format!(" for {table}"));
            context.console.note(format!("the redo log holds no record{what} after its checkpoint"));
        }
        report.finish(context.console)
    })
}
