//! Which space a file holds, with the size and place of its pages: from page 0, or from whatever pages are left.

use std::collections::BTreeMap;

pub(crate) use super::search::by_header;
use super::{foreign, search};
use crate::format::page::fsp::{FSP_SPACE_FLAGS, Flags, PageSize};
use crate::format::page::{Page, types};
use crate::support::error::{Error, Result};

/// MySQL 8.0 numbers undo and temporary spaces from here up; `mysql.ibd` is the last but one.
const FIRST_RESERVED_SPACE: u32 = 0xFCF0_0000;
const DICTIONARY_SPACE: u32 = 0xFFFF_FFFE;
/// How many sound pages settle the page size when page 0 is lost.
const ENOUGH_VOTES: usize = 32;
/// How many of a later file's pages are asked for their number.
const PLACE_SAMPLES: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Found {
    pub size: PageSize,
    pub id: u32,
    /// The offset of page 0, which is negative if the file's head is cut off.
    pub start: i64,
}

/// The space in a file, whatever has become of its start.
pub(crate) fn space_in(file: &[u8]) -> Result<Found> {
    if let Some((size, id)) = by_header(file).or_else(|| by_pages(file)) {
        return Ok(Found { size, id, start: 0 });
    }
    if let Some(error) = foreign::packed(file) {
        return Err(error);
    }
    at_any_offset(file)?.ok_or_else(|| {
        foreign::other(file).unwrap_or_else(|| {
            Error::new("it is not an InnoDB tablespace: no page in it has a valid checksum")
                .hint("Name a table's .ibd file; give a definition with --dict, and a disk image to `ibdinspect carve`")
        })
    })
}

/// The page size and space id that most sound pages agree on. A page counts only where its number gives its place.
fn by_pages(file: &[u8]) -> Option<(PageSize, u32)> {
    let mut votes: BTreeMap<(PageSize, u32), usize> = BTreeMap::new();
    let (mut cast, mut encrypted) = (0, None);
    for at in (1024..file.len()).step_by(1024) {
        let number = Page(&file[at..]).number() as usize;
        let mut sizes = PageSize::all().filter(|size| number.checked_mul(size.physical) == Some(at));
        let Some((size, page)) = sizes.find_map(|size| Some((size, search::sight_as(file, at, size)?))) else {
            continue;
        };
        let choice = (size, page.id.unwrap_or(u32::MAX));
        if page.is_locked {
            encrypted = Some(choice);
            continue;
        }
        *votes.entry(choice).or_default() += 1;
        cast += 1;
        if cast >= ENOUGH_VOTES {
            break;
        }
    }
    votes.into_iter().max_by_key(|(_, count)| *count).map(|(choice, _)| choice).or(encrypted)
}

/// The one space that lies among other bytes. Those may hold stray pages, but no second space or second piece.
fn at_any_offset(file: &[u8]) -> Result<Option<Found>> {
    let mut runs: BTreeMap<Found, usize> = BTreeMap::new();
    let mut headed = None;
    let is_image = || {
        Error::new("it is not one tablespace: it holds pages of several, or in several pieces, as a disk image does")
            .hint("`ibdinspect carve FILE` lists and reads them")
    };
    for page in search::pages(file, 0..file.len()) {
        let (Some(size), Some(id)) = (page.size, page.id) else { continue };
        let start = page.offset as i64 - i64::from(page.number) * size.physical as i64;
        // Only page 0 knows the size that compressed pages inflate to.
        let same = headed.filter(|headed: &Found| (headed.id, headed.start) == (id, start));
        let run = same.unwrap_or(Found { size, id, start });
        if page.number == 0 && headed.replace(run).is_some() {
            return Err(is_image());
        }
        *runs.entry(run).or_default() += 1;
    }
    let total: usize = runs.values().sum();
    let Some((&most, &count)) = runs.iter().max_by_key(|(_, count)| **count) else { return Ok(None) };
    let is_whole = runs.keys().all(|other| *other == most || other.id != most.id);
    let is_alone = headed.map_or(2 * count > total, |headed| headed == most);
    if is_whole && is_alone { Ok(Some(most)) } else { Err(is_image()) }
}

/// The number that the first page of one of the system space's later files has, by the first that is sound.
pub(super) fn first_page_number(file: &[u8], size: PageSize) -> Option<u32> {
    (0..PLACE_SAMPLES).find_map(|index| {
        let page = search::sight_as(file, index * size.physical, size)?;
        page.number.checked_sub(index as u32).filter(|_| page.id.is_none_or(|id| id == 0))
    })
}

/// Names the other files of a data directory, which are not read on their own.
pub(crate) fn foreign(file: &[u8], name: &str) -> Option<Error> {
    let part = |what: &str, hint: &str| Some(Error::new(format!("it is {what}")).hint(hint));
    let no_table = "Name a table's own .ibd file, or the data directory";
    let Some((size, space_id)) = by_header(file) else {
        let hint = "Name the data directory; `ibdinspect logs DATADIR` lists the log's records";
        return part("a redo log", hint).filter(|_| foreign::is_redo_log(file, name));
    };
    let third = Page(file.get(3 * size.physical..).unwrap_or_default());
    let is_reserved = space_id >= FIRST_RESERVED_SPACE && space_id != DICTIONARY_SPACE;
    // MariaDB has no flag for its temporary space, and gives it the id that MySQL gives its dictionary.
    if Flags(Page(file).u32(FSP_SPACE_FLAGS)).is_temporary() || (size.full_crc32 && space_id == DICTIONARY_SPACE) {
        part("a temporary tablespace", no_table)
    } else if space_id == 0 {
        part("the system tablespace (ibdata1)", "Name its data directory, and a table with --table")
    } else if is_reserved || matches!(third.page_type(), types::SYS | types::RSEG_ARRAY) {
        part("an undo tablespace", no_table)
    } else {
        None
    }
}
