//! The script as a whole: one transaction, whose statements come in an order that no UNIQUE key refuses.

use std::cmp::Reverse;
use std::fs::File;
use std::io::{BufWriter, Read, Seek, SeekFrom, Write};

use super::statement;
use crate::jobs::flashback::{Action, Reversal};
use crate::model::schema::Table;
use crate::output::Output;
use crate::output::script::SQL_SETTINGS;
use crate::support::error::{Error, Result};
use crate::support::printable::printable;

/// Rows are found in key order, so their statements wait in a temporary file.
pub(crate) struct Script {
    spool: BufWriter<File>,
    size: u64,
    /// Each statement's place in the order, and its offset and length in the file.
    statements: Vec<((Action, Reverse<u64>), u64, usize)>,
}

fn in_spool(error: std::io::Error) -> Error {
    Error::from(error)
        .context("the statements cannot be kept in a temporary file")
        .hint("Set TMPDIR to a folder with room")
}

impl Script {
    pub fn new() -> Result<Self> {
        Ok(Self { spool: BufWriter::new(tempfile::tempfile().map_err(in_spool)?), size: 0, statements: Vec::new() })
    }

    /// The inner error is that of a value that is not valid, whose row is left out.
    pub fn add(&mut self, table: &Table, row: &Reversal) -> Result<Result<()>> {
        let text = match statement::reverse(table, row) {
            Ok(text) => text,
            Err(error) => return Ok(Err(error.context(format!("{}: row {} is left out", table.full_name(), row.key)))),
        };
        self.spool.write_all(&text).map_err(in_spool)?;
        // New rows go first and deleted ones come back last, which frees each unique value before it is needed.
        self.statements.push(((row.action, Reverse(row.number)), self.size, text.len()));
        self.size += text.len() as u64;
        Ok(Ok(()))
    }

    /// The cautions open the script, for a reader who has not seen the messages.
    pub fn write(mut self, trx_id: u64, cautions: &[String], output: &mut Output) -> Result<()> {
        let mut spool = self.spool.into_inner().map_err(|error| in_spool(error.into_error()))?;
        let cautions: String =
            cautions.iter().map(|caution| format!("-- Caution: {}.\n", printable(caution))).collect();
        output.data(format!(
            "-- Reverses transaction {trx_id}; written by ibdinspect\n\
             -- A row that has changed since is left as it is, and the SELECT after its statement prints it.\n\
             {cautions}{SQL_SETTINGS}START TRANSACTION;\n"
        ))?;
        self.statements.sort_unstable();
        let mut text = Vec::new();
        for (_, offset, len) in self.statements {
            text.resize(len, 0);
            spool.seek(SeekFrom::Start(offset)).and_then(|_| spool.read_exact(&mut text)).map_err(in_spool)?;
            output.data(&text)?;
        }
        output.data("COMMIT;\n")
    }
}
