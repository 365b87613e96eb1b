use std::ops::Range;
use std::path::PathBuf;

use super::row_options::{RowOptions, page_range};
use super::{Context, dump_folder};
use crate::catalog::open::OpenTable;
use crate::jobs::rows::Scan;
use crate::output::Output;
use crate::support::error::Result;

/// Print a table's rows, and the format in which each is stored
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect dump member.ibd --dropped
  ibdinspect dump member.ibd --format sql --ddl | mysql shop
  ibdinspect dump /var/lib/mysql --format sql --ddl -o rescued/")]
pub(super) struct Args {
    /// A table's .ibd, all of its partitions' files, or a data directory
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Print only the rows on pages A up to, but without, B
    #[arg(long, value_name = "A..B", value_parser = page_range)]
    pages: Option<Range<u32>>,
    #[command(flatten)]
    rows: RowOptions,
}

impl Args {
    pub fn print(&self, table: &OpenTable, output: &mut Output, context: &Context<'_>) -> Result<()> {
        let scan = Scan::new(table, context.threads).within(self.pages.clone().unwrap_or(0..u32::MAX));
        self.rows.print(scan, false, output, context)
    }
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    args.rows.check(context)?;
    if args.files.iter().any(|path| path.is_dir()) || context.output_path.as_ref().is_some_and(|path| path.is_dir()) {
        return dump_folder::run(args, context);
    }
    let table = context.open_table(&args.files)?;
    context.with_output(&args.files, |output| args.print(&table, output, context))
}
