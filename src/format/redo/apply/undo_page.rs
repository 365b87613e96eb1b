//! Changes to the pages of an undo log (trx/trx0undo.cc, trx/trx0rec.cc).

use super::{Frame, require};
use crate::format::page::undo::*;
use crate::format::page::{FIL_PAGE_DATA_END, FIL_PAGE_TYPE, types};
use crate::format::redo::record::UndoChange;

const TRX_UNDO_ACTIVE: usize = 1;
const TRX_UNDO_CACHED: usize = 2;

impl Frame<'_> {
    pub(super) fn change_undo_page(&mut self, change: UndoChange<'_>) -> Option<()> {
        require(self.page().page_type() == types::UNDO_LOG || matches!(change, UndoChange::Init { .. }))?;
        let free = self.u16(TRX_UNDO_PAGE_FREE);
        match change {
            UndoChange::Init { log_type } => {
                self.put_u16(FIL_PAGE_TYPE, types::UNDO_LOG.into())?;
                self.put_u16(TRX_UNDO_PAGE_TYPE, log_type as usize)?;
                self.start_records_at(TRX_UNDO_PAGE_HDR_END)
            }
            // A record lies between the offset of the next one and its own.
            UndoChange::Append(record) => {
                let end = free + record.len() + 4;
                self.put_u16(free, end)?;
                self.put(free + 2, record)?;
                self.put_u16(end - 2, free)?;
                self.put_u16(TRX_UNDO_PAGE_FREE, end)
            }
            UndoChange::EraseEnd => self.fill(free..self.bytes.len() - FIL_PAGE_DATA_END, 0xFF),
            UndoChange::CreateHeader { trx_id } => self.add_log_header(free, trx_id),
            UndoChange::ReuseHeader { trx_id } => self.write_log_header(TRX_UNDO_SEG_HDR_END, trx_id),
            UndoChange::DiscardHeader => self.discard_log_header(),
        }
    }

    fn start_records_at(&mut self, at: usize) -> Option<()> {
        self.put_u16(TRX_UNDO_PAGE_START, at)?;
        self.put_u16(TRX_UNDO_PAGE_FREE, at)
    }

    fn write_log_header(&mut self, at: usize, trx_id: u64) -> Option<()> {
        self.start_records_at(at + TRX_UNDO_LOG_OLD_HDR_SIZE)?;
        self.put_u16(TRX_UNDO_STATE, TRX_UNDO_ACTIVE)?;
        self.put(at, &trx_id.to_be_bytes())?;
        self.put_u16(at + TRX_UNDO_LOG_START, at + TRX_UNDO_LOG_OLD_HDR_SIZE)?;
        self.put_u16(at + TRX_UNDO_FLAGS, 0)
    }

    fn add_log_header(&mut self, at: usize, trx_id: u64) -> Option<()> {
        let previous = self.u16(TRX_UNDO_LAST_LOG);
        if previous != 0 {
            self.put_u16(previous + TRX_UNDO_NEXT_LOG, at)?;
        }
        self.write_log_header(at, trx_id)?;
        self.put_u16(TRX_UNDO_LAST_LOG, at)?;
        self.put_u16(at + TRX_UNDO_DEL_MARKS, 1)?;
        self.put_u16(at + TRX_UNDO_NEXT_LOG, 0)?;
        self.put_u16(at + TRX_UNDO_PREV_LOG, previous)
    }

    fn discard_log_header(&mut self) -> Option<()> {
        let last = self.u16(TRX_UNDO_LAST_LOG);
        let previous = self.u16(last + TRX_UNDO_PREV_LOG);
        if previous != 0 {
            self.put_u16(TRX_UNDO_PAGE_START, self.u16(previous + TRX_UNDO_LOG_START))?;
            self.put_u16(previous + TRX_UNDO_NEXT_LOG, 0)?;
        }
        self.put_u16(TRX_UNDO_PAGE_FREE, last)?;
        self.put_u16(TRX_UNDO_STATE, TRX_UNDO_CACHED)?;
        self.put_u16(TRX_UNDO_LAST_LOG, previous)
    }
}
