//! Pages that exist only in memory, and hold earlier versions so that they are printed like any other record.
//!
//! Each is a copy of the leaf, with the earlier values after its end. So a record keeps its page and offset.

use std::collections::VecDeque;

use super::version::{Held, Version};
use crate::format::page::Page;
use crate::format::page::index::{PAGE_DATA, REC_INFO_DELETED_FLAG};
use crate::format::record::{Content, Fields, Layout, Record, Records, Span};

/// A span's offsets have 16 bits.
const ROOM: usize = u16::MAX as usize;

pub(in crate::storage::btree) type MadePages = VecDeque<(Vec<u8>, Records)>;

/// Where a version stands in its row's life.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lifetime {
    Current,
    /// With the transaction that replaced or deleted it.
    Replaced(u64),
    Deleted(u64),
    /// A row that a system-versioned table keeps.
    History,
}

impl Lifetime {
    pub fn name(self) -> &'static str {
        match self {
            Self::Current => "current",
            Self::Replaced(_) => "replaced",
            Self::Deleted(_) => "deleted",
            Self::History => "history",
        }
    }

    pub fn ended_by(self) -> Option<u64> {
        match self {
            Self::Replaced(trx_id) | Self::Deleted(trx_id) => Some(trx_id),
            Self::Current | Self::History => None,
        }
    }

    /// As the one more field that follows a made record's own.
    fn to_bytes(self) -> [u8; 8] {
        (u64::from(self.name().as_bytes()[0]) << 56 | self.ended_by().unwrap_or(0)).to_be_bytes()
    }

    pub(in crate::storage::btree) fn of(fields: &Fields<'_>) -> Option<Self> {
        let bytes = Page(fields.stored(*fields.spans.get(fields.shape().fields.len())?).bytes());
        let trx_id = bytes.u64(0) & u64::MAX >> 8;
        [Self::Current, Self::Replaced(trx_id), Self::Deleted(trx_id), Self::History]
            .into_iter()
            .find(|lifetime| lifetime.to_bytes() == bytes.0)
    }
}

pub(super) struct Maker<'a> {
    layout: &'a Layout,
    /// What each page starts with: the whole leaf, or only its header where the leaf would leave no room.
    base: &'a [u8],
    pub pages: MadePages,
    spans: Vec<Span>,
}

impl<'a> Maker<'a> {
    pub fn new(layout: &'a Layout, leaf: Page<'a>) -> Self {
        let base = if leaf.0.len() <= ROOM.div_ceil(2) { leaf.0 } else { &leaf.0[..PAGE_DATA] };
        Self { layout, base, pages: MadePages::new(), spans: Vec::new() }
    }

    /// A record as it is stored.
    pub fn keep(&mut self, fields: &Fields<'_>) {
        let (mut record, is_in_base) = (fields.record, self.base.len() == fields.page.0.len());
        let stored = fields.page.0.get(record.start.into()..record.end.into()).filter(|_| !is_in_base);
        let Some((bytes, records)) = page_with_room(&mut self.pages, self.base, stored.map_or(0, <[u8]>::len)) else {
            return;
        };
        let shift = stored.map_or(0, |_| (bytes.len() as u16).wrapping_sub(record.start));
        bytes.extend(stored.unwrap_or_default());
        [&mut record.start, &mut record.origin, &mut record.end]
            .into_iter()
            .for_each(|at| *at = at.wrapping_add(shift));
        records
            .push_split(record, fields.iter().map(|(_, span)| Span { start: span.start.wrapping_add(shift), ..span }));
    }

    /// A version of the record `stored`. Returns whether its values are known, and fit a page.
    pub fn add(&mut self, stored: Record, version: &Version, lifetime: Option<Lifetime>) -> bool {
        let (layout, lifetime) = (self.layout, lifetime.map(Lifetime::to_bytes));
        let is_held = |at: &usize| version.slots[*at].held != Held::Absent;
        let is_in_use = |at: &usize| !layout.column(&layout.fields[*at]).is_dropped();
        let has_all = |shape: u16| {
            let wanted = (0..layout.fields.len()).filter(is_held).filter(is_in_use).count();
            positions(layout, shape).filter(is_held).filter(is_in_use).count() == wanted
        };
        let shape = Some(stored.shape).filter(|shape| has_all(*shape)).unwrap_or(layout.full_shape());
        let values = || positions(layout, shape).map(|position| version.field(layout, position));
        let Some(size) = values().map(|value| Some(value?.1.len())).sum::<Option<usize>>() else { return false };
        let Some((bytes, records)) = page_with_room(&mut self.pages, self.base, size + 8) else { return false };

        self.spans.clear();
        for (content, value) in values().flatten().chain(lifetime.iter().map(|bytes| (Content::Inline, &bytes[..]))) {
            self.spans.push(Span { start: bytes.len() as u16, len: value.len() as u16, content });
            bytes.extend_from_slice(value);
        }
        let mut record = stored;
        (record.shape, record.info) = (shape, stored.info & !REC_INFO_DELETED_FLAG);
        record.has_off_page = self.spans.iter().any(|span| span.content == Content::OffPage);
        records.push_split(record, self.spans.iter().copied());
        true
    }
}

/// The physical positions of a shape's fields.
fn positions(layout: &Layout, shape: u16) -> impl Iterator<Item = usize> {
    let mut own = layout.shape(shape).fields.iter().peekable();
    let all = layout.fields.iter().enumerate();
    all.filter(move |(_, field)| own.next_if(|own| (own.column, own.prefix) == (field.column, field.prefix)).is_some())
        .map(|(position, _)| position)
}

fn page_with_room<'p>(pages: &'p mut MadePages, base: &[u8], size: usize) -> Option<&'p mut (Vec<u8>, Records)> {
    if base.len() + size > ROOM {
        return None;
    }
    if pages.back().is_none_or(|(bytes, _)| bytes.len() + size > ROOM) {
        let mut bytes = Vec::with_capacity(ROOM.min(3 * base.len()));
        bytes.extend_from_slice(base);
        pages.push_back((bytes, Records::default()));
    }
    pages.back_mut()
}
