use std::path::PathBuf;

use super::context::Context;
use super::deleted_rows;
use super::dump_request::DumpRequest;
use super::guess::GuessOptions;
use super::row_options::RowOptions;
use crate::support::error::Result;

/// Print the deleted rows that can still be read
#[derive(clap::Args)]
#[command(after_help = "\
Copy the file first: a running server goes on overwriting deleted rows.

Examples:
  ibdinspect recover orders.ibd --meta
  ibdinspect recover orders.ibd --format sql -o undelete.sql
  ibdinspect recover /copy/mysql --table shop/dropped --dict dropped.sql")]
pub(super) struct Args {
    /// A table's .ibd, all of its partitions' files, or a data directory with --table
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    rows: RowOptions,
    #[command(flatten)]
    guess: GuessOptions,
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    args.rows.check(context)?;
    if args.guess.is_set() {
        return args.guess.recover(&DumpRequest { paths: &args.files, pages: None, rows: &args.rows }, context);
    }
    let table = context.announce(context.sources(&args.files).table_with_former_pages()?);
    context.with_output(&args.files, |output| deleted_rows::print(&table, &args.rows, output, context))
}
