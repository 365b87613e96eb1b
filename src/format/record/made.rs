//! Rows that no page holds, laid out so that they are read and printed like any others.

use super::layout::REBUILT;
use super::{Content, Layout, Place, Record, Records, Span};
use crate::format::page::index::COMPACT;
use crate::format::page::{FIL_PAGE_OFFSET, Page};

/// A buffer of field values behind a blank page header, with the records that point into it.
pub(crate) struct MadePage {
    pub bytes: Vec<u8>,
    pub records: Records,
}

impl MadePage {
    /// `number` is the page that the rows stand in for.
    pub fn new(number: u32) -> Self {
        let mut bytes = vec![0; COMPACT.heap_start];
        bytes[FIL_PAGE_OFFSET..][..4].copy_from_slice(&number.to_be_bytes());
        Self { bytes, records: Records::default() }
    }

    pub fn page(&self) -> Page<'_> {
        Page(&self.bytes)
    }

    /// Adds a row from the values of its columns, by position: `None` is unknown, and `Some(None)` is NULL. An unknown
    /// value reads as an off-page one that is lost. Returns whether there was room.
    pub fn push_rebuilt<'v>(&mut self, layout: &Layout, value: impl Fn(usize) -> Option<Option<&'v [u8]>>) -> bool {
        let (origin, mut spans) = (self.bytes.len(), Vec::new());
        for field in &layout.shape(REBUILT).fields {
            let column = layout.column(field);
            let (content, bytes) = match value(field.column.into()) {
                Some(Some(bytes)) => (Content::Inline, bytes),
                None if !column.is_system() && !column.is_dropped() => (Content::OffPage, &[][..]),
                _ => (Content::Null, &[][..]),
            };
            spans.push(Span { start: self.bytes.len() as u16, len: bytes.len() as u16, content });
            self.bytes.extend(bytes);
        }
        let Ok(end) = u16::try_from(self.bytes.len()) else {
            self.bytes.truncate(origin);
            return false;
        };
        let record = Record {
            origin: origin as u16,
            start: origin as u16,
            end,
            shape: REBUILT,
            info: 0,
            place: Place::Indexes,
            unverified: true,
            has_off_page: spans.iter().any(|span| span.content == Content::OffPage),
            first_span: 0,
        };
        self.records.push_split(record, spans.into_iter());
        true
    }
}
