//! A space opened through recovery. Its page 0 may be torn, or not written yet, and so be known only to the logs.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::doublewrite::keyless;
use super::replay::{Origin, Replay};
use super::{Logs, Recovery};
use crate::format::page::Page;
use crate::format::page::fsp::{FSP_SPACE_FLAGS, Flags, PageSize};
use crate::storage::tablespace::identify::{self, Found};
use crate::storage::tablespace::{Keyring, MappedFile, Placement, SpaceHeader, Tablespace};
use crate::support::error::{Error, Result};

fn flags_of(first: Page<'_>) -> Flags {
    Flags(first.u32(FSP_SPACE_FLAGS))
}

/// Whether a name in the log, such as `./shop/orders.ibd`, could be this file's.
fn names(logged: &str, file: &Path) -> bool {
    let mut parts = logged.rsplit(['/', '\\']).take(2).filter(|part| *part != ".");
    let file = std::path::absolute(file).unwrap_or_default();
    let mut actual = file.iter().rev();
    parts.all(|part| actual.next().is_some_and(|actual| actual == part))
}

impl Logs {
    /// The newest space that bore this name last, or else at any time: a rename is logged before it is done.
    fn space_named(&self, file: &Path) -> Option<u32> {
        let spaces = self.redo.as_ref()?.index().spaces.iter().filter(|(_, space)| !space.is_deleted);
        let ranked = spaces.filter_map(|(id, space)| {
            let age = space.names.iter().rev().position(|name| names(name, file))?;
            Some((age == 0, *id))
        });
        ranked.max().map(|(_, id)| id)
    }

    /// Page 0 after recovery, where that differs from `stored` and is sound.
    fn first_page(&self, size: PageSize, id: u32, stored: Page<'_>) -> Option<Vec<u8>> {
        let page = self.recover(Origin { id, size, codec: &keyless(size, id)? }, 0, stored)?;
        page.integrity.is_sound().then(|| page.bytes.into_owned())
    }

    /// The page size that the logs give a space whose own page 0 is of no use.
    fn size_of(&self, id: u32) -> Option<PageSize> {
        let mut copies = self.doublewrite.copies(0).filter_map(|copy| identify::by_header(copy.0));
        let by_copy = copies.find(|(_, space)| *space == id).map(|(size, _)| size);
        // The flags lie early in the page, so the largest size serves to learn them.
        by_copy.or_else(|| flags_of(Page(&self.first_page(PageSize::plain(1 << 16), id, Page(&[]))?)).page_size())
    }

    /// The most pages by which the log can be believed to have made a space longer than its file.
    fn growth(&self, id: u32, size: PageSize) -> u32 {
        let space = self.redo.as_ref().and_then(|log| log.index().spaces.get(&id));
        let changed = space.map_or(0, |space| space.pages.len());
        u32::try_from(changed.saturating_mul(4 * size.extent_pages())).unwrap_or(u32::MAX)
    }

    /// Such a page is never read, but the record that names it may have been meant for another.
    fn note_pages_beyond(&self, id: u32, limit: u64) {
        let space = self.redo.as_ref().and_then(|log| log.index().spaces.get(&id));
        let highest = space.and_then(|space| space.pages.keys().max());
        if let Some(number) = highest.filter(|number| u64::from(**number) >= limit) {
            self.notes.doubt(id, || format!("the redo log names its page {number}, far beyond its end"));
        }
    }
}

impl Recovery {
    /// `bytes` is empty for an empty file.
    fn identify(&self, file: &Path, bytes: &[u8]) -> Result<Found> {
        if let Some((size, id)) = identify::by_header(bytes) {
            return Ok(Found { size, id, start: 0 });
        }
        let by_pages = identify::space_in(bytes);
        let claimed = Some(Page(bytes)).filter(|first| first.lsn() != 0 && first.number() == 0).map(Page::space_id);
        let id = by_pages.as_ref().ok().map(|found| found.id).or(claimed).or_else(|| self.logs.space_named(file));
        let start = by_pages.as_ref().map_or(0, |found| found.start);
        let by_logs = id.and_then(|id| Some(Found { size: self.logs.size_of(id)?, id, start }));
        by_logs.map_or(by_pages, Ok).map_err(|error| error.in_file(file))
    }

    /// The space that a file holds, by its pages, a doublewrite copy of page 0, or the log's file records.
    pub fn space_id(&self, file: &Path) -> Option<u32> {
        let mapped = MappedFile::open(file).ok();
        self.identify(file, mapped.as_ref().map_or(&[], MappedFile::bytes)).ok().map(|found| found.id)
    }

    /// The space as recovery leaves it.
    pub fn open_space(&self, paths: &[PathBuf], keyring: Option<&Keyring>) -> Result<Tablespace> {
        let path = paths.first().ok_or_else(|| Error::new("the space has no file"))?;
        let files: Vec<Arc<MappedFile>> = match paths.iter().map(|path| MappedFile::open(path).map(Arc::new)).collect()
        {
            Err(_) if path.metadata().is_ok_and(|file| file.len() == 0) && self.space_id(path).is_some() => Vec::new(),
            files => files?,
        };
        let Found { size, id, start } = self.identify(path, files.first().map_or(&[], |file| file.bytes()))?;
        let placement = Placement::in_order(files, size, start);
        let recovered = self.logs.first_page(size, id, placement.page(0));
        let recovered = recovered.as_deref().map(Page);
        let stored = Some(placement.page(0)).filter(|first| identify::by_header(first.0).is_some());
        let stored_header = stored.map(|first| SpaceHeader::read(first, size));
        // Where the log ends a space's encryption, its stored pages still need the key that the stored page 0 has.
        let loses_key = |first: &Page<'_>| {
            stored_header.is_some_and(|old| old.flags.is_encrypted() && !flags_of(*first).is_encrypted())
        };
        let mut space =
            Tablespace::assemble(path, placement, size, id, recovered.filter(|first| !loses_key(first)), keyring)?;
        space.header = recovered.map(|first| SpaceHeader::read(first, size)).or(space.header);
        let growth = self.logs.growth(id, size);
        self.logs.note_pages_beyond(id, space.page_total() + u64::from(growth));
        space.overlay(Box::new(Replay::new(self.logs.clone(), id)), stored_header.map_or(0, |old| old.pages), growth);
        Ok(space)
    }
}
