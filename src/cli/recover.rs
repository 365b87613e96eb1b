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
  ibdinspect recover orders.ibd --format sql -o undelete.sql")]
pub(super) struct Args {
    /// A table's .ibd, or all of its partitions' files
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
    let table = context.open_table(&args.files)?;
    context.with_output(&args.files, |output| deleted_rows::print(&table, &args.rows, output, context))
}
