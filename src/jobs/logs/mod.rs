//! The redo records since the last checkpoint, each with the table that it changes.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::catalog::dictionary::file_name;
use crate::catalog::open::StoredPart;
use crate::catalog::server::Server;
use crate::format::page::types;
use crate::format::redo::index::{Listed, LogIndex, RedoLog};
use crate::storage::tablespace::Tablespace;
use crate::support::error::{Error, Result};

/// Whose the pages of one space are.
enum Owner {
    Table(String),
    /// In a shared space, only an index page shows its table, by its index id.
    ByIndex(Option<Arc<Tablespace>>, BTreeMap<u64, String>),
}

pub(crate) struct Listing<'a> {
    log: &'a dyn RedoLog,
    owners: BTreeMap<u32, Owner>,
}

/// `./shop/orders#p#p0.ibd` is a file of `shop/orders`.
fn table_of_file(name: &str) -> Option<String> {
    let (folder, file) = name.strip_suffix(".ibd")?.rsplit_once(['/', '\\'])?;
    let schema = folder.rsplit(['/', '\\']).next().filter(|schema| *schema != ".")?;
    let table = ["#p#", "#P#"].iter().find_map(|mark| file.split_once(mark)).map_or(file, |(table, _)| table);
    Some(format!("{}/{}", file_name::unescape(schema), file_name::unescape(table)))
}

fn owners(server: &Server<'_>, index: &LogIndex) -> BTreeMap<u32, Owner> {
    let mut parts: BTreeMap<u32, Vec<(String, &StoredPart)>> = BTreeMap::new();
    for table in &server.tables {
        table.parts.iter().for_each(|part| parts.entry(part.space_id).or_default().push((table.full_name(), part)));
    }
    let owner = |id: u32, file: Option<&String>| match parts.get(&id).map(Vec::as_slice) {
        Some([(name, _)]) if id != 0 => Some(Owner::Table(name.clone())),
        Some(several @ [(_, first), ..]) => {
            let ids = |(name, part): &(String, &StoredPart)| -> Vec<_> {
                part.trees.iter().map(|(_, tree)| (tree.id, name.clone())).collect()
            };
            Some(Owner::ByIndex(server.spaces.of(first).ok(), several.iter().flat_map(ids).collect()))
        }
        // The dictionary no longer knows a table that was dropped, rebuilt or truncated.
        _ => table_of_file(file?).map(Owner::Table),
    };
    // A file that is being replaced is renamed to a temporary name first.
    let lasting = |name: &&String| !name.contains("#sql") && !name.contains("#ib");
    index.spaces.iter().filter_map(|(id, space)| Some((*id, owner(*id, space.names.iter().rfind(lasting))?))).collect()
}

impl<'a> Listing<'a> {
    pub fn new(server: &'a Server<'_>) -> Result<Self> {
        let absent = |cause: &str, hint: &str| Error::new(cause).hint(hint).in_file(server.path());
        let recovery = server.recovery().ok_or_else(|| absent("the logs were not read", "Leave out --as-stored"))?;
        let hint = "`dump` and `check` still read the tables as they lie";
        let log = recovery.log().ok_or_else(|| absent("it has no redo log that can be read", hint))?;
        Ok(Self { log, owners: owners(server, log.index()) })
    }

    /// The tables that the log changes, as `schema/table`.
    pub fn tables(&self) -> impl Iterator<Item = &str> {
        self.owners.values().flat_map(|owner| match owner {
            Owner::Table(name) => vec![name.as_str()],
            Owner::ByIndex(_, names) => names.values().map(String::as_str).collect(),
        })
    }

    fn table_of(&self, record: &Listed) -> Option<&str> {
        match self.owners.get(&record.space?)? {
            Owner::Table(name) => Some(name),
            Owner::ByIndex(space, names) => {
                let page = space.as_ref()?.stored(record.page?);
                names.get(&page.index_id()).filter(|_| types::is_index(page.page_type())).map(String::as_str)
            }
        }
    }

    /// Each record in order, with its table where that is known.
    pub fn each(&self, mut visit: impl FnMut(Listed, Option<&str>) -> Result<()>) -> Result<()> {
        let mut outcome = Ok(());
        self.log.list(&mut |record| {
            let table = self.table_of(&record);
            outcome = visit(record, table);
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        outcome
    }
}
