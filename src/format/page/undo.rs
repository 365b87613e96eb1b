//! Where things lie in an undo page (include/trx0undo.h). The undo log is read by these, and redo writes by them.

use super::FIL_PAGE_DATA;

// Every undo page.
pub(crate) const TRX_UNDO_PAGE_TYPE: usize = FIL_PAGE_DATA;
pub(crate) const TRX_UNDO_PAGE_START: usize = FIL_PAGE_DATA + 2;
pub(crate) const TRX_UNDO_PAGE_FREE: usize = FIL_PAGE_DATA + 4;
pub(crate) const TRX_UNDO_PAGE_PREV: usize = FIL_PAGE_DATA + 6;
pub(crate) const TRX_UNDO_PAGE_NEXT: usize = FIL_PAGE_DATA + 12;
/// On a segment's first page its header starts here; on the others, the records.
pub(crate) const TRX_UNDO_PAGE_HDR_END: usize = FIL_PAGE_DATA + 18;

// A segment's first page.
pub(crate) const TRX_UNDO_STATE: usize = TRX_UNDO_PAGE_HDR_END;
pub(crate) const TRX_UNDO_LAST_LOG: usize = TRX_UNDO_PAGE_HDR_END + 2;
pub(crate) const TRX_UNDO_SEG_HDR_END: usize = TRX_UNDO_PAGE_HDR_END + 30;

// From the start of a log's header, which opens with its transaction's id.
pub(crate) const TRX_UNDO_TRX_NO: usize = 8;
pub(crate) const TRX_UNDO_DEL_MARKS: usize = 16;
pub(crate) const TRX_UNDO_LOG_START: usize = 18;
pub(crate) const TRX_UNDO_FLAGS: usize = 20;
pub(crate) const TRX_UNDO_NEXT_LOG: usize = 30;
pub(crate) const TRX_UNDO_PREV_LOG: usize = 32;
pub(crate) const TRX_UNDO_HISTORY_NODE: usize = 34;
pub(crate) const TRX_UNDO_LOG_OLD_HDR_SIZE: usize = 46;
