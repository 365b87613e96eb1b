//! One undo record: which row changed, and what it held before (trx/trx0rec.cc).

use super::RollPtr;
use crate::format::page::index::{REC_INFO_DELETED_FLAG, REC_INFO_MIN_REC_FLAG};
use crate::format::record::BTR_EXTERN_FIELD_REF_SIZE;
use crate::format::redo::input::Input;

const TYPE_MASK: u8 = 0x0F;
/// MySQL 8.0's form: a byte of flags follows the type, and a list of patches follows each off-page value.
const TRX_UNDO_MODIFY_BLOB: u8 = 0x40;
const UNIV_SQL_NULL: u32 = u32::MAX;
/// Added to the length of an off-page field.
const UNIV_EXTERN_STORAGE_FIELD: u32 = UNIV_SQL_NULL - 16384;
/// Positions from here on are those of virtual columns.
const REC_MAX_N_FIELDS: u32 = 1023;
const VIRTUAL_COLUMNS_MARK: u8 = 0xF1;
const MULTI_VALUE_MARK: u8 = 0xFF;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ChangeKind {
    Insert,
    Update,
    /// An insert that took the place of a deleted row with the same key.
    Reinsert,
    Delete,
    /// MariaDB's inserts into an empty table, which are not logged one by one.
    BulkInsert,
    /// A change to a table's definition, and not to a row.
    Definition,
}

/// The part of a record that can be read without the table's definition.
#[derive(Clone, Copy)]
pub(crate) struct UndoRecord<'a> {
    pub offset: u16,
    pub end: u16,
    pub kind: ChangeKind,
    /// Counts the changes of a transaction from 0.
    pub number: u64,
    pub table_id: u64,
    /// The row's DB_TRX_ID and DB_ROLL_PTR before the change. An insert has none.
    pub previous: Option<(u64, RollPtr)>,
    pub was_deleted: bool,
    has_patches: bool,
    rest: Cursor<'a>,
}

/// The rest of a record.
#[derive(Default)]
pub(crate) struct Change<'a> {
    /// The key's fields, before the change.
    pub key: Vec<Option<&'a [u8]>>,
    /// Each changed field, by its physical position.
    pub old: Vec<(usize, OldValue<'a>)>,
}

pub(crate) enum OldValue<'a> {
    Null,
    Inline(&'a [u8]),
    OffPage { inline: &'a [u8], reference: &'a [u8], patches: Vec<Patch<'a>> },
}

/// The bytes that a small change to a JSON value overwrote on its LOB pages.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Patch<'a> {
    pub lob_version: u32,
    /// In the whole value.
    pub offset: u32,
    pub old: &'a [u8],
}

impl Patch<'_> {
    /// Puts the old bytes back into the piece of the value that starts at `start`, as far as they lie in it.
    pub fn apply(&self, piece: &mut [u8], start: usize) {
        let offset = self.offset as usize;
        let places = piece.iter_mut().skip(offset.saturating_sub(start));
        places.zip(self.old.iter().skip(start.saturating_sub(offset))).for_each(|(place, old)| *place = *old);
    }

    /// Whether applying this after the other leaves nothing of the other.
    pub fn covers(&self, other: &Self) -> bool {
        self.lob_version <= other.lob_version && self.offset == other.offset && self.old.len() >= other.old.len()
    }
}

impl<'a> UndoRecord<'a> {
    pub(super) fn parse(offset: u16, end: u16, body: &'a [u8]) -> Option<Self> {
        let mut input = Input(body);
        let type_byte = input.u8().ok()?;
        let has_patches = type_byte & TRX_UNDO_MODIFY_BLOB != 0;
        input.bytes(has_patches.into()).ok()?;
        let mut kind = match type_byte & TYPE_MASK {
            9 | 10 => ChangeKind::Definition,
            11 => ChangeKind::Insert,
            12 => ChangeKind::Update,
            13 => ChangeKind::Reinsert,
            14 => ChangeKind::Delete,
            15 => ChangeKind::BulkInsert,
            _ => return None,
        };
        let (number, table_id) = (input.much_compressed().ok()?, input.much_compressed().ok()?);
        let (mut info, mut previous) = (0, None);
        if matches!(kind, ChangeKind::Update | ChangeKind::Reinsert | ChangeKind::Delete) {
            info = input.u8().ok()?;
            previous = Some((input.compressed_u64().ok()?, RollPtr(input.compressed_u64().ok()?)));
        }
        // MariaDB's hidden record of an instant ALTER TABLE.
        if info & REC_INFO_MIN_REC_FLAG != 0 {
            (kind, previous) = (ChangeKind::Definition, None);
        }
        let was_deleted = info & REC_INFO_DELETED_FLAG != 0;
        Some(Self { offset, end, kind, number, table_id, previous, was_deleted, has_patches, rest: Cursor(input) })
    }

