//! Where each INSERT starts and ends.
//!
//! That depends on all the rows before, so the threads write every row after a comma and leave cues. The statements
//! are cut as the text goes out, and are the same however the work was shared.

use super::script::insert_start;
use super::{Output, Selection};
use crate::model::schema::Table;
use crate::support::error::Result;

/// An INSERT ends once it is this long. With its last row it stays below 5.7's packet of 4 MiB.
pub(super) const STATEMENT_SIZE: usize = 512 << 10;
/// What each row is written after.
pub(super) const COMMA: &[u8] = b",\n";

/// What stands at some place in the text of rows.
pub(super) enum Cue {
    /// Rows with every column, in so many bytes from their first [`COMMA`] on.
    Run { size: usize },
    /// One row, of this size without its [`COMMA`], whose INSERT must leave some columns out.
    Row { size: usize, omitted: Vec<usize> },
    /// Something that cannot be within an INSERT.
    End,
}

pub(super) struct Statements<'a> {
    table: &'a Table,
    selection: &'a Selection,
    /// The start of the last INSERT, and the columns that it leaves out.
    start: String,
    omitted: Vec<usize>,
    /// How long the open INSERT is.
    open: Option<usize>,
}

impl<'a> Statements<'a> {
    pub fn new(table: &'a Table, selection: &'a Selection) -> Self {
        Self { table, selection, start: insert_start(table, selection, &[]), omitted: Vec::new(), open: None }
    }

    /// Each cue comes with its place in `text`.
    pub fn write(&mut self, text: &[u8], cues: &[(usize, Cue)], output: &mut Output) -> Result<()> {
        let mut done = 0;
        for (at, cue) in cues {
            let rows = match cue {
                Cue::Run { size } => Some((*size, &[][..])),
                Cue::Row { size, omitted } => Some((*size, &omitted[..])),
                Cue::End => None,
            };
            if let (Some(open), Some((size, omitted))) = (&mut self.open, rows)
                && *open <= STATEMENT_SIZE
                && omitted == self.omitted
            {
                *open += size;
                continue;
            }
            output.data(&text[std::mem::replace(&mut done, *at)..*at])?;
            if self.open.take().is_some() {
                output.data(";\n")?;
            }
            if let Some((size, omitted)) = rows {
                output.data(self.start_without(omitted))?;
                done += COMMA.len();
                let start_size = if matches!(cue, Cue::Run { .. }) { self.start.len() - COMMA.len() } else { 0 };
                self.open = Some(start_size + size);
            }
        }
        output.data(&text[done..])
    }

    fn start_without(&mut self, omitted: &[usize]) -> &str {
        if omitted != self.omitted {
            (self.start, self.omitted) = (insert_start(self.table, self.selection, omitted), omitted.to_vec());
        }
        &self.start
    }
}
