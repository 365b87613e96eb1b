use std::path::PathBuf;
use std::sync::Arc;

use serde_json::json;

use super::Context;
use crate::catalog::objects::count_from_rows;
use crate::catalog::open::LACKS_FOREIGN_KEYS;
use crate::model::schema::Origin;
use crate::output::Format;
use crate::sql::ddl::create_table;
use crate::support::error::{Error, Result};

/// Print the CREATE TABLE that makes a table, as SHOW CREATE TABLE does
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect ddl member.ibd
  ibdinspect ddl orders.frm")]
pub(super) struct Args {
    /// A tablespace, a dictionary JSON, a .frm, or a data directory with --table
    file: PathBuf,
    #[command(flatten)]
    guess: super::guess::GuessOptions,
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    if args.guess.is_set() {
        return args.guess.ddl(&args.file, context);
    }
    let sources = context.sources(std::slice::from_ref(&args.file));
    let mut table = context.definition(&sources, sources.text()?.as_deref())?.table;
    if table.origin == Origin::Frm && sources.servers.is_empty() {
        context.console.note(LACKS_FOREIGN_KEYS);
    }
    let has_counter = table.columns.iter().any(|column| column.declared.auto_increment);
    if table.origin == Origin::Frm
        && has_counter
        && !sources.servers.is_empty()
        && let Ok(mut open) = sources.table()
    {
        count_from_rows(&mut open);
        Arc::make_mut(&mut table).options.auto_increment = open.table.options.auto_increment;
    }
    if table.is_fulltext_part() {
        let error = Error::new("it holds a part of a FULLTEXT index, which no CREATE TABLE makes");
        return Err(error.in_file(&args.file).hint("Name the file of the table that has the index"));
    }
    let statement = create_table(&table);
    context.with_output(std::slice::from_ref(&args.file), |output| match context.format {
        Format::Table | Format::Sql => output.data(statement + ";\n"),
        _ => {
            context.report(&["name", "ddl"], output, |report| report.row([json!(table.full_name()), json!(statement)]))
        }
    })
}
