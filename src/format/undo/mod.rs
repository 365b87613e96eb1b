//! The undo log, in which InnoDB keeps what each change overwrote (include/trx0undo.h, trx/trx0rec.cc).
//!
//! Every record of a clustered index names the transaction that last wrote it, and points to an undo record. That
//! holds the old values of the changed fields, and the transaction and pointer that the record had before. So the
//! pointers lead from a row back through its earlier versions.

mod page;
mod record;

pub(crate) use page::{LogHeader, SegmentState, UndoPage, Xid, history_start, listed_segments, slots};
pub(crate) use record::{Change, ChangeKind, OldValue, Patch, UndoRecord};

/// The page that lists rollback segments in an undo tablespace of MySQL 8.0.
pub(crate) const RSEG_ARRAY_PAGE: u32 = 3;
/// MySQL 8.0 counts the ids of its undo tablespaces down from here.
const MAX_UNDO_SPACE_ID: u32 = 0xFFFF_FFEF;
const MAX_UNDO_SPACES: u32 = 127;
/// Each truncation gives the space its next id.
const IDS_PER_UNDO_SPACE: u32 = 400_000;

/// DB_ROLL_PTR: an insert flag, seven bits that lead to a tablespace, a page and an offset.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct RollPtr(pub u64);

impl RollPtr {
    pub fn from_bytes(stored: &[u8]) -> Self {
        Self(stored.iter().fold(0, |pointer, byte| pointer << 8 | u64::from(*byte)))
    }

    /// Whether the row did not exist before.
    pub fn is_insert(self) -> bool {
        self.0 >> 55 & 1 != 0
    }

    /// In MySQL 8.0 the number of an undo tablespace; elsewhere the slot of a rollback segment.
    pub fn segment(self) -> u8 {
        (self.0 >> 48) as u8 & 0x7F
    }

    pub fn page(self) -> u32 {
        (self.0 >> 16) as u32
    }

    pub fn offset(self) -> u16 {
        self.0 as u16
    }
}

/// The number by which MySQL 8.0's pointers name the undo tablespace with this id.
pub(crate) fn undo_space_number(space_id: u32) -> Option<u8> {
    let below =
        MAX_UNDO_SPACE_ID.checked_sub(space_id).filter(|below| *below < MAX_UNDO_SPACES * IDS_PER_UNDO_SPACE)?;
    Some((below % MAX_UNDO_SPACES + 1) as u8)
}
