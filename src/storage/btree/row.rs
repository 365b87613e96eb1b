//! A record seen as a row: each column's value, wherever it is kept.

use crate::format::record::{Content, Fields, Place, Source, Span};
use crate::model::schema::{Column, InstantDefault};
use crate::storage::btree::{BTree, Lifetime, Reference, View, read_off_page};
use crate::support::error::{Error, Result, bail};
use crate::support::finding::{Finding, Kind};

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub tree: &'a BTree,
    pub fields: Fields<'a>,
}

pub(crate) enum Cell<'a> {
    Null,
    Bytes(&'a [u8]),
    /// Its off-page part could not be read, or the record predates it and its default is unknown.
    Lost(Finding),
}

impl<'a> Row<'a> {
    pub fn column(&self, position: usize) -> &'a Column {
        &self.tree.layout.table.columns[position]
    }

    pub fn source(&self, position: usize) -> Source {
        self.fields.shape().sources.get(position).copied().unwrap_or(Source::Absent)
    }

    pub fn span(&self, position: usize) -> Option<Span> {
        let Source::Field(index) = self.source(position) else { return None };
        self.fields.spans.get(usize::from(index)).copied()
    }

    pub fn is_off_page(&self, position: usize) -> bool {
        self.span(position).is_some_and(|span| span.content == Content::OffPage)
    }

    /// Whether its values come from the undo log, and so are not where the record's header says.
    pub fn is_rewound(&self) -> bool {
        self.fields.spans.first().is_some_and(|span| span.start != self.fields.record.origin)
    }

    /// Where it stands in its row's life, if the tree is read in all versions.
    pub fn lifetime(&self) -> Option<Lifetime> {
        matches!(self.tree.view, View::Versions(_)).then(|| Lifetime::of(&self.fields)).flatten()
    }

    /// The size of a field's whole value.
    pub fn size(&self, span: Span) -> usize {
        let bytes = self.fields.stored(span).bytes();
        match (span.content, Reference::split(bytes)) {
            (Content::Null, _) => 0,
            (Content::Inline, _) => bytes.len(),
            (Content::OffPage, (inline, reference)) => inline.len().saturating_add(reference.len),
        }
    }

    /// How many bytes of dropped columns the record still holds.
    pub fn dropped_bytes(&self) -> u64 {
        let dropped = self.fields.iter().filter(|(field, _)| self.fields.layout.column(field).is_dropped());
        dropped.map(|(_, span)| self.size(span) as u64).sum()
    }

    /// A column's value. An off-page one is put together in `whole`.
    pub fn cell<'b>(&self, position: usize, whole: &'b mut Vec<u8>) -> Result<Cell<'b>, Finding>
    where
        'a: 'b,
    {
        let column = self.column(position);
        let Some(span) = self.span(position) else {
            return match &column.instant.default {
                Some(InstantDefault::Bytes(bytes)) if !column.is_dropped() => Ok(Cell::Bytes(bytes)),
                None if !column.is_dropped() => {
                    let cause =
                        format!("the record lacks column `{}`, and the dictionary has no default for it", column.name);
                    Ok(Cell::Lost(self.finding(Kind::Record, Error::new(cause))))
                }
                _ => Ok(Cell::Null),
            };
        };
        Ok(match span.content {
            Content::Null => Cell::Null,
            Content::Inline => Cell::Bytes(self.fields.stored(span).bytes()),
            Content::OffPage => match self.read_off_page(span, whole) {
                Ok(()) => Cell::Bytes(whole),
                Err(error) => {
                    let error =
                        error.context(format!("the off-page value of `{}` cannot be read", column.original_name()));
                    Cell::Lost(self.finding(Kind::OffPage, error))
                }
            },
        })
    }

    fn read_off_page(&self, span: Span, whole: &mut Vec<u8>) -> Result<()> {
        // Nothing on such pages says whose they are now.
        if self.fields.record.place != Place::Live {
            bail!("its pages were freed with the row, and may have been reused");
        }
        read_off_page(&self.tree.space, self.fields.stored(span).bytes(), whole)
    }

    /// A fault of this row, with its place and key.
    #[cold]
    pub fn finding(&self, kind: Kind, error: Error) -> Finding {
        let error = error.context(format!("row {}", self.fields.key_text()));
        kind.with(self.fields.locate(error).in_file(&self.tree.space.path))
    }
}
