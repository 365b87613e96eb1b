//! The description of an index that a redo record carries (mtr/mtr0log.cc).
//!
//! It gives just enough to find a record's fields and its size. The dictionary cannot serve for that: it is itself
//! not recovered yet, and the table may have changed since.

use super::input::{Input, Parsed, Unread};
use crate::format::page::index::{REC_INFO_INSTANT_FLAG, REC_INFO_VERSION_FLAG, REC_STATUS_NODE_PTR};
use crate::format::page::{Page, index::COMPACT};
use crate::format::record::{Field, Shape, Span};

const COMPACT_FLAG: u8 = 1;
const VERSION_FLAG: u8 = 2;
const INSTANT_FLAG: u8 = 4;
/// In the old form, marks a first count as that of the fields before an instant ADD COLUMN.
const INSTANT_COUNT: usize = 0x8000;
const NOT_NULL: u16 = 0x8000;
const LONG_VARIABLE: u16 = 0x7FFF;
const HAS_VERSION_ADDED: usize = 0x8000;
const HAS_VERSION_DROPPED: usize = 0x4000;
const REC_MAX_N_FIELDS: usize = 1023;

/// The description as it lies in the log.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Description<'a> {
    pub compact: bool,
    field_count: usize,
    /// How many fields a node pointer keeps.
    key_len: usize,
    /// How many fields there were before the first instant ADD COLUMN of 8.0.12 to 8.0.28.
    original_len: Option<usize>,
    /// Two bytes for each field, in logical order.
    lengths: &'a [u8],
    /// The fields that row versions added, dropped or moved.
    history: &'a [u8],
}

/// What the description says of one field.
#[derive(Debug, Clone, Copy, Default)]
struct Described {
    logical: usize,
    added: u8,
    dropped: u8,
}

impl Described {
    fn exists_in(&self, version: u8) -> bool {
        self.added <= version && (self.dropped == 0 || self.dropped > version)
    }

    /// One entry of the history, with the field's physical position.
    fn parse(input: &mut Input<'_>) -> Parsed<(usize, Self)> {
        let (logical, physical) = (input.u16()?, input.u16()?);
        let added = if physical & HAS_VERSION_ADDED != 0 { input.u8()? } else { 0 };
        let dropped = if physical & HAS_VERSION_DROPPED != 0 { input.u8()? } else { 0 };
        Ok((physical & !(HAS_VERSION_ADDED | HAS_VERSION_DROPPED), Self { logical, added, dropped }))
    }
}

impl<'a> Description<'a> {
    /// The form that COMPACT types had until 8.0.28.
    pub(super) fn parse_old(input: &mut Input<'a>) -> Parsed<Self> {
        let first = input.u16()?;
        let original_len = (first & INSTANT_COUNT != 0).then_some(first & !INSTANT_COUNT);
        let field_count = if original_len.is_some() { input.u16()? } else { first };
        Self::parse_fields(input, field_count, original_len)
    }

    pub(super) fn parse(input: &mut Input<'a>) -> Parsed<Self> {
        let (version, flags) = (input.u8()?, input.u8()?);
        if version > 1 || flags > COMPACT_FLAG | VERSION_FLAG | INSTANT_FLAG {
            return Err(Unread::Malformed);
        }
        let field_count = if flags & (COMPACT_FLAG | VERSION_FLAG) != 0 { input.u16()? } else { 0 };
        let mut description = Self { field_count, ..Self::default() };
        if flags & COMPACT_FLAG != 0 {
            let original_len = if flags & INSTANT_FLAG != 0 { Some(input.u16()?) } else { None };
            description = Self::parse_fields(input, field_count, original_len)?;
        }
        if flags & VERSION_FLAG != 0 {
            let count = input.u16()?;
            let start = *input;
            (0..count).try_for_each(|_| Described::parse(input).map(drop))?;
            description.history = input.since(start);
        }
        Ok(description)
    }

    fn parse_fields(input: &mut Input<'a>, field_count: usize, original_len: Option<usize>) -> Parsed<Self> {
        let key_len = input.u16()?;
        if key_len > field_count || field_count > 2 * REC_MAX_N_FIELDS {
            return Err(Unread::Malformed);
        }
        let lengths = input.bytes(2 * field_count)?;
        Ok(Self { compact: true, field_count, key_len, original_len, lengths, history: &[] })
    }

    /// The fields in physical order. Those that the history leaves out fill the places that it leaves free.
    fn physical_order(&self) -> Option<Vec<Described>> {
        let (mut places, mut is_listed) = (vec![None; self.field_count], vec![false; self.field_count]);
        let mut history = Input(self.history);
        while let Ok((physical, field)) = Described::parse(&mut history) {
            *is_listed.get_mut(field.logical)? = true;
            *places.get_mut(physical)? = Some(field);
        }
        let unlisted = (0..self.field_count).filter(|logical| !is_listed[*logical]);
        let mut unlisted = unlisted.map(|logical| Described { logical, ..Described::default() });
        places.into_iter().map(|place| place.or_else(|| unlisted.next())).collect()
    }

