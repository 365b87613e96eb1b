//! Undo pages by their place, and a log's pages in order.

use std::sync::Arc;

use super::UndoLogs;
use crate::format::undo::{LogHeader, UndoPage, UndoRecord};
use crate::storage::tablespace::{PageBuf, Tablespace};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PageAt {
    /// A position among the logs' tablespaces.
    pub(super) space: u16,
    pub number: u32,
}

/// Where a record or a log's header is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Address {
    pub page: PageAt,
    pub offset: u16,
}

/// The last few undo pages that were read. Neighbouring rows mostly have neighbouring undo records.
pub(crate) struct PageCache<'a> {
    logs: &'a UndoLogs,
    held: [Option<(PageAt, Option<PageBuf<'a>>)>; 16],
}

impl<'a> PageCache<'a> {
    pub fn new(logs: &'a UndoLogs) -> Self {
        Self { logs, held: Default::default() }
    }

    /// `None` where it is damaged, or no undo page.
    pub fn get(&mut self, at: PageAt) -> Option<UndoPage<'_>> {
        let place = &mut self.held[(at.number as usize + 5 * usize::from(at.space)) % 16];
        place.take_if(|(held, _)| *held != at);
        let (_, buffer) = place.get_or_insert_with(|| (at, self.logs.read(at)));
        UndoPage::of(buffer.as_ref()?.page())
    }
}

impl UndoLogs {
    pub(super) fn space(&self, at: PageAt) -> &Arc<Tablespace> {
        &self.spaces[usize::from(at.space)]
    }

    pub(super) fn read(&self, at: PageAt) -> Option<PageBuf<'_>> {
        self.space(at).page(at.number).ok()
    }

    /// Whether the page is free, and only the file says what it held. MariaDB does not write a page that it has freed,
    /// so that may be an earlier log's. The redo log gives a freed page only if it has all of the page's last use.
    pub fn may_be_outdated(&self, at: PageAt) -> bool {
        self.space(at).is_free(at.number) != Some(false) && !self.space(at).is_rebuilt(at.number)
    }

    /// Visits a log's first page, with its header, and then the later ones. Returns whether it reached the end.
    ///
    /// A freed log keeps its links, and a page that another log has taken since links back to one of that log's.
    pub(super) fn each_page(
        &self,
        log: Address,
        mut visit: impl FnMut(PageAt, UndoPage<'_>, Option<LogHeader>),
    ) -> bool {
        let Some(buffer) = self.read(log.page) else { return false };
        let Some((first, header)) = UndoPage::of(buffer.page()).and_then(|page| Some((page, page.log(log.offset)?)))
        else {
            return false;
        };
        visit(log.page, first, Some(header));
        // No page can follow two others, and the first follows none, so this cannot loop.
        let (mut previous, mut next) = (log.page.number, first.next().filter(|_| header.is_last));
        while let Some(number) = next {
            let at = PageAt { number, ..log.page };
            let buffer = self.read(at);
            let page = buffer.as_ref().and_then(|buffer| UndoPage::of(buffer.page()));
            let Some(page) = page.filter(|page| !page.is_first() && page.previous() == Some(previous)) else {
                return false;
            };
            visit(at, page, None);
            (previous, next) = (number, page.next());
        }
        true
    }

    /// Visits a log's records, the oldest first. Returns whether all could be read.
    pub(super) fn each_record(&self, log: Address, mut visit: impl FnMut(Address, UndoRecord<'_>)) -> bool {
        let mut is_sound = true;
        self.each_page(log, |at, page, header| is_sound &= visit_records(at, page, header, &mut visit)) && is_sound
    }

    /// The same for one page, which is not the first of its log.
    pub fn each_record_on(&self, at: PageAt, mut visit: impl FnMut(Address, UndoRecord<'_>)) {
        if let Some(page) = self.read(at).as_ref().and_then(|buffer| UndoPage::of(buffer.page())) {
            visit_records(at, page, None, &mut visit);
        }
    }
}

fn visit_records(
    at: PageAt,
    page: UndoPage<'_>,
    log: Option<LogHeader>,
    visit: &mut impl FnMut(Address, UndoRecord<'_>),
) -> bool {
    let mut records = page.records(log).peekable();
    while let Some(record) = records.next() {
        let Some(record) = record else { return false };
        // Of a change that was logged twice, the row points to the second record.
        if !records.peek().is_some_and(|next| next.is_some_and(|next| next.repeats(&record))) {
            visit(Address { page: at, offset: record.offset }, record);
        }
    }
    true
}
