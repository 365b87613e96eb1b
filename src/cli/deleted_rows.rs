//! The search for deleted rows and their printing, for `recover` and `carve --deleted`.

use super::context::Context;
use super::row_options::RowOptions;
use crate::catalog::open::OpenTable;
use crate::jobs::recover;
use crate::jobs::rows::Scan;
use crate::output::Output;
use crate::support::error::Result;
use crate::support::text::counted;

pub(super) fn print(table: &OpenTable, rows: &RowOptions, output: &mut Output, context: &Context<'_>) -> Result<()> {
    let console = context.console;
    console.start_progress("searching", 2 * table.page_count());
    let mut recovery = recover::find(table, context.threads, rows.salvage, &|pages| console.advance(pages))?;
    console.end_progress();
    console.report(&mut recovery.findings);
    let found_nothing = recovery.steps.is_empty();
    rows.print(
        Scan { steps: Box::new(recovery.steps.into_iter()), ..Scan::new(table, context.threads) },
        true,
        output,
        context,
    )?;
    output.flush()?;
    if table.table.is_mariadb() || table.trees.iter().any(|tree| tree.space.is_mariadb()) {
        let met = if recovery.zeroed == 0 {
            String::new()
        } else {
            format!(", and has zeroed {} here", counted(recovery.zeroed, "record"))
        };
        console.note(format!(
            "MariaDB's purge overwrites a deleted record with zeros{met}. Only rows that it has not reached, and copies \
             on freed pages, can be read"
        ));
    }
    if found_nothing {
        console.note(
            "no deleted row was found. Either none was deleted, the server had not yet written the DELETE to this file, or \
             their space has been reused. TRUNCATE, DROP and a rebuild make a new file: try `ibdinspect carve` on the disk",
        );
    } else if recovery.earlier_copies > 0 {
        console.note(format!(
            "{} of the rows have no delete mark (see --meta): each is a copy from before its DELETE, which may lack later \
             updates, or an insert that was rolled back",
            recovery.earlier_copies
        ));
    }
    Ok(())
}
