//! A record's size, and changes inside it that keep that size (row/row0upd.cc).

use super::{Frame, require};
use crate::format::page::Page;
use crate::format::page::index::*;
use crate::format::record::Content;
use crate::format::redo::input::Input;
use crate::format::redo::record::{NewValue, Writer};

/// Positions from here on are those of virtual columns, which no record stores.
const REC_MAX_N_FIELDS: usize = 1023;
const INFIMUM_SIZE: usize = 8;
/// In the first byte of a REDUNDANT field's end.
const SQL_NULL_MASK: u8 = 0x80;

/// The ends of a REDUNDANT record's fields, which run backwards from its header.
struct FieldEnds {
    origin: usize,
    /// Just past the first field's entry.
    top: usize,
    width: usize,
    count: usize,
    version: u8,
}

impl FieldEnds {
    fn of(page: Page<'_>, origin: usize) -> Option<Self> {
        let header = page.header(origin, false);
        let has_version = header.info & REC_INFO_VERSION_FLAG != 0;
        let top = origin.checked_sub(page.style().header_size + usize::from(has_version))?;
        let (width, count) = (2 - usize::from(header.detail & 1), usize::from(header.detail >> 1));
        require(count > 0 && width * count <= top)?;
        Some(Self { origin, top, width, count, version: if has_version { page.u8(top) } else { 0 } })
    }

    fn entry_at(&self, place: usize) -> usize {
        self.top - self.width * (place + 1)
    }

    fn end(&self, page: Page<'_>, place: usize) -> usize {
        let at = self.entry_at(place);
        self.origin + if self.width == 1 { usize::from(page.u8(at) & 0x7F) } else { usize::from(page.u16(at) & 0x3FFF) }
    }
}

impl Frame<'_> {
    /// A record's first and past-the-last bytes.
    pub(super) fn extent(&mut self, origin: usize) -> Option<(usize, usize)> {
        let (page, style) = (Page(&self.bytes), self.style());
        if !style.compact {
            let ends = FieldEnds::of(page, origin)?;
            Some((ends.entry_at(ends.count - 1), ends.end(page, ends.count - 1)))
        } else if origin == style.infimum {
            Some((origin - style.header_size, origin + INFIMUM_SIZE))
        } else {
            self.splitter.extent(page, origin)
        }
    }

    pub(super) fn mark(&mut self, origin: usize, flag: u8, is_set: bool) -> Option<()> {
        self.set_info(origin, flag, if is_set { flag } else { 0 })
    }

    fn set_info(&mut self, origin: usize, mask: u8, bits: u8) -> Option<()> {
        self.find_user_record(origin)?;
        self.put_bits(origin.checked_sub(self.style().header_size)?, mask, bits)
    }

    /// The record keeps the flags that say which fields it stores.
    pub(super) fn update(&mut self, origin: usize, info: u8, fields: &[u8]) -> Option<()> {
        self.set_info(origin, REC_INFO_DELETED_FLAG | REC_INFO_MIN_REC_FLAG, info)?;
        let mut fields = Input(fields);
        while let Ok(NewValue(position, value)) = NewValue::parse(&mut fields) {
            if position < REC_MAX_N_FIELDS {
                self.set_field(origin, position, value)?;
            }
        }
        Some(())
    }

    pub(super) fn set_writer(&mut self, origin: usize, writer: Option<Writer>) -> Option<()> {
        let Some(Writer { position, trx_id, roll_ptr }) = writer else { return Some(()) };
        self.set_field(origin, position, Some(&trx_id.to_be_bytes()[2..]))?;
        self.set_field(origin, position + 1, Some(&roll_ptr.to_be_bytes()[1..]))
    }

    fn set_field(&mut self, origin: usize, position: usize, value: Option<&[u8]>) -> Option<()> {
        if !self.style().compact {
            return self.set_redundant_field(origin, position, value);
        }
        let span = self.splitter.span(Page(&self.bytes), origin, position)?;
        let bytes = value.unwrap_or_default();
        require(bytes.len() == usize::from(span.len) && value.is_none() == (span.content == Content::Null))?;
        self.put(span.start.into(), bytes)
    }

    /// A NULL of fixed size keeps its room here, so a value can come and go in place.
    fn set_redundant_field(&mut self, origin: usize, position: usize, value: Option<&[u8]>) -> Option<()> {
        let page = self.page();
        let ends = FieldEnds::of(page, origin)?;
        let place = self.splitter.place_of(position, ends.version).filter(|place| *place < ends.count)?;
        let start = place.checked_sub(1).map_or(origin, |before| ends.end(page, before));
        let end = ends.end(page, place);
        match value {
            Some(bytes) => self.put(start, Some(bytes).filter(|_| start + bytes.len() == end)?)?,
            None => self.fill(start..end, 0)?,
        }
        self.put_bits(ends.entry_at(place), SQL_NULL_MASK, if value.is_none() { SQL_NULL_MASK } else { 0 })
    }
}
