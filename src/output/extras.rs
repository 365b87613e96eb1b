//! What `--meta`, `--dropped` and `--salvage` add to a row, and where each part of a row stands in its text.

use super::dialect::{Dialect, Text};
use super::{Format, Selection};
use crate::format::record::{Fields, Place, Source};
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
        all.into_iter().take(if selection.meta { all.len() - usize::from(!selection.recovered) } else { 0 })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Page => "page",
            Self::Offset => "offset",
            Self::Layout => "layout",
            Self::Version => "version",
            Self::Fields => "fields",
            Self::Deleted => "deleted",
            Self::TrxId => "trx_id",
            Self::RollPtr => "roll_ptr",
            Self::Defaulted => "defaulted",
            Self::Source => "source",
        }
    }

    /// Whether all records of one shape have the same.
    fn is_of_shape(self) -> bool {
        matches!(self, Self::Version | Self::Fields | Self::Defaulted)
    }

    /// Writes a number or a plain word. The list of defaulted columns is neither: see [`write_defaulted`].
    #[inline(always)]
    pub fn write(self, fields: &Fields<'_>, Marks { quote, null }: Marks, out: &mut impl Append) {
        let (record, quote) = (&fields.record, quote.as_bytes());
        let number = match self {
            Self::TrxId | Self::RollPtr if fields.layout.is_secondary() || record.place == Place::Indexes => {
                return out.put(null.as_bytes());
            }
            Self::Page => fields.page.number().into(),
            Self::Offset => record.origin.into(),
            Self::Version => fields.version().into(),
            Self::Fields => fields.shape().fields.len() as u64,
            Self::TrxId => fields.trx_id(),
            Self::Deleted if record.is_delete_marked() => return out.put(b"true"),
            Self::Deleted => return out.put(b"false"),
            Self::Defaulted => return,
            Self::Layout | Self::Source | Self::RollPtr => {
                out.put(quote);
                match self {
                    Self::Layout => out.put(fields.layout_name().as_bytes()),
                    Self::Source => out.put(record.place.name().as_bytes()),
                    _ => write_roll_ptr(fields, out),
                }
                return out.put(quote);
            }
        };
        out.short(
            #[inline(always)]
            |out| out.unsigned(number),
        );
    }
}

#[inline(always)]
fn write_roll_ptr(fields: &Fields<'_>, out: &mut impl Append) {
    let (stored, mut block) = (fields.roll_ptr(), [0; 16]);
    out.put(b"0x");
    if let Ok(whole) = <&[u8; 7]>::try_from(stored) {
        block[..whole.len()].copy_from_slice(whole);
        out.hex(Stored::within(&block, 0, whole.len()));
    }
}

/// The printed columns that the record is too old to have.
fn write_defaulted(dialect: Dialect<'_>, row: Row<'_>, selection: &Selection, out: &mut Text) {
    let defaulted = selection.columns.iter().filter(|position| row.source(**position) == Source::Default);
    let names = defaulted.map(|position| row.column(*position).name.as_str());
    if !dialect.format.is_json() {
        return dialect.string(names.collect::<Vec<_>>().join(", ").as_bytes(), out);
    }
    out.bytes.push(b'[');
    for (index, name) in names.enumerate() {
        out.bytes.extend(if index > 0 { "," } else { "" });
        dialect.string(name.as_bytes(), out);
    }
    out.bytes.push(b']');
}

/// A place in a row's text whose content differs between records of one shape.
#[derive(Debug, Clone, Copy)]
pub(super) enum Slot {
    /// A position in `Table::columns`.
    Column(usize),
    Meta(Meta),
}

/// Writes the text between a row's values, and calls `fill` for each value. It serves both to write one row and to
/// compile the program for all rows of its shape.
#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    dialect: Dialect<'a>,
    selection: &'a Selection,
    row: Row<'a>,
    is_first: bool,
}

impl<'a> Frame<'a> {
    pub fn new(dialect: Dialect<'a>, selection: &'a Selection, row: Row<'a>) -> Self {
        Self { dialect, selection, row, is_first: true }
    }

    fn lead(&mut self, name: &str, out: &mut Text) {
        self.dialect.lead(std::mem::take(&mut self.is_first), name, out);
    }

    /// The selected columns, but for those in `omitted`.
    pub fn columns<E>(
        &mut self,
        omitted: &[usize],
        out: &mut Text,
        mut fill: impl FnMut(Slot, &mut Text) -> Result<(), E>,
    ) -> Result<(), E> {
        for &position in self.selection.columns.iter().filter(|position| !omitted.contains(position)) {
            self.lead(&self.row.column(position).name, out);
            fill(Slot::Column(position), out)?;
        }
        Ok(())
    }

    /// What `--meta` and `--dropped` add.
    pub fn extras<E>(
        &mut self,
        out: &mut Text,
        mut fill: impl FnMut(Slot, &mut Text) -> Result<(), E>,
    ) -> Result<(), E> {
        let (Self { dialect, selection, row, .. }, is_json) = (*self, self.dialect.format.is_json());
        if selection.meta {
            self.open_object("_record", out);
            for meta in Meta::selected(selection) {
                self.lead(meta.name(), out);
                match meta {
                    Meta::Defaulted => write_defaulted(dialect, row, selection, out),
                    _ if meta.is_of_shape() => meta.write(&row.fields, dialect.into(), &mut out.bytes),
                    _ => fill(Slot::Meta(meta), out)?,
                }
            }
            self.close_object(out);
        }
        if let Some(dropped) = &selection.dropped {
            self.open_object("_dropped", out);
            for (position, name) in dropped.iter().filter(|(position, _)| !is_json || row.span(*position).is_some()) {
                self.lead(name, out);
                fill(Slot::Column(*position), out)?;
            }
            self.close_object(out);
        }
        Ok(())
    }

    /// JSON has the key only for a row in doubt. With `--salvage`, other formats have the column in every row.
    pub fn doubt(&mut self, doubt: Option<&str>, out: &mut Text) {
        if doubt.is_some() || (self.selection.salvage && !self.dialect.format.is_json()) {
            self.lead("_unverified", out);
            match doubt {
                Some(text) => self.dialect.string(text.as_bytes(), out),
                None => out.bytes.extend(self.dialect.null()),
            }
        }
    }

    fn open_object(&mut self, name: &str, out: &mut Text) {
        if self.dialect.format.is_json() {
            self.lead(name, out);
            out.bytes.push(b'{');
            self.is_first = true;
        }
    }

    fn close_object(&mut self, out: &mut Text) {
        if self.dialect.format.is_json() {
            out.bytes.push(b'}');
            self.is_first = false;
        }
    }
}

/// An INSERT has no room for more columns, so SQL gets them as JSON in a comment.
pub(super) fn comment_dialect(dialect: Dialect<'_>) -> Option<Dialect<'_>> {
    (dialect.format == Format::Sql).then_some(Dialect { format: Format::Jsonl, ..dialect })
}

/// Why a row is unverified, where it is. `lost` names its columns whose values could not be read.
pub(super) fn doubt(row: Row<'_>, lost: &[&str]) -> Option<String> {
    let page = row.fields.record.unverified.then(|| match row.fields.record.place {
        Place::Indexes => "rebuilt from secondary indexes".into(),
        _ => format!("page {} cannot be trusted", row.fields.page.number()),
    });
    let reasons: Vec<String> =
        page.into_iter().chain(lost.iter().map(|name| format!("`{name}` is lost, not NULL"))).collect();
    (!reasons.is_empty()).then(|| format!("unverified: {}", reasons.join("; ")))
}
