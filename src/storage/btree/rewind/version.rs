//! One version of a row, as fields that an undo record can replace.

use crate::format::record::{Content, Fields, Layout};
use crate::format::undo::RollPtr;
use crate::model::schema::InstantDefault;
use crate::storage::btree::read_off_page;
use crate::storage::tablespace::Tablespace;
use crate::support::error::{Result, bail};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Held {
    /// The record is older or newer than the column.
    #[default]
    Absent,
    Stored(Content),
    /// An off-page value whose pages were freed, or cannot be shown to hold it still.
    Lost,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Slot {
    pub held: Held,
    pub bytes: Vec<u8>,
}

impl Slot {
    pub fn set(&mut self, held: Held, bytes: &[u8]) {
        self.held = held;
        self.bytes.clear();
        self.bytes.extend_from_slice(bytes);
    }

    pub fn off_page(&self) -> Option<&[u8]> {
        (self.held == Held::Stored(Content::OffPage)).then_some(&self.bytes)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Version {
    /// The transaction that wrote it. MariaDB's purge sets this to 0.
    pub trx_id: u64,
    pub roll_ptr: RollPtr,
    pub is_deleted: bool,
    /// One for each of the layout's fields.
    pub(super) slots: Vec<Slot>,
}

impl Version {
    pub(super) fn load(&mut self, fields: &Fields<'_>) {
        (self.trx_id, self.roll_ptr) = (fields.trx_id(), RollPtr::from_bytes(fields.roll_ptr()));
        self.is_deleted = fields.record.is_delete_marked();
        self.slots.resize_with(fields.layout.fields.len(), Slot::default);
        let mut stored = fields.iter().peekable();
        for (slot, field) in self.slots.iter_mut().zip(&fields.layout.fields) {
            match stored.next_if(|(other, _)| (other.column, other.prefix) == (field.column, field.prefix)) {
                Some((_, span)) if span.content == Content::Null => slot.set(Held::Stored(Content::Null), &[]),
                Some((_, span)) => slot.set(Held::Stored(span.content), fields.stored(span).bytes()),
                None => slot.set(Held::Absent, &[]),
            }
        }
    }

    pub(super) fn stamp(&mut self, layout: &Layout, (trx_id, roll_ptr): (u64, RollPtr)) {
        (self.trx_id, self.roll_ptr) = (trx_id, roll_ptr);
        let inline = Held::Stored(Content::Inline);
        self.slots[layout.key_len].set(inline, &trx_id.to_be_bytes()[2..]);
        self.slots[layout.key_len + 1].set(inline, &roll_ptr.0.to_be_bytes()[1..]);
    }

    /// The field at a physical position, with the default of a column that was added since. `None` is lost.
    pub(super) fn field<'a>(&'a self, layout: &'a Layout, position: usize) -> Option<(Content, &'a [u8])> {
        let (slot, column) = (&self.slots[position], layout.column(&layout.fields[position]));
        match (slot.held, &column.instant.default) {
            (Held::Stored(content), _) => Some((content, &slot.bytes)),
            _ if column.is_dropped() => Some((Content::Null, &[])),
            (Held::Absent, Some(InstantDefault::Bytes(bytes))) => Some((Content::Inline, bytes)),
            (Held::Absent, Some(InstantDefault::Null)) => Some((Content::Null, &[])),
            (Held::Absent, None) | (Held::Lost, _) => None,
        }
    }

    /// Whether the values of all of today's columns are known.
    pub fn is_whole(&self, layout: &Layout) -> bool {
        (0..self.slots.len()).all(|position| self.field(layout, position).is_some())
    }

    /// The whole value of the field at a physical position. `None` is NULL.
    pub fn value(&self, space: &Tablespace, layout: &Layout, position: usize) -> Result<Option<Vec<u8>>> {
        let Some((content, bytes)) = self.field(layout, position) else { bail!("purge has freed an off-page value") };
        let mut whole = Vec::new();
        match content {
            Content::Null => return Ok(None),
            Content::Inline => whole.extend(bytes),
            Content::OffPage => read_off_page(space, bytes, &mut whole)?,
        }
        Ok(Some(whole))
    }

    /// The key's fields, as an undo record has them.
    pub fn key<'a>(&'a self, layout: &Layout) -> impl Iterator<Item = &'a [u8]> + Clone + use<'a> {
        self.slots[..layout.key_len].iter().map(|slot| &slot.bytes[..])
    }
}
