use std::ops::Range;
use std::path::PathBuf;

use super::context::Context;
use super::dump_folder::ServerOptions;
use super::dump_index::IndexOptions;
use super::dump_past::PastOptions;
use super::dump_request::DumpRequest;
use super::guess::GuessOptions;
use super::row_options::{RowOptions, page_range};
use crate::catalog::objects::count_from_rows;
use crate::support::error::Result;

/// Print a table's rows, and the format in which each is stored
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect dump member.ibd --dropped
  ibdinspect dump member.ibd --format sql --ddl | mysql shop
  ibdinspect dump /copy/mysql --table shop/orders --format csv
  ibdinspect dump /copy/mysql --format sql --ddl | mysql")]
pub(super) struct Args {
    /// A table's .ibd, all of its partitions' files, or a data directory
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print only the rows on pages A up to, but without, B
    #[arg(long, value_name = "A..B", value_parser = page_range)]
    pages: Option<Range<u32>>,
    #[command(flatten)]
    rows: RowOptions,
    #[command(flatten)]
    server: ServerOptions,
    #[command(flatten)]
    past: PastOptions,
    #[command(flatten)]
    index: IndexOptions,
    #[command(flatten)]
    guess: GuessOptions,
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    args.rows.check(context)?;
    let request = DumpRequest { paths: &args.files, pages: args.pages.clone(), rows: &args.rows };
    if args.guess.is_set() {
        return args.guess.dump(&request, context);
    }
    if args.past.is_set() {
        return args.past.dump(&request, context);
    }
    if args.index.is_set() {
        return args.index.dump(&request, context);
    }
    let has_folder = args.files.iter().any(|path| path.is_dir());
    let writes_folder = context.output_path.as_ref().is_some_and(|path| path.is_dir() || has_folder);
    if writes_folder || args.server.is_set() || (has_folder && context.options.table.is_none()) {
        return args.server.dump(&request, context);
    }
    let mut table = context.open_table(&args.files)?;
    if args.rows.ddl && has_folder {
        count_from_rows(&mut table);
    }
    context.with_output(&args.files, |output| request.print(&table, output, context))
}
