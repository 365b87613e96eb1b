//! What a redo record does to a page.
//!
//! Later records name offsets in the page, so each step must put every byte where the server put it. Every function
//! here gives `None` where the record does not fit the page, which is then of no use.

mod directory;
mod fields;
mod list;
mod mariadb;
mod undo_page;

use super::description::Splitter;
use super::input::Input;
use super::record::{IndexChange, Inserted, PageChange};
use crate::format::page::fsp::PageSize;
use crate::format::page::index::*;
use crate::format::page::*;
use crate::format::zip;

/// A page that is being rebuilt. It is always plain, and of the size that it has in the server's memory.
pub(crate) struct Frame<'a> {
    bytes: Vec<u8>,
    size: PageSize,
    splitter: Splitter<'a>,
    /// Room to put a new record together.
    scratch: Vec<u8>,
}

impl<'a> Frame<'a> {
    /// `stored` is decrypted, and at its size in the file.
    pub fn new(mut stored: Vec<u8>, size: PageSize) -> Option<Self> {
        if size.zip && types::is_index(Page(&stored).page_type()) {
            stored = zip::inflate(Page(&stored), size.logical)?;
        }
        stored.resize(size.logical, 0);
        Some(Self { bytes: stored, size, splitter: Splitter::default(), scratch: Vec::new() })
    }

    /// In a compressed space, only index pages are larger in memory than in the file.
    pub fn finish(mut self) -> Vec<u8> {
        if !types::is_index(self.page().page_type()) {
            self.bytes.truncate(self.size.physical);
        }
        self.bytes
    }

    pub fn apply(&mut self, change: PageChange<'a>) -> Option<()> {
        match change {
            PageChange::Init => self.fill(0..self.size.logical, 0),
            PageChange::Number { at, size, value } => self.put(at, &value.to_be_bytes()[8 - size..]),
            PageChange::Bytes { at, bytes } => self.put(at, bytes),
            PageChange::CreateIndexPage { compact, page_type } => self.create(compact, page_type),
            PageChange::InitBitmap => {
                self.put_u16(FIL_PAGE_TYPE, types::IBUF_BITMAP.into())?;
                self.fill(PAGE_DATA..PAGE_DATA + self.size.physical / 2, 0)
            }
            PageChange::Compressed { links, head, tail } => self.replace_with_image(links, head, tail),
            PageChange::MinimumMark { origin } => self.mark(origin, REC_INFO_MIN_REC_FLAG, true),
            PageChange::SecondaryDeleteMark { origin, deleted } => self.mark(origin, REC_INFO_DELETED_FLAG, deleted),
            PageChange::Undo(change) => self.change_undo_page(change),
            PageChange::Index(description, change) => {
                require(types::is_index(self.page().page_type()) && self.style().compact == description.compact)?;
                self.splitter.describe(description)?;
                self.change_index_page(change)
            }
        }
    }

    fn change_index_page(&mut self, change: IndexChange<'_>) -> Option<()> {
        match change {
            IndexChange::Insert { after, record } => self.insert_logged(after, record).map(drop),
            IndexChange::Fill(records) => {
                let (mut records, mut last) = (Input(records), self.predecessor(self.style().supremum)?);
                while !records.0.is_empty() {
                    last = self.insert_logged(last, Inserted::parse(&mut records).ok()?)?;
                }
                self.put_u16(PAGE_LAST_INSERT, 0)?;
                self.set_direction(list::PAGE_NO_DIRECTION, 0)
            }
            IndexChange::DeleteMark { origin, deleted, writer } => {
                self.mark(origin, REC_INFO_DELETED_FLAG, deleted)?;
                self.set_writer(origin, writer)
            }
            IndexChange::Update { origin, info, writer, fields } => {
                self.update(origin, info, fields)?;
                self.set_writer(origin, writer)
            }
            IndexChange::Delete { origin } => self.delete(origin),
            IndexChange::DeleteFrom { origin } => self.delete_from(origin),
            IndexChange::DeleteBefore { origin } => self.delete_before(origin),
            IndexChange::Reorganize => self.reorganize(),
            IndexChange::Recompress => Some(()),
        }
    }

    fn replace_with_image(&mut self, links: &[u8], head: &[u8], tail: &[u8]) -> Option<()> {
        let gap = self.size.physical.checked_sub(FIL_PAGE_TYPE + head.len() + tail.len()).filter(|_| self.size.zip)?;
        self.put(FIL_PAGE_PREV, links)?;
        let image = [self.bytes.get(..FIL_PAGE_TYPE)?, head, &vec![0; gap], tail].concat();
        self.bytes = zip::inflate(Page(&image), self.size.logical)?;
        Some(())
    }

    fn page(&self) -> Page<'_> {
        Page(&self.bytes)
    }

    fn style(&self) -> &'static Style {
        self.page().style()
    }

    fn u16(&self, at: usize) -> usize {
        self.page().u16(at).into()
    }

    fn put(&mut self, at: usize, bytes: &[u8]) -> Option<()> {
        self.bytes.get_mut(at..at.checked_add(bytes.len())?)?.copy_from_slice(bytes);
        Some(())
    }

    fn put_u16(&mut self, at: usize, number: usize) -> Option<()> {
        self.put(at, &u16::try_from(number).ok()?.to_be_bytes())
    }

    fn fill(&mut self, range: std::ops::Range<usize>, byte: u8) -> Option<()> {
        self.bytes.get_mut(range)?.fill(byte);
        Some(())
    }

    /// Adds to a two-byte counter.
    fn count(&mut self, at: usize, change: isize) -> Option<()> {
        self.put_u16(at, self.u16(at).checked_add_signed(change)?)
    }

    /// Replaces those bits of a byte that `mask` has.
    fn put_bits(&mut self, at: usize, mask: u8, bits: u8) -> Option<()> {
        let byte = self.bytes.get_mut(at)?;
        *byte = *byte & !mask | bits & mask;
        Some(())
    }
}

impl PageChange<'_> {
    /// Does to the eight bytes of FIL_PAGE_PREV and FIL_PAGE_NEXT what `Frame::apply` would. Says if that is anything.
    #[inline]
    pub fn relink(self, links: &mut [u8; 8]) -> bool {
        let mut write = |at: usize, bytes: &[u8]| {
            let written = (at..FIL_PAGE_LSN).zip(bytes).filter(|(offset, _)| *offset >= FIL_PAGE_PREV);
            written.map(|(offset, byte)| links[offset - FIL_PAGE_PREV] = *byte).count() > 0
        };
        match self {
            Self::Init => write(FIL_PAGE_PREV, &[0; 8]),
            Self::Number { at, size, value } => write(at, &value.to_be_bytes()[8 - size..]),
            Self::Bytes { at, bytes } => write(at, bytes),
            Self::Compressed { links, .. } => write(FIL_PAGE_PREV, links),
            _ => false,
        }
    }
}

fn require(condition: bool) -> Option<()> {
    condition.then_some(())
}