    /// Whether it changed one row, which its key names.
    pub fn is_of_row(&self) -> bool {
        !matches!(self.kind, ChangeKind::BulkInsert | ChangeKind::Definition)
    }

    /// Whether it says the same as the other. The server logs a change again where its first try did not fit the page.
    pub fn repeats(&self, other: &UndoRecord<'_>) -> bool {
        (self.kind, self.table_id, self.previous) == (other.kind, other.table_id, other.previous)
            && self.rest.0.0 == other.rest.0.0
    }

    /// Reads the key, which has `key_len` fields, and the old values.
    pub fn change(&self, key_len: usize) -> Option<Change<'a>> {
        let (mut rest, mut change) = (self.rest, Change::default());
        for _ in 0..key_len {
            change.key.push(match rest.value(false)? {
                OldValue::Inline(bytes) => Some(bytes),
                OldValue::Null => None,
                OldValue::OffPage { .. } => return None,
            });
        }
        let count = if matches!(self.kind, ChangeKind::Update | ChangeKind::Reinsert) { rest.number()? } else { 0 };
        let mut has_met_virtual = false;
        for _ in 0..count {
            match rest.number()? {
                REC_MAX_N_FIELDS.. => rest.skip_virtual_column(!std::mem::replace(&mut has_met_virtual, true))?,
                position => change.old.push((position as usize, rest.value(self.has_patches)?)),
            }
        }
        Some(change)
    }
}

#[derive(Clone, Copy)]
struct Cursor<'a>(Input<'a>);

impl<'a> Cursor<'a> {
    fn take(&mut self, len: usize) -> Option<&'a [u8]> {
        self.0.bytes(len).ok()
    }

    fn number(&mut self) -> Option<u32> {
        self.0.compressed().ok()
    }

    fn eat(&mut self, byte: u8) -> bool {
        self.0.0.first() == Some(&byte) && self.0.u8().is_ok()
    }

    fn value(&mut self, has_patches: bool) -> Option<OldValue<'a>> {
        let (in_record, logged) = match self.number()? {
            UNIV_SQL_NULL => return Some(OldValue::Null),
            // Where the column is indexed, more of the value is logged than the record held.
            UNIV_EXTERN_STORAGE_FIELD => (self.number()?, self.number()?),
            len @ UNIV_EXTERN_STORAGE_FIELD.. => (len - UNIV_EXTERN_STORAGE_FIELD, len - UNIV_EXTERN_STORAGE_FIELD),
            len => return self.take(len as usize).map(OldValue::Inline),
        };
        let (start, reference) = self.take(logged as usize)?.split_last_chunk::<BTR_EXTERN_FIELD_REF_SIZE>()?;
        let inline = start.get(..(in_record as usize).checked_sub(reference.len())?)?;
        let patches = if has_patches { self.patches()? } else { Vec::new() };
        Some(OldValue::OffPage { inline, reference, patches })
    }

    fn patches(&mut self) -> Option<Vec<Patch<'a>>> {
        let (_flags, count) = (self.take(1)?, self.number()?);
        if count == 0 {
            return Some(Vec::new());
        }
        let (_first_page, lob_version) = (self.number()?, self.number()?);
        self.skip_writers(1)?;
        let patch = |_| {
            let (offset, len) = (self.number()?, self.number()?);
            let (old, entries) = (self.take(len as usize)?, self.number()?);
            self.skip_writers(entries).map(|()| Patch { lob_version, offset, old })
        };
        (0..count).map(patch).collect()
    }

    /// Each is a transaction's id and an undo number.
    fn skip_writers(&mut self, count: u32) -> Option<()> {
        (0..count).try_for_each(|_| self.number().and(self.number()).map(drop))
    }

    /// The list of the indexes that have it, and then its old and new values.
    fn skip_virtual_column(&mut self, is_first: bool) -> Option<()> {
        if is_first && !self.eat(VIRTUAL_COLUMNS_MARK) {
            return None;
        }
        self.skip_block()?;
        (0..2)
            .try_for_each(|_| if self.eat(MULTI_VALUE_MARK) { self.skip_block() } else { self.value(false).map(drop) })
    }

    /// A block starts with two bytes that give its size, theirs included.
    fn skip_block(&mut self) -> Option<()> {
        let size = self.0.u16().ok()?;
        self.take(size.saturating_sub(2)).map(drop)
    }
}
