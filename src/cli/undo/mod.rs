mod source;

pub(super) use source::UndoSource;

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::context::Context;
use crate::catalog::objects::{Name, Objects};
use crate::catalog::server::Role;
use crate::jobs::flashback::{Moment, Reversal, Reverser, Since, Work};
use crate::model::schema::Table;
use crate::output::reversal::{self, Script};
use crate::output::{Format, Output};
use crate::support::error::{Error, Result};
use crate::support::text::counted;
use source::is_users;

/// How many of the rows that have changed since are named on standard error. The output names them all.
const ROWS_NAMED: usize = 10;

/// Print SQL that reverses one transaction on the live server
#[derive(clap::Args)]
#[command(after_help = "\
The default format is sql. The others show each row's key, column, old and new value.

Examples:
  ibdinspect undo /copy/mysql --trx 5657 --format table
  ibdinspect undo /copy/mysql --trx 5657 -o undo.sql && mysql < undo.sql")]
pub(super) struct Args {
    /// A data directory
    #[arg(value_name = "DATADIR")]
    path: PathBuf,
    /// The transaction to reverse; `transactions` lists the ids
    #[arg(long, value_name = "ID")]
    trx: u64,
}

/// The rows that later transactions changed too.
#[derive(Default)]
struct ChangedSince {
    overwritten: u64,
    names: Vec<String>,
    in_other_columns: u64,
}

impl ChangedSince {
    fn add(&mut self, table: &Table, row: &Reversal) {
        self.in_other_columns += u64::from(row.since == Since::OtherColumns);
        if row.since == Since::Overwritten {
            self.overwritten += 1;
            self.names.extend((self.names.len() < ROWS_NAMED).then(|| format!("{} {}", table.full_name(), row.key)));
        }
    }

    fn tell(&self, context: &Context<'_>) {
        if self.in_other_columns > 0 {
            let rows = counted(self.in_other_columns, "row");
            context
                .console
                .note(format!("{rows} changed since in other columns only, which the reversal leaves as they are"));
        }
        if self.overwritten > 0 {
            let (rows, more) = (counted(self.overwritten, "row"), self.overwritten > self.names.len() as u64);
            let names = self.names.join("; ") + if more { "; ... (the output marks them all)" } else { "" };
            context.console.warn(&Error::new(format!("{rows} changed since, and will not be reversed: {names}")));
        }
    }
}

/// Gives `take` every row that the transaction changed, and tells what is missing. Returns the rows changed since.
fn reverse(
    trx_id: u64,
    source: &UndoSource<'_>,
    context: &Context<'_>,
    mut take: impl FnMut(&Table, &Reversal) -> Result<()> + Send,
) -> Result<ChangedSince> {
    let (console, moment) = (context.console, Moment::before(trx_id, source.logs, source.server));
    let work = Work { threads: context.threads, absorb: &|findings, pages| console.absorb(findings, pages) };
    let (mut reverser, mut changed_since) = (Reverser::new(&moment, work)?, ChangedSince::default());
    let mut each_row = |table: &Table, row: Reversal| {
        changed_since.add(table, &row);
        take(table, &row)
    };
    source.each_table(|id| moment.own_tables.contains(&id), |table| reverser.table(table, &mut each_row))?;
    console.report(&mut reverser.finish()?);
    if context.options.table.is_none() {
        tell_other_tables(&moment, source, context);
    }
    Ok(changed_since)
}

fn tell_other_tables(moment: &Moment<'_>, source: &UndoSource<'_>, context: &Context<'_>) {
    let trx_id = moment.trx_id;
    for id in &moment.own_tables {
        let cause = match source.server.table_with_id(*id) {
            Some(table) if is_users(table) || table.role == Role::Hidden => continue,
            Some(table) => {
                format!("transaction {trx_id} changed {}, which is reversed only with --table", table.full_name())
            }
            None => format!(
                "transaction {trx_id} changed a table (id {id}) that has since been dropped, truncated or rebuilt; those \
                 rows are left out"
            ),
        };
        context.console.warn(&Error::new(cause));
    }
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    let paths = std::slice::from_ref(&args.path);
    let sources = context.sources(paths);
    let source = UndoSource::of(&sources, context)?;
    context.with_output(paths, |output| {
        if context.has_format && context.format != Format::Sql {
            return context.report(&reversal::KEYS, output, |report| {
                reverse(args.trx, &source, context, |table, row| {
                    reversal::add_lines(report, context.format, table, row)
                })
                .map(|changed_since| changed_since.tell(context))
            });
        }
        write_script(args.trx, &source, context, output)
    })
}

fn write_script(trx_id: u64, source: &UndoSource<'_>, context: &Context<'_>, output: &mut Output) -> Result<()> {
    let (console, mut script, mut tables) = (context.console, Script::new()?, BTreeSet::new());
    let changed_since = reverse(trx_id, source, context, |table, row| {
        tables.insert(Name::new(&table.schema, &table.name));
        script.add(table, row).map(|added| added.unwrap_or_else(|error| console.warn(&error)))
    })?;
    let mut cautions = trigger_cautions(&tables, source);
    cautions.iter().for_each(|caution| console.note(caution));
    if console.warning_count() > 0 {
        cautions.push("the script may lack some of the changes, as the warnings of `ibdinspect undo` explain".into());
    }
    changed_since.tell(context);
    script.write(trx_id, &cautions, output)
}

/// No session can turn triggers off, and one may set other values than the script gives.
fn trigger_cautions(tables: &BTreeSet<Name>, source: &UndoSource<'_>) -> Vec<String> {
    let is_wanted = |schema: &str| tables.iter().any(|table| table.schema == schema);
    let triggers = Objects::read(std::slice::from_ref(source.server), &[], &is_wanted).triggers;
    let has_trigger = |table: &&Name| triggers.iter().any(|trigger| trigger.table == **table);
    let caution = |table: &Name| format!("{}/{} has triggers, which the script may fire", table.schema, table.own);
    tables.iter().filter(has_trigger).map(caution).collect()
}
