//! The fields that one kind of record stores, and a record's bytes split into them (rem/rec.h).

use super::{BTR_EXTERN_FIELD_REF_SIZE, Misfit, Source};
use crate::model::value::Check;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Field {
    /// A position in `Table::columns`.
    pub column: u16,
    /// The size of every value; 0 where the record gives a length.
    pub fixed: u16,
    /// The greatest length in the record.
    pub max: u16,
    pub nullable: bool,
    /// Whether a length can take two bytes, and the value can be off-page.
    pub big: bool,
    /// A key's prefix of a column that is stored whole later on.
    pub prefix: bool,
    pub descending: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Content {
    Inline,
    #[default]
    Null,
    /// The bytes end in a reference to the rest of the value.
    OffPage,
}

/// A field's bytes in its page.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(8))]
pub(crate) struct Span {
    pub start: u16,
    pub len: u16,
    pub content: Content,
}

#[derive(Debug, Default)]
pub(crate) struct Shape {
    pub fields: Vec<Field>,
    /// The size of the null bitmap.
    pub null_bytes: usize,
    pub version: u8,
    /// For each of the table's columns, where such a record's value comes from.
    pub sources: Vec<Source>,
    /// The fields whose bytes can be invalid, by index.
    pub(super) checks: Vec<(usize, Check)>,
    pub(super) head: Head,
}

/// A record's first fields, as far as each has a fixed size and cannot be NULL. Their places are the same in every
/// record of a shape, so they are copied and not worked out.
#[derive(Debug, Default)]
pub(super) struct Head {
    /// From an origin of 0. Only the first `count` mean anything.
    spans: [Span; 8],
    count: usize,
    size: usize,
}

impl Head {
    fn of(fields: &[Field]) -> Self {
        let mut head = Self::default();
        let settled = fields.iter().take_while(|field| field.fixed != 0 && !field.nullable);
        for (field, span) in settled.zip(&mut head.spans) {
            *span = Span { start: head.size as u16, len: field.fixed, content: Content::Inline };
            head.count += 1;
            head.size += usize::from(field.fixed);
        }
        head
    }

    /// Returns how many fields it placed, and where they end. It places none where `spans` has no room to spare.
    #[inline(always)]
    fn place(&self, origin: usize, spans: &mut [Span]) -> (usize, usize) {
        let Some(first) = spans.first_chunk_mut() else { return (0, origin) };
        *first = self.spans;
        first.iter_mut().for_each(|span| span.start = span.start.wrapping_add(origin as u16));
        (self.count, origin + self.size)
    }
}

/// A record's first and past-the-last bytes, and whether it has an off-page field.
pub(super) type Extent = (usize, usize, bool);

impl Shape {
    pub fn new(fields: Vec<Field>) -> Self {
        let null_bytes = fields.iter().filter(|field| field.nullable).count().div_ceil(8);
        Self { head: Head::of(&fields), fields, null_bytes, ..Self::default() }
    }

    /// Splits a COMPACT record. Its null bitmap and then its lengths run backwards from `bitmap_end`.
    #[inline(always)]
    pub fn split(&self, heap: &[u8], origin: usize, bitmap_end: usize, spans: &mut [Span]) -> Result<Extent, Misfit> {
        let byte = |at: usize| heap.get(at).map(|byte| usize::from(*byte)).ok_or(Misfit::OutsideHeap);
        let mut start = bitmap_end.wrapping_sub(self.null_bytes);
        let ((placed, mut end), mut has_off_page) = (self.head.place(origin, spans), false);
        // The unread bits of the bitmap's current byte, below a 1 that marks their end.
        let (mut nulls, mut bitmap) = (1, bitmap_end);
        let spans = spans.get_mut(..self.fields.len()).ok_or(Misfit::OutsideHeap)?;
        for (field, span) in self.fields[placed..].iter().zip(&mut spans[placed..]) {
            if field.nullable {
                if nulls == 1 {
                    bitmap = bitmap.wrapping_sub(1);
                    nulls = byte(bitmap)? | 0x100;
                }
                let is_null = nulls & 1 != 0;
                nulls >>= 1;
                if is_null {
                    *span = Span { start: end as u16, len: 0, content: Content::Null };
                    continue;
                }
            }
            if field.fixed != 0 {
                *span = Span { start: end as u16, len: field.fixed, content: Content::Inline };
                end += usize::from(field.fixed);
                continue;
            }
            start = start.wrapping_sub(1);
            let (mut len, mut content) = (byte(start)?, Content::Inline);
            if len >= 0x80 && field.big {
                content = if len & 0x40 != 0 { Content::OffPage } else { Content::Inline };
                has_off_page |= content == Content::OffPage;
                start = start.wrapping_sub(1);
                len = (len & 0x3F) << 8 | byte(start)?;
            }
            field.check_length(len, content)?;
            *span = Span { start: end as u16, len: len as u16, content };
            end += len;
        }
        if end > heap.len() || start > origin { Err(Misfit::OutsideHeap) } else { Ok((start, end, has_off_page)) }
    }

    /// Splits a REDUNDANT record. The end of each field runs backwards from `ends_end`, in one byte or two.
    pub(super) fn split_redundant(
        &self,
        heap: &[u8],
        origin: usize,
        (ends_end, width): (usize, usize),
        spans: &mut [Span],
    ) -> Result<Extent, Misfit> {
        let start = ends_end.checked_sub(width * self.fields.len()).ok_or(Misfit::OutsideHeap)?;
        let ends = heap.get(start..ends_end).ok_or(Misfit::OutsideHeap)?.rchunks(width);
        let (mut at, mut has_off_page) = (origin, false);
        for ((field, span), entry) in self.fields.iter().zip(spans).zip(ends) {
            let (end, off_page) = match *entry {
                [high, low] => (usize::from(high & 0x3F) << 8 | usize::from(low), high & 0x40 != 0),
                _ => (usize::from(entry[0] & 0x7F), false),
            };
            let len = (origin + end).checked_sub(at).ok_or(Misfit::Length(field.column))?;
            let content = match (entry[0] & 0x80 != 0, off_page) {
                (true, _) => Content::Null,
                (false, true) => Content::OffPage,
                (false, false) => Content::Inline,
            };
            let fits = if content == Content::Null {
                field.nullable
            } else {
                field.fixed == 0 || len == usize::from(field.fixed)
            };
            if !fits || (off_page && !field.big) {
                return Err(Misfit::Length(field.column));
            }
            // A NULL keeps the room of its whole column, even in a key that takes only a prefix.
            if !(content == Content::Null && field.prefix) {
                field.check_length(len, content)?;
            }
            *span = Span { start: at as u16, len: len as u16, content };
            at += len;
            has_off_page |= off_page;
        }
        if at > heap.len() { Err(Misfit::OutsideHeap) } else { Ok((start, at, has_off_page)) }
    }
}

impl Field {
    #[inline(always)]
    fn check_length(&self, len: usize, content: Content) -> Result<(), Misfit> {
        let fits = if content == Content::OffPage { len >= BTR_EXTERN_FIELD_REF_SIZE } else { len <= self.max.into() };
        if fits { Ok(()) } else { Err(Misfit::Length(self.column)) }
    }
}
