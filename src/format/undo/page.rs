//! Undo pages, and the rollback segments that list them (include/trx0undo.h, trx0rseg.h, trx0sys.h).
//!
//! A transaction writes its records into an undo *log*. The log starts on the first page of an undo *segment*, after
//! the logs of earlier transactions if they were short, and can go on over more pages. A *rollback segment* has a slot
//! for each segment in use, and a *history* of the committed logs that purge has yet to free.

use super::UndoRecord;
use crate::format::page::undo::*;
use crate::format::page::{FIL_PAGE_DATA, FIL_PAGE_DATA_END, Page, types};

const TRX_UNDO_INSERT: u16 = 1;

// In a log's header, where it has an XID.
const TRX_UNDO_XA_FORMAT: usize = 46;
const TRX_UNDO_XA_TRID_LEN: usize = 50;
const TRX_UNDO_XA_BQUAL_LEN: usize = 54;
const TRX_UNDO_XA_XID: usize = 58;
const TRX_UNDO_FLAG_XID: u8 = 1;
const XID_PART_MAX: u32 = 64;
/// A header alone, with room for an XID, and with room for one or two GTIDs as well.
const HEADER_SIZES: [u16; 4] = [46, 186, 251, 315];

/// In a list's node, after the link to the previous one.
const FLST_NEXT: usize = 6;
const TRX_RSEG_HISTORY_FIRST: usize = FIL_PAGE_DATA + 12;
const TRX_RSEG_UNDO_SLOTS: usize = FIL_PAGE_DATA + 34;
const SEGMENT_LIST: usize = FIL_PAGE_DATA + 18;
const TRX_SYS_N_RSEGS: usize = 128;

/// What became of the last transaction in a segment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum SegmentState {
    Active,
    /// The first half of a two-phase commit is done.
    Prepared,
    Ended,
}

/// The name of a transaction that commits in two phases.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Xid {
    pub format: i32,
    pub global: Vec<u8>,
    pub branch: Vec<u8>,
}

/// As XA COMMIT takes it.
impl std::fmt::Display for Xid {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let literal = |part: &[u8]| match part.iter().all(|byte| byte.is_ascii_graphic() && !b"'\\".contains(byte)) {
            true => format!("'{}'", String::from_utf8_lossy(part)),
            false => format!("x'{}'", hex::encode(part)),
        };
        write!(f, "{}", literal(&self.global))?;
        match self.branch.is_empty() && self.format == 1 {
            true => Ok(()),
            false => write!(f, ", {}, {}", literal(&self.branch), self.format),
        }
    }
}

/// The start of one transaction's log.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LogHeader {
    pub offset: u16,
    pub trx_id: u64,
    /// Drawn at the commit from the counter that gives ids. MySQL stores none in a log of inserts.
    pub commit_number: Option<u64>,
    /// Where its records on this page start and end.
    pub start: u16,
    pub end: u16,
    /// Only a segment's last log can be open, or go on to other pages.
    pub is_last: bool,
}

impl LogHeader {
    /// Whether purge has given up the log's first records, which it does by moving their start to their end.
    pub fn was_emptied(&self) -> bool {
        self.start == self.end && !HEADER_SIZES.contains(&(self.start - self.offset))
    }
}

#[derive(Clone, Copy)]
pub(crate) struct UndoPage<'a>(pub Page<'a>);

impl<'a> UndoPage<'a> {
    pub fn of(page: Page<'a>) -> Option<Self> {
        let start = usize::from(page.u16(TRX_UNDO_PAGE_START));
        (page.page_type() == types::UNDO_LOG && (start == TRX_UNDO_PAGE_HDR_END || start > TRX_UNDO_SEG_HDR_END))
            .then_some(Self(page))
    }

    /// Whether it is the first page of its segment, the one with the logs' headers.
    pub fn is_first(self) -> bool {
        usize::from(self.0.u16(TRX_UNDO_PAGE_START)) != TRX_UNDO_PAGE_HDR_END
    }

    /// Whether it is one of MySQL's pages for inserts, to which nothing is written after the commit.
    pub fn holds_inserts(self) -> bool {
        self.0.u16(TRX_UNDO_PAGE_TYPE) == TRX_UNDO_INSERT
    }

    pub fn previous(self) -> Option<u32> {
        self.0.link(TRX_UNDO_PAGE_PREV)
    }

    pub fn next(self) -> Option<u32> {
        self.0.link(TRX_UNDO_PAGE_NEXT)
    }

    /// What lies beyond was rolled back, or is left from an earlier use.
    fn end(self) -> u16 {
        self.0.u16(TRX_UNDO_PAGE_FREE).min(self.0.0.len().saturating_sub(FIL_PAGE_DATA_END) as u16)
    }

    /// The size of all records together, on a page that has no headers among them.
    pub fn record_bytes(self) -> Option<u16> {
        self.end().checked_sub(TRX_UNDO_PAGE_HDR_END as u16).filter(|_| !self.is_first())
    }

    pub fn state(self) -> Option<SegmentState> {
        match self.0.u16(TRX_UNDO_STATE) {
            _ if !self.is_first() => None,
            1 => Some(SegmentState::Active),
            2..=4 => Some(SegmentState::Ended),
            5..=7 => Some(SegmentState::Prepared),
            _ => None,
        }
    }

