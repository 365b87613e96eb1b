//! The facts about a record that `--meta` and `--versions` print.

use super::Selection;
use super::dialect::Dialect;
use crate::format::record::Place;
use crate::jobs::rows::Row;
use crate::model::value::{Append, Stored};

/// A key of `_record`. Other formats than JSON have a column for each, with `_` before its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Meta {
    Page,
    Offset,
    Layout,
    Version,
    Fields,
    Deleted,
    TrxId,
    RollPtr,
    Defaulted,
    Source,
    /// The transaction that made a version; none where the server has cleared it.
    MadeBy,
    State,
    EndedBy,
}

/// How a format writes a word, and no value.
#[derive(Clone, Copy, Default)]
pub(super) struct Marks {
    quote: &'static str,
    null: &'static str,
}

impl From<Dialect<'_>> for Marks {
    #[inline(always)]
    fn from(dialect: Dialect<'_>) -> Self {
        Self { quote: dialect.quote(), null: dialect.null() }
    }
}

impl Meta {
    pub fn selected(selection: &Selection) -> impl Iterator<Item = Self> + use<> {
        use Meta::*;
        let all = [Page, Offset, Layout, Version, Fields, Deleted, TrxId, RollPtr, Defaulted, Source];
        let of_record = if selection.meta { all.len() - usize::from(!selection.recovered) } else { 0 };
        let of_version = [MadeBy, State, EndedBy].into_iter().take(if selection.versions { 3 } else { 0 });
        all.into_iter().take(of_record).chain(of_version.skip(usize::from(selection.meta)))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Page => "page",
            Self::Offset => "offset",
            Self::Layout => "layout",
            Self::Version => "version",
            Self::Fields => "fields",
            Self::Deleted => "deleted",
            Self::TrxId | Self::MadeBy => "trx_id",
            Self::State => "state",
            Self::EndedBy => "ended_by",
            Self::RollPtr => "roll_ptr",
            Self::Defaulted => "defaulted",
            Self::Source => "source",
        }
    }

    /// Whether all records of one shape have the same.
    pub fn is_of_shape(self) -> bool {
        matches!(self, Self::Version | Self::Fields | Self::Defaulted)
    }

    /// Writes a number or a plain word. The list of defaulted columns is neither, and is left to the caller.
    #[inline(always)]
    pub fn write(self, row: Row<'_>, marks: Marks, out: &mut impl Append) {
        let (fields, record) = (&row.fields, row.fields.record);
        let has_transaction = || !fields.layout.is_secondary() && record.place != Place::Indexes;
        match self {
            Self::Page => marks.number(Some(fields.page.number().into()), out),
            Self::Offset => marks.number(Some(record.origin.into()), out),
            Self::Layout => marks.word(Some(fields.layout_name()), out),
            Self::Version => marks.number(Some(fields.version().into()), out),
            Self::Fields => marks.number(Some(fields.shape().fields.len() as u64), out),
            Self::Deleted if record.is_delete_marked() => out.put(b"true"),
            Self::Deleted => out.put(b"false"),
            Self::TrxId => marks.number(has_transaction().then(|| fields.trx_id()), out),
            Self::RollPtr => marks.roll_ptr(has_transaction().then(|| fields.roll_ptr()), out),
            Self::Defaulted => {}
            Self::Source => marks.word(Some(record.place.name()), out),
            Self::MadeBy => marks.number(Some(fields.trx_id()).filter(|trx_id| *trx_id != 0), out),
            Self::State => marks.word(row.lifetime().map(|lifetime| lifetime.name()), out),
            Self::EndedBy => marks.number(row.lifetime().and_then(|lifetime| lifetime.ended_by()), out),
        }
    }
}

impl Marks {
    #[inline(always)]
    fn number(self, number: Option<u64>, out: &mut impl Append) {
        let Some(number) = number else { return out.put(self.null.as_bytes()) };
        out.short(
            #[inline(always)]
            |out| out.unsigned(number),
        );
    }

    #[inline(always)]
    fn quote(self, out: &mut impl Append) {
        if let [quote] = self.quote.as_bytes() {
            out.put(&[*quote]);
        }
    }

    #[inline(always)]
    fn word(self, word: Option<&str>, out: &mut impl Append) {
        let Some(word) = word else { return out.put(self.null.as_bytes()) };
        self.quote(out);
        out.put(word.as_bytes());
        self.quote(out);
    }

    #[inline(always)]
    fn roll_ptr(self, stored: Option<&[u8]>, out: &mut impl Append) {
        let Some(stored) = stored.and_then(|stored| stored.first_chunk::<7>()) else {
            return out.put(self.null.as_bytes());
        };
        let mut block = [0; 16];
        block[..stored.len()].copy_from_slice(stored);
        self.quote(out);
        out.put(b"0x");
        out.hex(Stored::within(&block, 0, stored.len()));
        self.quote(out);
    }
}
