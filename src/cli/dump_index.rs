//! `dump --index`: a secondary index's entries.

use super::context::Context;
use super::dump_request::DumpRequest;
use crate::catalog::open::OpenTable;
use crate::jobs::indexes::{self, Secondary};
use crate::storage::btree::BTree;
use crate::support::error::{Error, Result};
use crate::support::text::counted;

#[derive(clap::Args)]
pub(super) struct IndexOptions {
    /// Print this index's entries, in its order, in place of the rows
    #[arg(long, value_name = "NAME", conflicts_with_all = ["dropped", "guess", "before_trx", "versions"])]
    index: Option<String>,
}

impl IndexOptions {
    pub fn is_set(&self) -> bool {
        self.index.is_some()
    }

    pub fn dump(&self, request: &DumpRequest<'_>, context: &Context<'_>) -> Result<()> {
        let table = context.open_table(request.paths)?;
        let entries = entries_of(table, self.index.as_deref().unwrap_or_default(), context)?;
        context.with_output(request.paths, |output| request.print(&entries, output, context))
    }
}

/// An index's entries as a table of their own. The clustered index's are the table's rows.
pub(super) fn entries_of(table: OpenTable, name: &str, context: &Context<'_>) -> Result<OpenTable> {
    let in_first_file = |error: Error| table.trees.iter().fold(error, |error, tree| error.in_file(&tree.space.path));
    let Some(position) = indexes::named(&table.table, name).map_err(in_first_file)? else { return Ok(table) };
    let mut trees = Vec::new();
    for rows in &table.trees {
        let located = indexes::locate(rows, context.threads)?;
        if let Some((_, error)) = located.missing.into_iter().find(|(missing, _)| *missing == position) {
            return Err(error);
        }
        for index in located.found.into_iter().filter(|index| index.entries.position == position) {
            doubts(rows, &index).for_each(|doubt| context.console.warn(&Error::new(doubt).in_file(&rows.space.path)));
            trees.push(index.tree);
        }
    }
    if trees.len() > 1 {
        context.console.note("each partition has an index of its own, so the order starts again with each");
    }
    let made_up = trees.first().map_or(&table.table, |tree| &tree.layout.table).clone();
    Ok(OpenTable { trees, ..OpenTable::new(made_up) })
}

/// Why the entries in the file may not be those that the server would give.
fn doubts(rows: &BTree, index: &Secondary) -> impl Iterator<Item = String> {
    let (name, buffered) = (&index.entries.name, indexes::buffered_leaves(&index.tree).len() as u64);
    let rival = index.rival.as_ref().map(|rival| {
        format!(
            "the tree of `{name}` cannot be told from that of `{rival}`, so it was picked by the order of the indexes"
        )
    });
    let behind = (buffered > 0).then(|| {
        let pages = counted(buffered, "page");
        format!("{pages} of `{name}` may lack changes that the server keeps in its change buffer, in ibdata1")
    });
    let open = rows.has_open_changes().then(|| {
        format!("the entries of `{name}` are not rolled back: they show the work of transactions that were open")
    });
    [rival, behind, open].into_iter().flatten()
}
