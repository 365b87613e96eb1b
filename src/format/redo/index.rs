//! What a redo log holds since its checkpoint, by space and page. It is the same for MySQL and MariaDB.

use std::collections::{BTreeMap, HashMap};
use std::ops::ControlFlow;

use crate::format::page::Page;
use crate::format::page::fsp::PageSize;
use crate::support::error::Result;

/// A log that was read from its checkpoint to its end.
pub(crate) trait RedoLog: Send + Sync {
    fn index(&self) -> &LogIndex;

    /// Applies those of a page's records that are not older than its LSN. `page` comes decrypted, at its size in
    /// the file, or as zeros. It leaves as a plain page: a compressed index page leaves inflated.
    fn apply(&self, records: &[usize], page: &mut Vec<u8>, size: PageSize) -> Result<()>;

    /// The previous and next page as `apply` would leave them, where that is known without applying anything.
    fn links(&self, _records: &[usize], _stored: Page<'_>) -> Option<[u32; 2]> {
        None
    }

    /// Every record of every whole mini-transaction, in order.
    fn list(&self, each: &mut dyn FnMut(Listed) -> ControlFlow<()>);
}

/// One record, for a reader.
#[derive(Debug, Clone)]
pub(crate) struct Listed {
    pub lsn: u64,
    /// The number of its mini-transaction, from 1.
    pub group: u64,
    pub type_name: &'static str,
    pub space: Option<u32>,
    pub page: Option<u32>,
    pub size: usize,
    pub detail: String,
}

#[derive(Debug, Default)]
pub(crate) struct LogIndex {
    pub checkpoint: u64,
    /// The LSN after the last whole mini-transaction.
    pub end: u64,
    pub spaces: BTreeMap<u32, SpaceLog>,
    /// Why the log ends before the server's last write, where it shows that it does.
    pub broken: Option<String>,
}

#[derive(Debug, Default)]
pub(crate) struct SpaceLog {
    pub pages: HashMap<u32, PageLog>,
    /// The names that the log gives the file, as the server wrote them, the newest last.
    pub names: Vec<String>,
    pub is_deleted: bool,
    /// FSP_SPACE_FLAGS, where the log creates the file.
    pub flags: Option<u32>,
}

#[derive(Debug, Default)]
pub(crate) struct PageLog {
    /// Where each record lies, in a measure of the log's own, oldest first.
    pub records: Vec<usize>,
    /// Whether the first record makes the page anew, so that what the file holds does not matter.
    pub starts_anew: bool,
    /// The end of the last mini-transaction that changes the page, which becomes the page's LSN.
    pub lsn: u64,
}

impl LogIndex {
    pub fn space(&mut self, id: u32) -> &mut SpaceLog {
        self.spaces.entry(id).or_default()
    }

    /// Adds a record of a whole mini-transaction that ends at `end_lsn`.
    pub fn add(&mut self, space: u32, page: u32, record: usize, end_lsn: u64, starts_anew: bool) {
        let page = self.space(space).pages.entry(page).or_default();
        if starts_anew {
            page.records.clear();
            page.starts_anew = true;
        }
        page.records.push(record);
        page.lsn = end_lsn;
    }
}

impl SpaceLog {
    pub fn name(&mut self, name: &[u8]) {
        let name = String::from_utf8_lossy(name).trim_end_matches('\0').to_owned();
        self.names.retain(|known| *known != name);
        self.names.push(name);
    }

    /// Drops the changes so far to the pages from `first` on, as when the file is cut there.
    pub fn forget_from(&mut self, first: u32) {
        self.pages.retain(|number, _| *number < first);
    }
}
