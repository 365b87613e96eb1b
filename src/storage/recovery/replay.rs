//! One space's pages, each restored and redone when it is read, on the thread that reads it.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use super::Logs;
use crate::format::page::checksum::{self, Algorithm};
use crate::format::page::fsp::PageSize;
use crate::format::page::index::PAGE_DATA;
use crate::format::page::*;
use crate::format::redo::index::{PageLog, RedoLog};
use crate::storage::tablespace::{Codec, Integrity, Overlay, PageBuf, Tablespace};
use crate::support::error::{Error, Result};

/// What is remembered of a page that recovery may change.
#[derive(Default)]
struct Memory {
    headers: OnceLock<Box<[u8]>>,
    was_read: AtomicBool,
    /// A scan reads a leaf once. Only pages that are asked for again are kept, such as those of undo logs.
    kept: OnceLock<(Box<[u8]>, Integrity)>,
}

pub(super) struct Replay {
    logs: Arc<Logs>,
    pages: HashMap<u32, Memory>,
}

/// Where one space's pages come from.
#[derive(Clone, Copy)]
pub(super) struct Origin<'a> {
    pub id: u32,
    pub size: PageSize,
    pub codec: &'a Codec,
}

impl Logs {
    pub(super) fn page_log(&self, space: u32, number: u32) -> Option<(&dyn RedoLog, &PageLog)> {
        let log = self.redo.as_deref().filter(|_| self.stranger != Some(space))?;
        Some((log, log.index().spaces.get(&space)?.pages.get(&number)?))
    }

    /// The newest copy that redo can bring up to date. One from before the checkpoint may have missed changes that
    /// are no longer in the log, unless what is left of the torn page shows that it is the same version.
    fn copy_of(&self, origin: Origin<'_>, number: u32, torn: Page<'_>) -> Option<(Cow<'_, [u8]>, Integrity)> {
        let checkpoint = self.redo.as_ref().map_or(0, |log| log.index().checkpoint);
        let usable =
            self.doublewrite.copies(number).filter(|copy| copy.lsn() >= checkpoint || copy.lsn() == torn.lsn());
        let sound = usable.map(|copy| origin.codec.decode(copy.0, number)).filter(|(_, state)| state.is_sound());
        sound.max_by_key(|(bytes, _)| Page(bytes).lsn())
    }

    /// The page after recovery, where that is not what `stored` decodes to.
    pub(super) fn recover(&self, origin: Origin<'_>, number: u32, stored: Page<'_>) -> Option<PageBuf<'static>> {
        let (mut bytes, mut integrity) = origin.codec.decode(stored.0, number);
        let copy = if integrity.is_sound() { None } else { self.copy_of(origin, number, stored) };
        let is_restored = copy.is_some();
        if let Some(copy) = copy {
            self.notes.restored(origin.id, number);
            (bytes, integrity) = copy;
        }
        let page_lsn = if integrity.is_sound() { Page(&bytes).lsn() } else { 0 };
        let due = self.page_log(origin.id, number).filter(|(_, page)| page.lsn > page_lsn);
        let Some((log, page)) = due.filter(|(_, page)| integrity.is_sound() || page.starts_anew) else {
            return is_restored.then(|| PageBuf::plain(bytes.into_owned().into(), integrity, origin.size));
        };
        let base = if integrity.is_sound() { bytes.to_vec() } else { vec![0; origin.size.physical] };
        Some(redo(log, page, base, origin, number).unwrap_or_else(|error| {
            self.notes.doubt(origin.id, || format!("on its page {number}, {}", error.cause()));
            PageBuf::plain(bytes.into_owned().into(), Integrity::Unrecovered, origin.size)
        }))
    }
}

