//! What a record's payload says (include/mtr0types.h `mrec_type_t`, `mrec_ext_t` and `mfile_type_t`).

use super::record::{Record, varint};

/// No offset or length in a page is larger.
const LARGEST: usize = 1 << 16;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Change<'a> {
    /// The page is no longer in use, and the server may never write it again.
    Free,
    /// The page starts anew, from zeros.
    Init,
    /// Bytes change, `gap` bytes after where the page's last record ended.
    Bytes {
        gap: usize,
        len: usize,
        source: Source<'a>,
    },
    CreateIndexPage {
        compact: bool,
    },
    InitUndoPage,
    AppendUndo(&'a [u8]),
    Insert(Insert<'a>),
    /// Removes the record after another. Only a REDUNDANT record tells its own sizes, of lengths and of data.
    Delete {
        after: usize,
        sizes: Option<(usize, usize)>,
    },
    /// The space is cut off at this page.
    Trim,
    /// Something that recovery can do without, such as a checksum.
    Optional,
    File(FileChange<'a>),
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Source<'a> {
    Literal(&'a [u8]),
    /// Repeated as often as it takes.
    Pattern(&'a [u8]),
    /// The page's own bytes, from so far away.
    Copied(isize),
}

/// A new record in an index page. What it has in common with the record before it is left out of the log.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Insert<'a> {
    pub compact: bool,
    /// That record's distance from the infimum.
    pub after: usize,
    /// If it takes the place of the last freed record: how far a COMPACT record's origin is from that one's.
    pub reuse: Option<isize>,
    /// Two info bits, a third flag, and above those a count: of logged length bytes, or in REDUNDANT of fields.
    pub header: usize,
    /// How many of the length bytes nearest the fixed header are in common, and how many of the first data bytes.
    pub common_lengths: usize,
    pub common_data: usize,
    /// The other length bytes, then the other data.
    pub literal: &'a [u8],
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum FileChange<'a> {
    Create(&'a [u8]),
    Delete(&'a [u8]),
    Rename(&'a [u8], &'a [u8]),
    /// The first change to this file since the checkpoint follows.
    Modify(&'a [u8]),
    /// Marks the checkpoint at this LSN as whole; with 0 it is padding.
    Checkpoint(u64),
}

fn small(payload: &mut &[u8]) -> Option<usize> {
    varint(payload).filter(|number| *number <= LARGEST)
}

/// A distance whose lowest bit is its sign. `least` is added to its size.
fn signed(payload: &mut &[u8], least: isize) -> Option<isize> {
    let number = varint(payload).filter(|number| *number <= 2 * LARGEST)? as isize;
    Some(if number & 1 == 0 { (number >> 1) + least } else { -(number >> 1) - least })
}

impl<'a> Record<'a> {
    /// `None` if the record is malformed, or of an unknown type.
    #[inline]
    pub fn change(&self) -> Option<Change<'a>> {
        let mut payload = self.payload;
        let is_bare = self.names_page && payload.is_empty();
        match self.kind {
            _ if self.page.is_none() => file_change(self.kind, payload).map(Change::File),
            0 => is_bare.then_some(Change::Free),
            1 => is_bare.then_some(Change::Init),
            2 => extended(payload),
            3 => {
                Some(Change::Bytes { gap: small(&mut payload)?, len: payload.len(), source: Source::Literal(payload) })
            }
            4 => {
                let (gap, len) = (small(&mut payload)?, small(&mut payload)?);
                (1..=len).contains(&payload.len()).then_some(Change::Bytes {
                    gap,
                    len,
                    source: Source::Pattern(payload),
                })
            }
            5 => {
                let (gap, len, distance) = (small(&mut payload)?, small(&mut payload)?, signed(&mut payload, 1)?);
                payload.is_empty().then_some(Change::Bytes { gap, len, source: Source::Copied(distance) })
            }
            7 => Some(Change::Optional),
            _ => None,
        }
    }
}

/// The changes that know what an index page or an undo page is.
fn extended(payload: &[u8]) -> Option<Change<'_>> {
    let (&subtype, mut rest) = payload.split_first()?;
    let change = match subtype {
        0 | 1 => Change::CreateIndexPage { compact: subtype == 1 },
        2 => Change::InitUndoPage,
        3 => return Some(Change::AppendUndo(rest)),
        4..=7 => return insert(subtype, rest).map(Change::Insert),
        8 => Change::Delete { after: small(&mut rest)?, sizes: None },
        9 => Change::Delete { after: small(&mut rest)?, sizes: Some((small(&mut rest)?, small(&mut rest)?)) },
        10 => Change::Trim,
        _ => return None,
    };
    rest.is_empty().then_some(change)
}

fn insert(subtype: u8, mut rest: &[u8]) -> Option<Insert<'_>> {
    let (compact, reuses) = (subtype & 2 != 0, subtype & 1 != 0);
    let after = small(&mut rest)?;
    let shift = if compact && reuses { signed(&mut rest, 0)? } else { 0 };
    let (header, common_lengths, common_data) = (small(&mut rest)?, small(&mut rest)?, small(&mut rest)?);
    Some(Insert { compact, after, reuse: reuses.then_some(shift), header, common_lengths, common_data, literal: rest })
}

fn file_change(kind: u8, payload: &[u8]) -> Option<FileChange<'_>> {
    let is_name = payload.ends_with(b".ibd");
    match kind {
        0 if is_name => Some(FileChange::Create(payload)),
        1 if is_name => Some(FileChange::Delete(payload)),
        2 if is_name => {
            let (from, to) = payload.split_at(payload.iter().position(|byte| *byte == 0)?);
            Some(FileChange::Rename(from, &to[1..]))
        }
        3 if is_name => Some(FileChange::Modify(payload)),
        7 if payload.iter().all(|byte| *byte == 0) => Some(FileChange::Checkpoint(0)),
        7 => Some(FileChange::Checkpoint(u64::from_be_bytes(payload.try_into().ok()?))),
        _ => None,
    }
}

impl Change<'_> {
    /// The server's name for it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Free => "FREE_PAGE",
            Self::Init => "INIT_PAGE",
            Self::Bytes { source: Source::Literal(_), .. } => "WRITE",
            Self::Bytes { source: Source::Pattern(_), .. } => "MEMSET",
            Self::Bytes { source: Source::Copied(_), .. } => "MEMMOVE",
            Self::CreateIndexPage { compact: false } => "INIT_ROW_FORMAT_REDUNDANT",
            Self::CreateIndexPage { compact: true } => "INIT_ROW_FORMAT_DYNAMIC",
            Self::InitUndoPage => "UNDO_INIT",
            Self::AppendUndo(_) => "UNDO_APPEND",
            Self::Insert(Insert { compact: false, reuse: None, .. }) => "INSERT_HEAP_REDUNDANT",
            Self::Insert(Insert { compact: false, .. }) => "INSERT_REUSE_REDUNDANT",
            Self::Insert(Insert { reuse: None, .. }) => "INSERT_HEAP_DYNAMIC",
            Self::Insert(_) => "INSERT_REUSE_DYNAMIC",
            Self::Delete { sizes: None, .. } => "DELETE_ROW_FORMAT_REDUNDANT",
            Self::Delete { .. } => "DELETE_ROW_FORMAT_DYNAMIC",
            Self::Trim => "TRIM_PAGES",
            Self::Optional => "OPTION",
            Self::File(FileChange::Create(_)) => "FILE_CREATE",
            Self::File(FileChange::Delete(_)) => "FILE_DELETE",
            Self::File(FileChange::Rename(..)) => "FILE_RENAME",
            Self::File(FileChange::Modify(_)) => "FILE_MODIFY",
            Self::File(FileChange::Checkpoint(_)) => "FILE_CHECKPOINT",
        }
    }
}

/// Follows the offsets in a page's records, each of which counts from the end of the one before.
#[derive(Default)]
pub(crate) struct Cursor(usize);

impl Cursor {
    /// Where a change of bytes starts. Every record must pass through here, in order.
    #[inline]
    pub fn place(&mut self, record: &Record<'_>, change: &Change<'_>) -> usize {
        let last = if record.names_page { 0 } else { self.0 };
        let (at, len) = match *change {
            Change::Bytes { gap, len, .. } => (last.saturating_add(gap), len),
            Change::Optional => (last, 0),
            _ => (crate::format::page::FIL_PAGE_TYPE, 0),
        };
        self.0 = at.saturating_add(len);
        at
    }
}