    fn field(&self, described: &Described) -> Field {
        let code = Page(self.lengths).u16(2 * described.logical);
        let (len, nullable) = (code & !NOT_NULL, code & NOT_NULL == 0);
        let (fixed, big) = if len == LONG_VARIABLE { (0, true) } else { (len, false) };
        Field { column: described.logical as u16, fixed, max: u16::MAX, nullable, big, ..Field::default() }
    }
}

/// Which fields a COMPACT record stores, as its header says.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    NodePointer,
    Plain,
    Counted(usize),
    Version(u8),
}

/// A description made ready to split records. It is kept while a page's redo records repeat it.
#[derive(Default)]
pub(super) struct Splitter<'a> {
    description: Description<'a>,
    fields: Vec<Described>,
    shapes: Vec<(State, Shape)>,
    spans: Vec<Span>,
}

impl<'a> Splitter<'a> {
    pub fn describe(&mut self, description: Description<'a>) -> Option<()> {
        if self.description != description {
            let spans = vec![Span::default(); description.field_count + 1];
            *self = Self { description, fields: description.physical_order()?, shapes: Vec::new(), spans };
        }
        Some(())
    }

    /// The place of a logical field among those that a REDUNDANT record of this version stores.
    pub fn place_of(&self, logical: usize, version: u8) -> Option<usize> {
        if self.description.history.is_empty() {
            return Some(logical);
        }
        self.fields.iter().filter(|field| field.exists_in(version)).position(|field| field.logical == logical)
    }

    /// A COMPACT user record's first and past-the-last bytes.
    pub fn extent(&mut self, page: Page<'_>, origin: usize) -> Option<(usize, usize)> {
        self.split(page, origin).map(|(_, extent)| extent)
    }

    /// Where a COMPACT record keeps a logical field.
    pub fn span(&mut self, page: Page<'_>, origin: usize, logical: usize) -> Option<Span> {
        let (shape, _) = self.split(page, origin)?;
        let place = self.shapes[shape].1.fields.iter().position(|field| usize::from(field.column) == logical)?;
        self.spans.get(place).copied()
    }

    fn split(&mut self, page: Page<'_>, origin: usize) -> Option<(usize, (usize, usize))> {
        let (state, bitmap_end) = state_of(page, origin)?;
        let shape = self.shapes.iter().position(|(known, _)| *known == state).unwrap_or_else(|| {
            self.shapes.push((state, self.shape(state)));
            self.shapes.len() - 1
        });
        let (start, end, _) = self.shapes[shape].1.split(page.0, origin, bitmap_end, &mut self.spans).ok()?;
        Some((shape, (start, end)))
    }

    fn shape(&self, state: State) -> Shape {
        let stored = |version: u8, len: usize| -> Vec<Field> {
            let in_force = self.fields.iter().filter(|field| field.exists_in(version));
            in_force.take(len).map(|field| self.description.field(field)).collect()
        };
        match state {
            State::Plain => Shape::new(stored(0, self.description.original_len.unwrap_or(usize::MAX))),
            State::Counted(len) => Shape::new(stored(0, len)),
            State::Version(version) => Shape::new(stored(version, usize::MAX)),
            State::NodePointer => {
                let mut fields = stored(0, self.description.key_len);
                fields.push(Field { column: fields.len() as u16, fixed: 4, ..Field::default() });
                let mut shape = Shape::new(fields);
                shape.null_bytes = self.shape(State::Plain).null_bytes;
                shape
            }
        }
    }
}

/// The record's state, and where its null bitmap ends.
fn state_of(page: Page<'_>, origin: usize) -> Option<(State, usize)> {
    let header = page.header(origin, true);
    let marker_at = origin.checked_sub(COMPACT.header_size + 1).filter(|at| *at > 0)?;
    let marker = page.u8(marker_at);
    Some(if header.detail == REC_STATUS_NODE_PTR {
        (State::NodePointer, marker_at + 1)
    } else if header.info & REC_INFO_VERSION_FLAG != 0 {
        (State::Version(marker), marker_at)
    } else if header.info & REC_INFO_INSTANT_FLAG == 0 {
        (State::Plain, marker_at + 1)
    } else if marker < 0x80 {
        (State::Counted(marker.into()), marker_at)
    } else {
        (State::Counted(usize::from(marker & 0x7F) << 8 | usize::from(page.u8(marker_at - 1))), marker_at - 1)
    })
}