/// Applies a page's records, and finishes the page as the server would before writing it.
fn redo(
    log: &dyn RedoLog,
    page: &PageLog,
    mut bytes: Vec<u8>,
    to: Origin<'_>,
    number: u32,
) -> Result<PageBuf<'static>> {
    log.apply(&page.records, &mut bytes, to.size)?;
    let mut put = |at: usize, value: &[u8]| {
        bytes.iter_mut().skip(at).zip(value).for_each(|(byte, new)| *byte = *new);
    };
    put(FIL_PAGE_OFFSET, &number.to_be_bytes());
    put(FIL_PAGE_SPACE_ID, &to.id.to_be_bytes());
    put(FIL_PAGE_LSN, &page.lsn.to_be_bytes());
    let algorithm = if to.size.full_crc32 { Algorithm::FullCrc32 } else { Algorithm::Crc32 };
    if bytes.len() == to.size.physical {
        seal(&mut bytes, to.size, page.lsn as u32);
    }
    Ok(PageBuf { bytes: bytes.into(), integrity: Integrity::Sound(algorithm) })
}

/// Writes the trailer and the checksum.
fn seal(bytes: &mut [u8], size: PageSize, lsn: u32) {
    let put = |bytes: &mut [u8], at: usize, number: u32| bytes[at..at + 4].copy_from_slice(&number.to_be_bytes());
    let (trailer, last) = (bytes.len() - FIL_PAGE_DATA_END, bytes.len() - 4);
    if size.full_crc32 {
        put(bytes, trailer, lsn);
        return put(bytes, last, crc_fast::crc32_iscsi(&bytes[..last]));
    }
    let sum = checksum::crc32(Page(bytes), size.zip).unwrap_or_default();
    put(bytes, FIL_PAGE_CHECKSUM, sum);
    if !size.zip {
        put(bytes, trailer, sum);
        put(bytes, last, lsn);
    }
}

impl Replay {
    pub fn new(logs: Arc<Logs>, id: u32) -> Self {
        let logged =
            logs.redo.iter().filter_map(|log| log.index().spaces.get(&id)).flat_map(|space| space.pages.keys());
        let pages =
            logged.copied().chain(logs.doublewrite.numbers()).map(|number| (number, Memory::default())).collect();
        Self { logs, pages }
    }

    fn rebuild<'a>(&'a self, space: &Tablespace, number: u32) -> Option<PageBuf<'a>> {
        let memory = self.pages.get(&number)?;
        if let Some((bytes, integrity)) = memory.kept.get() {
            return Some(PageBuf { bytes: Cow::Borrowed(bytes), integrity: *integrity });
        }
        let origin = Origin { id: space.id, size: space.size, codec: space.codec() };
        let page = self.logs.recover(origin, number, space.in_file(number))?;
        if memory.was_read.swap(true, Ordering::Relaxed) && self.logs.notes.take_room(page.bytes.len()) {
            memory.kept.get_or_init(|| (page.bytes[..].into(), page.integrity));
        }
        Some(page)
    }
}

impl Overlay for Replay {
    fn read<'a>(&'a self, space: &'a Tablespace, number: u32) -> PageBuf<'a> {
        let page = self.rebuild(space, number).unwrap_or_else(|| space.read_in_file(number));
        let end = self.logs.redo.as_ref().map_or(u64::MAX, |log| log.index().end);
        if page.page().lsn() > end && page.integrity.is_sound() {
            self.logs.notes.doubt(space.id, || {
                format!(
                    "its page {number} is newer than the end of the redo log, which is cut short or another server's"
                )
            });
        }
        page
    }

    fn headers<'a>(&'a self, space: &Tablespace, number: u32) -> Option<Page<'a>> {
        let of = |page: PageBuf<'_>| page.bytes.iter().copied().take(PAGE_DATA).collect();
        let headers = &self.pages.get(&number)?.headers;
        Some(Page(headers.get_or_init(|| self.rebuild(space, number).map(of).unwrap_or_default())))
            .filter(|headers| !headers.0.is_empty())
    }

    fn doubt(&self, space: &Tablespace) -> Option<Error> {
        self.logs.notes.untold_doubt(space.id).map(|reason| super::stale(&reason).in_file(&space.path))
    }

    fn links(&self, space: &Tablespace, number: u32) -> Option<[u32; 2]> {
        let (log, page) = self.logs.page_log(space.id, number)?;
        let stored = space.in_file(number);
        if self.logs.doublewrite.copies(number).next().is_some() && !space.codec().decode(stored.0, number).1.is_sound()
        {
            return None;
        }
        let is_ours = stored.number() == number;
        log.links(&page.relinking, if is_ours || !page.starts_anew { stored } else { Page(&[]) })
    }
}
