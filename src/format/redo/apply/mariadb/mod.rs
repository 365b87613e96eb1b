//! What MariaDB's redo records do to a page (log/log0recv.cc `log_phys_t::apply`).

mod records;

use super::{Frame, require};
use crate::format::mariadb_redo::change::{Change, Source};
use crate::format::mariadb_redo::record::Record;
use crate::format::page::*;
use crate::format::redo::record::UndoChange;

/// The links of an undo page to its neighbours, each a page number and an offset.
const TRX_UNDO_PAGE_NODE: usize = FIL_PAGE_DATA + 6;
const NO_NEIGHBOURS: &[u8] = b"\xFF\xFF\xFF\xFF\0\0\xFF\xFF\xFF\xFF\0\0";
const TRX_UNDO_SEG_HDR_END: usize = TRX_UNDO_PAGE_NODE + NO_NEIGHBOURS.len() + 30;

impl Frame<'_> {
    /// `at` is where a change of bytes starts.
    pub fn apply_mariadb(&mut self, record: &Record<'_>, change: Change<'_>, at: usize) -> Option<()> {
        match change {
            Change::Init => {
                self.bytes.fill(0);
                self.put(FIL_PAGE_OFFSET, &record.page?.to_be_bytes())?;
                self.fill(FIL_PAGE_PREV..FIL_PAGE_LSN, 0xFF)?;
                self.put(FIL_PAGE_SPACE_ID, &record.space.to_be_bytes())
            }
            Change::Bytes { len, source, .. } => self.change_bytes(at, len, source),
            Change::CreateIndexPage { compact } => self.create(compact, types::INDEX),
            Change::InitUndoPage => {
                self.change_undo_page(UndoChange::Init { log_type: 0 })?;
                self.put(TRX_UNDO_PAGE_NODE, NO_NEIGHBOURS)?;
                self.fill(TRX_UNDO_SEG_HDR_END..self.bytes.len() - FIL_PAGE_DATA_END, 0)
            }
            Change::AppendUndo(undo) => self.change_undo_page(UndoChange::Append(undo)),
            Change::Insert(insert) => self.insert_after(insert),
            Change::Delete { after, sizes } => self.delete_after(after, sizes),
            Change::Free | Change::Trim | Change::Optional | Change::File(_) => Some(()),
        }
    }

    fn change_bytes(&mut self, at: usize, len: usize, source: Source<'_>) -> Option<()> {
        let size = self.bytes.len();
        let fits = |at: &usize| *at >= FIL_PAGE_PREV && at.saturating_add(len) <= size;
        require(fits(&at))?;
        match source {
            Source::Literal(bytes) => self.put(at, bytes)?,
            Source::Pattern(&[byte]) => self.fill(at..at + len, byte)?,
            Source::Pattern(pattern) => {
                self.bytes[at..at + len].iter_mut().zip(pattern.iter().cycle()).for_each(|(to, from)| *to = *from);
            }
            Source::Copied(distance) => {
                let from = at.checked_add_signed(distance).filter(fits)?;
                self.bytes.copy_within(from..from + len, at);
            }
        }
        Some(())
    }
}