    pub fn log(self, offset: u16) -> Option<LogHeader> {
        let (at, last) = (usize::from(offset), self.0.u16(TRX_UNDO_LAST_LOG));
        let (trx_id, start) = (self.0.u64(at), self.0.u16(at + TRX_UNDO_LOG_START));
        let end = if offset == last { self.end() } else { self.0.u16(at + TRX_UNDO_NEXT_LOG).min(self.end()) };
        // A header that is used again keeps the number of its last user, which is lower than the new id.
        let number = (!self.holds_inserts()).then(|| self.0.u64(at + TRX_UNDO_TRX_NO));
        let commit_number = number.filter(|number| *number > trx_id && *number < 1 << 48);
        let is_sound =
            self.is_first() && at >= TRX_UNDO_SEG_HDR_END && offset <= last && offset < start && start <= end;
        is_sound.then_some(LogHeader { offset, trx_id, commit_number, start, end, is_last: offset == last })
    }

    pub fn last_log(self) -> Option<LogHeader> {
        self.log(self.0.u16(TRX_UNDO_LAST_LOG))
    }

    /// The oldest first.
    pub fn logs(self) -> impl Iterator<Item = LogHeader> + use<'a> {
        std::iter::successors(self.log(TRX_UNDO_SEG_HDR_END as u16), move |log| {
            self.log(log.end).filter(|_| !log.is_last)
        })
    }

    /// The page and offset of the next older log in the history.
    pub fn next_in_history(self, log: LogHeader) -> Option<(u32, u16)> {
        history_link(self.0, usize::from(log.offset) + TRX_UNDO_HISTORY_NODE + FLST_NEXT)
    }

    pub fn xid(self, log: LogHeader) -> Option<Xid> {
        let at = usize::from(log.offset);
        let length = |field: usize| Some(self.0.u32(at + field)).filter(|len| *len <= XID_PART_MAX);
        let (global, branch) = (length(TRX_UNDO_XA_TRID_LEN)? as usize, length(TRX_UNDO_XA_BQUAL_LEN)? as usize);
        let (global, branch) = self.0.slice(at + TRX_UNDO_XA_XID, global + branch)?.split_at(global);
        let format = self.0.u32(at + TRX_UNDO_XA_FORMAT) as i32;
        let has_xid = self.0.u8(at + TRX_UNDO_FLAGS) & TRX_UNDO_FLAG_XID != 0;
        has_xid.then(|| Xid { format, global: global.to_vec(), branch: branch.to_vec() })
    }

    /// A record starts with the offset of its end, and ends with that of its start.
    pub fn record(self, offset: u16) -> Option<UndoRecord<'a>> {
        let (start, end) = (usize::from(offset), self.0.u16(offset.into()));
        let body = self.0.0.get(start + 2..usize::from(end).checked_sub(2)?)?;
        let is_sound =
            start >= TRX_UNDO_PAGE_HDR_END && end <= self.end() && self.0.u16(usize::from(end) - 2) == offset;
        UndoRecord::parse(offset, end, body).filter(|_| is_sound)
    }

    /// The records of a log on its first page, or without one all those of a later page. `None` is a broken one.
    pub fn records(self, log: Option<LogHeader>) -> impl Iterator<Item = Option<UndoRecord<'a>>> + use<'a> {
        let (mut at, end) = log.map_or((TRX_UNDO_PAGE_HDR_END as u16, self.end()), |log| (log.start, log.end));
        std::iter::from_fn(move || {
            let record = (at < end).then(|| self.record(at))?;
            at = record.map_or(end, |record| record.end);
            Some(record)
        })
    }
}

fn history_link(page: Page<'_>, at: usize) -> Option<(u32, u16)> {
    Some((page.link(at)?, page.u16(at + 4).wrapping_sub(TRX_UNDO_HISTORY_NODE as u16)))
}

/// On a rollback segment's page: the page and offset of the newest log in its history.
pub(crate) fn history_start(page: Page<'_>) -> Option<(u32, u16)> {
    history_link(page, TRX_RSEG_HISTORY_FIRST)
}

/// On a rollback segment's page: the first page of each undo segment in use.
pub(crate) fn slots(page: Page<'_>) -> impl Iterator<Item = u32> {
    (0..page.0.len() / 16).filter_map(move |slot| page.link(TRX_RSEG_UNDO_SLOTS + 4 * slot))
}

/// The slot, space id and page of each rollback segment that a TRX_SYS or RSEG_ARRAY page lists.
pub(crate) fn listed_segments(page: Page<'_>) -> impl Iterator<Item = (u8, u32, u32)> {
    (0..TRX_SYS_N_RSEGS).filter_map(move |slot| match page.page_type() {
        types::RSEG_ARRAY => Some((slot as u8, page.space_id(), page.link(SEGMENT_LIST + 4 * slot)?)),
        _ => Some((slot as u8, page.link(SEGMENT_LIST + 8 * slot)?, page.link(SEGMENT_LIST + 8 * slot + 4)?)),
    })
}
