//! The rollback segments, whose slots show the transactions that were open.

use super::{Address, PageAt, Target, UndoLogs};
use crate::format::page::fsp::TRX_SYS_PAGE;
use crate::format::page::{Page, types};
use crate::format::undo::{RSEG_ARRAY_PAGE, SegmentState, UndoPage};
use crate::format::undo::{listed_segments, slots, undo_space_number};
use crate::storage::tablespace::{PageBuf, Tablespace};
use crate::support::error::Error;
use crate::support::finding::{Finding, Kind};

const CONSEQUENCE: &str = "transactions that were open may be unknown, and their rows are not rolled back";
/// MySQL 5.7 gives these slots to temporary tables, whose tablespace it makes anew at each start.
const TEMPORARY_SLOTS: std::ops::RangeInclusive<u8> = 1..=32;
/// MySQL 8.0 does not start without the undo tablespaces that have these numbers.
const REQUIRED_SPACES: [u8; 2] = [1, 2];

fn unreadable(space: &Tablespace, number: u32, what: &str, cause: &str) -> Finding {
    let error = Error::new(format!("{what} cannot be read: {cause}")).also(CONSEQUENCE);
    Kind::Undo.with(error.at_page(number).in_file(&space.path))
}

fn typed_page<'a>(space: &'a Tablespace, number: u32, page_type: u16, what: &str) -> Result<PageBuf<'a>, Finding> {
    let buffer = space.page(number).map_err(|found| unreadable(space, number, what, found.error.cause()))?;
    match buffer.page().page_type() == page_type {
        true => Ok(buffer),
        false => Err(unreadable(space, number, what, "the page is of another type")),
    }
}

impl UndoLogs {
    pub(super) fn read_segments(&mut self) {
        let spaces = self.spaces.clone();
        let has_dictionary = spaces[0].header.is_some_and(|header| header.server_version.is_some());
        if has_dictionary || spaces.iter().any(|space| undo_space_number(space.id).is_some()) {
            self.read_numbered_spaces();
        } else {
            self.read_system_list();
        }
    }

    /// In MySQL 8.0 each undo tablespace lists its own rollback segments, and a pointer names the tablespace.
    fn read_numbered_spaces(&mut self) {
        for (position, space) in self.spaces.clone().iter().enumerate() {
            let Some(target) = undo_space_number(space.id) else { continue };
            self.targets[usize::from(target)].space = Some(position as u16);
            match typed_page(space, RSEG_ARRAY_PAGE, types::RSEG_ARRAY, "the list of rollback segments") {
                Ok(list) => listed_segments(list.page())
                    .for_each(|(.., number)| self.read_segment(target, PageAt { space: position as u16, number })),
                Err(finding) => self.doubt(target, finding),
            }
        }
        for number in REQUIRED_SPACES {
            if self.targets[usize::from(number)].space.is_none() {
                self.miss(number, &format!("undo_{number:03}"));
            }
        }
    }

    /// Elsewhere the system tablespace lists them all, and a pointer names a slot of that list.
    fn read_system_list(&mut self) {
        let system = self.spaces[0].clone();
        let list = match typed_page(&system, TRX_SYS_PAGE, types::TRX_SYS, "the list of rollback segments") {
            Ok(list) => list,
            Err(finding) => {
                self.targets.fill(Target { space: None, is_in_doubt: true });
                return self.findings.push(finding);
            }
        };
        let is_listed_elsewhere = |id: u32| {
            listed_segments(list.page()).any(|(slot, other, _)| other == id && !TEMPORARY_SLOTS.contains(&slot))
        };
        for (slot, space_id, number) in listed_segments(list.page()) {
            match self.spaces.iter().position(|space| space.id == space_id) {
                Some(position) => {
                    self.targets[usize::from(slot)].space = Some(position as u16);
                    self.read_segment(slot, PageAt { space: position as u16, number });
                }
                None if is_listed_elsewhere(space_id) => self.miss(slot, &format!("with id {space_id}")),
                None => {}
            }
        }
    }

    fn read_segment(&mut self, target: u8, at: PageAt) {
        let space = self.space(at).clone();
        let segment = match typed_page(&space, at.number, types::SYS, "a rollback segment") {
            Ok(segment) => segment,
            Err(finding) => return self.doubt(target, finding),
        };
        self.rollback_segments.push(at);
        for number in slots(segment.page()) {
            let what = "an undo log in use";
            let read = typed_page(&space, number, types::UNDO_LOG, what).and_then(|first| {
                self.read_slot(PageAt { number, ..at }, first.page())
                    .ok_or_else(|| unreadable(&space, number, what, "its header is broken"))
            });
            read.unwrap_or_else(|finding| self.doubt(target, finding));
        }
    }

    fn read_slot(&mut self, at: PageAt, first: Page<'_>) -> Option<()> {
        let page = UndoPage::of(first)?;
        let state = page.state()?;
        if state != SegmentState::Ended {
            let log = page.last_log()?;
            let open = self.open.entry(log.trx_id).or_default();
            let address = Address { page: at, offset: log.offset };
            if !open.logs.contains(&address) {
                open.logs.push(address);
            }
            open.is_prepared |= state == SegmentState::Prepared;
            open.xid = open.xid.take().or_else(|| page.xid(log));
        }
        Some(())
    }

    fn miss(&mut self, target: u8, name: &str) {
        let folder = self.spaces[0].path.parent().unwrap_or(&self.spaces[0].path);
        let error = Error::new(format!("the undo tablespace {name} is missing or unreadable")).also(CONSEQUENCE);
        self.doubt(target, Kind::Undo.with(error.in_file(folder)));
    }

    /// One finding for each file is enough.
    fn doubt(&mut self, target: u8, finding: Finding) {
        self.targets[usize::from(target)].is_in_doubt = true;
        let is_same = |other: &Finding| {
            other.error.file() == finding.error.file()
                && (finding.error.page().is_some() || other.error.cause() == finding.error.cause())
        };
        if !self.findings.iter().any(is_same) {
            self.findings.push(finding);
        }
    }
}
