//! What every form of `dump` is asked for, and the plain printing of one table.

use std::ops::Range;
use std::path::PathBuf;

use super::context::Context;
use super::row_options::RowOptions;
use crate::catalog::open::OpenTable;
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
        Scan::new(table, context.threads).within(self.pages.clone().unwrap_or(0..u32::MAX))
    }

    pub fn print(&self, table: &OpenTable, output: &mut Output, context: &Context<'_>) -> Result<()> {
        self.rows.print(self.scan(table, context), false, output, context)
    }
}
