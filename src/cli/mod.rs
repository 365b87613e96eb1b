//! The command line: a file for each command.
//!
//! Uses every other layer.

mod carve;
mod check;
mod columns;
mod context;
mod ddl;
mod deleted_rows;
mod dump;
mod dump_folder;
mod dump_index;
mod dump_past;
mod dump_request;
mod guess;
mod help;
mod hexdump;
mod history;
mod logs;
mod manual;
mod pages;
mod plan;
mod recover;
mod report;
mod row_options;
mod sdi;
mod tables;
mod transactions;
mod undo;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use context::{Common, Context};

use crate::output::{Console, remove_unfinished_files};
use crate::storage::tablespace::exit_on_lost_pages;
use crate::support::error::Result;
use crate::support::printable::printable;

/// Reads the InnoDB files of MySQL and MariaDB offline: rows, crashed servers, past rows, damage and ALTER TABLE plans
#[derive(Parser)]
#[command(
    name = "ibdinspect",
    version,
    max_term_width = 110,
    after_help = "\
Examples:
  ibdinspect tables /var/lib/mysql
  ibdinspect dump shop/member.ibd
  ibdinspect dump /copy/mysql --format sql --ddl | mysql

Exit status: 0 done, nothing wrong; 1 done, with findings; 2 could not do it."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    Dump(dump::Args),
    Hexdump(hexdump::Args),
    Columns(columns::Args),
    Tables(tables::Args),
    History(history::Args),
    Ddl(ddl::Args),
    Sdi(sdi::Args),
    Pages(pages::Args),
    Check(check::Args),
    Recover(recover::Args),
    Carve(carve::Args),
    Logs(logs::Args),
    Transactions(transactions::Args),
    Undo(undo::Args),
    Report(report::Args),
    Plan(plan::Args),
    Completions(manual::CompletionsArgs),
    Man(manual::ManArgs),
}

fn dispatch(command: &Command, context: &Context<'_>) -> Result<()> {
    match command {
        Command::Dump(args) => dump::run(args, context),
        Command::Hexdump(args) => hexdump::run(args, context),
        Command::Columns(args) => columns::run(args, context),
        Command::Tables(args) => tables::run(args, context),
        Command::History(args) => history::run(args, context),
        Command::Ddl(args) => ddl::run(args, context),
        Command::Sdi(args) => sdi::run(args, context),
        Command::Pages(args) => pages::run(args, context),
        Command::Check(args) => check::run(args, context),
        Command::Recover(args) => recover::run(args, context),
        Command::Carve(args) => carve::run(args, context),
        Command::Logs(args) => logs::run(args, context),
        Command::Transactions(args) => transactions::run(args, context),
        Command::Undo(args) => undo::run(args, context),
        Command::Report(args) => report::run(args, context),
        Command::Plan(args) => plan::run(args, context),
        Command::Completions(args) => manual::completions(args, context),
        Command::Man(args) => manual::man(args, context),
    }
}

/// The whole command line's grammar, for parsing, completions and the man page.
pub(crate) fn grammar() -> clap::Command {
    help::trimmed(Cli::command())
}

fn parse(words: impl IntoIterator<Item: Into<std::ffi::OsString> + Clone>) -> Result<Cli, clap::Error> {
    Cli::from_arg_matches(&grammar().try_get_matches_from(words)?)
}

/// clap quotes the word that it cannot take, which may be a file's name from a shell's `*`.
fn usage_error(error: clap::Error) -> clap::Error {
    let shown = std::env::args_os().map(|word| printable(&word.to_string_lossy()).into_owned());
    parse(shown).err().unwrap_or(error)
}

/// Runs the `ibdinspect` command with the process's arguments.
pub fn run() -> ExitCode {
    let cli = parse(std::env::args_os()).unwrap_or_else(|error| usage_error(error).exit());
    exit_on_lost_pages(remove_unfinished_files);
    ExitCode::from(execute(cli))
}

/// Returns the exit status.
pub(crate) fn execute(Cli { command, common }: Cli) -> u8 {
    let console = Console::new();
    let outcome = Context::new(common, &console).and_then(|context| dispatch(&command, &context));
    console.end_progress();
    match outcome {
        Err(error) if !error.is_closed_pipe() => {
            console.error(&error);
            2
        }
        _ => u8::from(console.has_findings()),
    }
}
