//! What every form of `dump` is asked for, and the plain printing of one table.

use std::ops::Range;
use std::path::PathBuf;

use super::context::Context;
use super::row_options::RowOptions;
use crate::catalog::open::{LACKS_FOREIGN_KEYS, OpenTable};
use crate::jobs::indexes;
use crate::jobs::rows::Scan;
use crate::output::Output;
use crate::support::error::Result;

pub(super) struct DumpRequest<'a> {
    pub paths: &'a [PathBuf],
    pub pages: Option<Range<u32>>,
    pub rows: &'a RowOptions,
}

impl DumpRequest<'_> {
    pub fn scan<'t>(&self, table: &'t OpenTable, context: &Context<'_>) -> Scan<'t> {
        let whole = Scan::new(table, context.threads);
        match self.pages.clone() {
            Some(pages) => whole.within(pages),
            None => whole,
        }
    }

    pub fn print(&self, table: &OpenTable, output: &mut Output, context: &Context<'_>) -> Result<()> {
        if self.rows.ddl && table.lacks_foreign_keys {
            context.console.note(LACKS_FOREIGN_KEYS);
        }
        self.rows.print(self.salvaging_scan(table, context)?, false, output, context)
    }

    /// With `--salvage`, the scan also gives what the secondary indexes hold of lost rows.
    pub fn salvaging_scan<'t>(&self, table: &'t OpenTable, context: &Context<'_>) -> Result<Scan<'t>> {
        let mut scan = self.scan(table, context);
        for (part, tree) in table.trees.iter().enumerate().filter(|_| self.rows.salvage) {
            let mut rebuilt = indexes::rebuild(tree, context.threads)?;
            context.console.report(&mut rebuilt.remarks.findings);
            rebuilt.remarks.notes.into_iter().for_each(|note| context.console.note(note));
            scan.rebuilt.extend(rebuilt.pages.into_iter().map(|(leaf, pages)| ((part, leaf), pages)));
        }
        Ok(scan)
    }
}
