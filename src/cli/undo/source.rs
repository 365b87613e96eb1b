//! The data directory whose undo logs a command reads, and its tables.

use crate::catalog::open::OpenTable;
use crate::catalog::server::{Listed, Role, Server, is_server_schema};
use crate::catalog::sources::Sources;
use crate::cli::context::Context;
use crate::storage::undo::UndoLogs;
use crate::support::error::{Error, Result};

pub(in crate::cli) struct UndoSource<'a> {
    pub server: &'a Server<'a>,
    pub logs: &'a UndoLogs,
    sources: &'a Sources<'a>,
    context: &'a Context<'a>,
}

impl<'a> UndoSource<'a> {
    pub fn of(sources: &'a Sources<'a>, context: &'a Context<'a>) -> Result<Self> {
        let server =
            sources.server().map_err(|error| error.also("rows' earlier forms are in the server's undo logs"))?;
        let logs = server.undo().ok_or_else(|| match context.options.as_stored {
            true => Error::new("undo logs can be read only after recovery").hint("Leave out --as-stored"),
            false => Error::new("its undo logs cannot be found without ibdata1").in_file(server.path()),
        })?;
        Ok(Self { server, logs, sources, context })
    }

    /// Without its id, nothing would show that an undo record is the table's.
    pub fn check(&self, table: &OpenTable) -> Result<()> {
        match table.trees.iter().find(|tree| tree.table_id().is_none()) {
            Some(tree) => {
                Err(Error::new("the server's dictionary does not give the id by which the undo logs name this table")
                    .in_file(&tree.space.path))
            }
            None => Ok(()),
        }
    }

    /// The one that `--table` names.
    pub fn chosen_table(&self) -> Result<OpenTable> {
        let table = self.context.announce(self.sources.table()?);
        self.check(&table).map(|()| table)
    }

    /// Visits the table that `--table` names, or else all of the user's. `is_logged` tells by a table's id whether
    /// the undo logs show it to matter, and so whether it is a finding that it cannot be opened.
    pub fn each_table(
        &self,
        is_logged: impl Fn(u64) -> bool,
        mut visit: impl FnMut(&mut OpenTable) -> Result<()>,
    ) -> Result<()> {
        let console = self.context.console;
        let mut read = |mut table: OpenTable| {
            console.start_progress(&table.table.name, table.page_count());
            visit(&mut table)?;
            console.end_progress();
            self.context.warn_if_changed(table.check_unchanged());
            Ok(())
        };
        if self.context.options.table.is_some() {
            return read(self.chosen_table()?);
        }
        for listed in self.server.tables.iter().filter(|listed| is_users(listed) && !listed.parts.is_empty()) {
            match self.server.files(listed).and_then(|files| files.table()) {
                Ok(table) => read(self.context.announce(table))?,
                Err(error) if listed.parts.iter().any(|part| is_logged(part.table_id)) => console.warn(&error),
                Err(error) => console.note(format!("passed over {error}")),
            }
        }
        Ok(())
    }
}

pub(super) fn is_users(table: &Listed) -> bool {
    table.role == Role::Table && !is_server_schema(&table.schema)
}
