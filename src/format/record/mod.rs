//! The one record decoder: a layout for each record state, and records split into fields by it.

mod entry;
mod key;
mod layout;
mod made;
pub(crate) mod mariadb;
mod order;
mod records;
mod shape;
mod state;
mod unused;

pub(crate) use key::{Key, key_text};
pub(crate) use layout::Layout;
pub(crate) use made::MadePage;
pub(crate) use order::KeyOrder;
pub(crate) use records::{Place, Records};
pub(crate) use shape::{Content, Field, Shape, Span};

use crate::format::page::Page;
use crate::format::page::index::{REC_INFO_DELETED_FLAG, REC_INFO_INSTANT_FLAG, REC_INFO_VERSION_FLAG};
use crate::model::value::{Buffer, Check, Stored};
use crate::support::error::Error;

/// The size of the reference that ends an off-page field.
pub(crate) const BTR_EXTERN_FIELD_REF_SIZE: usize = 20;

/// Where a column's value comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    /// The record's field with this index.
    Field(u16),
    /// The dictionary, since the column is newer than the record.
    Default,
    /// Nowhere: the column is virtual or dropped.
    Absent,
}

/// What a table was before MariaDB first altered it instantly.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Core {
    /// How many fields it had, system ones included. Every record stores at least these.
    pub fields: usize,
    /// The size of their null bitmap, which the root states where the definition can no longer tell it.
    pub null_bytes: Option<u8>,
    /// Whether the metadata points to a field map.
    pub has_map: bool,
}

/// Why a record does not fit its definition.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Misfit {
    Status,
    BothFlags,
    Version(u8),
    FieldCount(u16),
    /// The field with this column has a length that its type cannot have.
    Length(u16),
    OutsideHeap,
}

/// Where a record is and how it is stored. Its fields are in a list of [`Span`]s beside it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Record {
    pub origin: u16,
    /// Its first and past-the-last bytes, header included.
    pub start: u16,
    pub end: u16,
    /// The number of its shape in the [`Layout`].
    pub shape: u16,
    pub info: u8,
    pub place: Place,
    /// Whether its page gives reason to doubt it.
    pub unverified: bool,
    pub has_off_page: bool,
    first_span: u32,
}

impl Record {
    pub fn is_delete_marked(&self) -> bool {
        self.info & REC_INFO_DELETED_FLAG != 0
    }

    /// Whether it is MariaDB's description of an instant ALTER, and no row.
    pub fn is_metadata(&self) -> bool {
        self.shape == layout::METADATA
    }
}

/// A record with all that is needed to read its fields.
#[derive(Clone, Copy)]
pub(crate) struct Fields<'a> {
    pub page: Page<'a>,
    pub layout: &'a Layout,
    pub record: Record,
    /// The record's own come first.
    pub spans: &'a [Span],
}

impl<'a> Fields<'a> {
    pub fn shape(&self) -> &'a Shape {
        self.layout.shape(self.record.shape)
    }

    /// The stored fields in order.
    pub fn iter(&self) -> impl Iterator<Item = (&'a Field, Span)> + use<'a> {
        self.shape().fields.iter().zip(self.spans.iter().copied())
    }

    #[inline(always)]
    pub fn stored(&self, span: Span) -> Stored<'a> {
        Stored::within(self.page.0, span.start.into(), span.len.into())
    }

    fn field(&self, index: usize) -> Stored<'a> {
        let span = self.spans.get(index).filter(|_| index < self.shape().fields.len());
        self.stored(span.copied().unwrap_or_default())
    }

    /// The page that a node pointer points to.
    pub fn child(&self) -> u32 {
        self.field(self.layout.key_len).unsigned() as u32
    }

    pub fn trx_id(&self) -> u64 {
        self.field(self.layout.key_len).unsigned()
    }

    pub fn roll_ptr(&self) -> &'a [u8] {
        self.field(self.layout.key_len + 1).bytes()
    }

    /// Whether the 13 transaction bytes could be real. Other bytes in their place rarely pass.
    pub fn has_plausible_transaction(&self) -> bool {
        let in_page = |offset: u16| (56..self.page.0.len()).contains(&offset.into());
        self.trx_id() < 1 << 44 && self.undo_address().is_none_or(|(page, offset)| page < 1 << 28 && in_page(offset))
    }

    /// The page and offset. An import, an online rebuild and a table without undo leave none.
    fn undo_address(&self) -> Option<(u32, u16)> {
        let roll_ptr = self.field(self.layout.key_len + 1).unsigned();
        Some(((roll_ptr >> 16) as u32, roll_ptr as u16)).filter(|address| *address != (0, 0))
    }

    /// Checks each value that is in the record against its type. The server can store malformed text, so only
    /// `strict_text` refuses that.
    pub fn check_values(&self, strict_text: bool, scratch: &mut Buffer) -> Result<(), Error> {
        let shape = self.shape();
        for (index, check) in shape.checks.iter().filter(|(_, check)| strict_text || *check != Check::Text) {
            let column = self.layout.column(&shape.fields[*index]);
            let stored =
                self.spans.get(*index).filter(|span| span.content == Content::Inline).map(|span| self.stored(*span));
            check.run(column, stored, scratch).map_err(|invalid| invalid.in_column(column))?;
        }
        Ok(())
    }

    /// The row version; 0 for a record that has none.
    pub fn version(&self) -> u8 {
        self.shape().version
    }

    /// `plain`, `instant` or `versioned`.
    pub fn layout_name(&self) -> &'static str {
        match self.record.info {
            _ if self.layout.core.is_some() && self.layout.is_counted(self.record.shape) => "instant",
            info if info & REC_INFO_VERSION_FLAG != 0 => "versioned",
            info if info & REC_INFO_INSTANT_FLAG != 0 && self.layout.compact => "instant",
            _ => "plain",
        }
    }

    /// `v2`, or for a first-generation record `6 fields`.
    pub fn label(&self) -> String {
        match self.record.shape {
            layout::METADATA => "metadata".into(),
            layout::REBUILT => "rebuilt".into(),
            _ if self.layout.is_secondary() => "entry".into(),
            shape if self.layout.is_counted(shape) => format!("{} fields", self.shape().fields.len()),
            _ => format!("v{}", self.version()),
        }
    }

    /// How the record is stored, in words.
    pub fn state_text(&self) -> String {
        let count = self.shape().fields.len();
        match self.layout_name() {
            _ if self.record.place == Place::Indexes => "no stored record".into(),
            _ if self.layout.is_secondary() => "index entry".into(),
            _ if self.record.is_metadata() => "the metadata of an instant ALTER, and no row".into(),
            "instant" if self.layout.core.is_some() => format!("{count} fields, after an instant ALTER"),
            _ if self.layout.core.is_some() => format!("the table's first {count} fields"),
            "plain" if !self.layout.is_counted(self.record.shape) => "version 0, with no version byte".into(),
            "versioned" => format!("version {}", self.version()),
            _ => format!("first generation, {count} fields"),
        }
    }

    pub fn locate(&self, error: Error) -> Error {
        error.at_page(self.page.number()).at_offset(self.record.origin.into())
    }
}
