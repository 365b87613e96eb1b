//! `dump --before-trx` and `--versions`: rows as they were.

use std::sync::atomic::{AtomicU64, Ordering};

use super::context::Context;
use super::dump_request::DumpRequest;
use super::undo::UndoSource;
use crate::jobs::flashback::{self, Moment, Work};
use crate::output::Format;
use crate::storage::btree::View;
use crate::support::error::{Error, Result};
use crate::support::text::counted;

#[derive(clap::Args)]
pub(super) struct PastOptions {
    /// Print the table as it was just before this transaction began; `transactions` lists the ids
    #[arg(long, value_name = "ID", conflicts_with = "versions")]
    before_trx: Option<u64>,
    /// Print every earlier form of each row that can still be read, with the transaction that wrote it
    #[arg(long)]
    versions: bool,
}

impl PastOptions {
    pub fn is_set(&self) -> bool {
        self.before_trx.is_some() || self.versions
    }

    pub fn dump(&self, request: &DumpRequest<'_>, context: &Context<'_>) -> Result<()> {
        match self.before_trx {
            Some(trx_id) => dump_before(trx_id, request, context),
            None => dump_versions(request, context),
        }
    }
}

fn dump_before(trx_id: u64, request: &DumpRequest<'_>, context: &Context<'_>) -> Result<()> {
    let (console, sources) = (context.console, context.sources(request.paths));
    let source = UndoSource::of(&sources, context)?;
    let mut table = source.chosen_table()?;
    let moment = Moment::before(trx_id, source.logs, source.server);
    let open_changed = || {
        let listed = moment.own_tables.iter().find_map(|id| source.server.table_with_id(*id))?;
        source.server.files(listed).and_then(|files| files.table()).ok()
    };
    console.start_progress("reading the undo logs", table.page_count());
    let work = Work { threads: context.threads, absorb: &|findings, pages| console.absorb(findings, pages) };
    let mut rewound = flashback::rewind(&mut table, &moment, work, open_changed)?;
    console.end_progress();

    let mut scan = request.scan(&table, context);
    if request.pages.is_none() {
        scan.steps = Box::new(scan.steps.chain(rewound.more_steps));
    }
    context.with_output(request.paths, |output| request.rows.print(scan, false, output, context))?;
    rewound.notes.into_iter().for_each(|note| console.note(note));
    console.report(&mut rewound.findings);
    Ok(())
}

fn dump_versions(request: &DumpRequest<'_>, context: &Context<'_>) -> Result<()> {
    if context.format == Format::Sql {
        let error = Error::new("--versions has no sql format, since the forms of a row share its key");
        return Err(error.hint("Use --before-trx, or `ibdinspect undo`"));
    }
    let sources = context.sources(request.paths);
    let mut table = context.announce(sources.table()?);
    let period = table.table.system_period();
    if period.is_none() {
        UndoSource::of(&sources, context)?.check(&table)?;
    }
    table.trees.iter_mut().for_each(|tree| tree.view = View::Versions(AtomicU64::new(0)));

    let mut selection = request.rows.selection(&table, false, context)?;
    selection.versions = true;
    let hidden = period.into_iter().flat_map(<[usize; 2]>::from).filter(|at| !table.table.columns[*at].is_users());
    selection.columns.extend(hidden);
    context.with_output(request.paths, |output| {
        request.rows.print_selection(request.scan(&table, context), &selection, output, context).map(drop)
    })?;
    let count = |view: &View| if let View::Versions(count) = view { count.load(Ordering::Relaxed) } else { 0 };
    let incomplete: u64 = table.trees.iter().map(|tree| count(&tree.view)).sum();
    if incomplete > 0 {
        let forms = counted(incomplete, "earlier form");
        context.console.warn(&Error::new(format!("{forms} left out, because purge has freed an off-page value")));
    }
    Ok(())
}
