//! What `--meta`, `--dropped` and `--salvage` add to a row, and where each part of a row stands in its text.

use super::dialect::{Dialect, Text};
use super::meta::Meta;
use super::{Format, Selection};
use crate::format::record::{Place, Source};
use crate::jobs::rows::Row;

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
        if selection.has_meta() {
            self.open_object("_record", out);
            for meta in Meta::selected(selection) {
                self.lead(meta.name(), out);
                match meta {
                    Meta::Defaulted => write_defaulted(dialect, row, selection, out),
                    _ if meta.is_of_shape() => meta.write(row, dialect.into(), &mut out.bytes),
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
