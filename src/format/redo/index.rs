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

    /// The previous and next page as `apply` would leave them, from the page's `relinking` records alone.
    fn links(&self, _records: &[usize], _stored: Page<'_>) -> Option<[u32; 2]> {
        None
    }

    /// Whether a mini-transaction ends at this LSN, as one does at that of any page. `None` outside what was read.
    fn ends_group(&self, _lsn: u64) -> Option<bool> {
        None
    }

    /// Whether one of a page's records is in a mini-transaction that ends at `lsn`. Only a log that has every change
    /// can tell, and MySQL builds indexes outside its log.
    fn leaves_at(&self, _records: &[usize], _lsn: u64) -> Option<bool> {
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
    /// Whether the log ends with the start of a mini-transaction, which is left out.
    pub ends_in_group: bool,
    /// By space and page, the LSNs that the last changes before the checkpoint left. They tie a log to its files.
    pub flushed: BTreeMap<(u32, u32), u64>,
    /// By table id, the version of the table's metadata and its AUTO_INCREMENT counter.
    pub auto_increments: HashMap<u64, (u64, u64)>,
}

#[derive(Debug, Default)]
pub(crate) struct SpaceLog {
    pub pages: HashMap<u32, PageLog>,
    /// The names that the log gives the file, as the server wrote them, the newest last.
    pub names: Vec<String>,
    pub is_deleted: bool,
}

#[derive(Debug, Default)]
pub(crate) struct PageLog {
    /// Where each record lies, in a measure of the log's own, oldest first.
    pub records: Vec<usize>,
    /// Those of them that may change its links to its neighbours.
    pub relinking: Vec<usize>,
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
            page.relinking.clear();
            page.starts_anew = true;
        }
        page.records.push(record);
        page.lsn = end_lsn;
    }

    /// Says of a record that was just added that it may change the page's links.
    pub fn add_relinking(&mut self, space: u32, page: u32, record: usize) {
        self.space(space).pages.entry(page).or_default().relinking.push(record);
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
