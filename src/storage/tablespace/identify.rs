//! What a file is, and the size and space of its pages, from page 0 or from whatever pages are left.

use std::collections::BTreeMap;

use super::read::unwrap;
use crate::format::page::fsp::{FSP_SPACE_FLAGS, FSP_SPACE_ID, Flags, PageSize};
use crate::format::page::{Page, checksum, types};
use crate::support::error::{Error, Result};

/// MySQL 8.0 numbers undo and temporary spaces from here up; `mysql.ibd` is the last but one.
const FIRST_RESERVED_SPACE: u32 = 0xFCF0_0000;
const DICTIONARY_SPACE: u32 = 0xFFFF_FFFE;
/// How many sound pages settle the page size when page 0 is lost.
const ENOUGH_VOTES: usize = 32;

/// The page size and space id, where page 0 is sound.
pub(crate) fn by_header(file: &[u8]) -> Option<(PageSize, u32)> {
    let size = Flags(Page(file).u32(FSP_SPACE_FLAGS)).page_size()?;
    let page = Page(file.get(..size.physical)?);
    let is_header = page.number() == 0 && matches!(page.page_type(), types::FSP_HDR | types::ALLOCATED);
    (is_header && page.space_id() == page.u32(FSP_SPACE_ID) && is_sound(page, size)).then(|| (size, page.space_id()))
}

/// Whether a page passes its checksum at this size, with no key.
pub(crate) fn is_sound(page: Page<'_>, size: PageSize) -> bool {
    unwrap(page.0, size, None).1.is_sound()
}

/// The page size and space id that most sound pages agree on. A page counts only where its number gives its place.
pub(super) fn by_pages(file: &[u8]) -> Result<(PageSize, u32)> {
    let mut votes: BTreeMap<(PageSize, u32), usize> = BTreeMap::new();
    let (mut cast, mut encrypted) = (0, None);
    for at in (1024..file.len()).step_by(1024) {
        let number = Page(&file[at..]).number() as usize;
        for size in PageSize::all().filter(|size| number.checked_mul(size.physical) == Some(at)) {
            let Some(page) = file[at..].get(..size.physical).map(Page) else { continue };
            if types::is_encrypted(page.page_type()) {
                encrypted = Some((size, page.space_id()));
            } else if is_sound(page, size) {
                *votes.entry((size, page.space_id())).or_default() += 1;
                cast += 1;
                break;
            } else if checksum::is_full_crc32(page) {
                return Err(mariadb());
            }
        }
        if cast >= ENOUGH_VOTES {
            break;
        }
    }
    let elected = votes.into_iter().max_by_key(|(_, count)| *count).map(|(choice, _)| choice);
    elected.or(encrypted).ok_or_else(|| {
        Error::new("it is not an InnoDB tablespace: no page in it has a valid checksum")
            .hint("Name a table's .ibd file; give a definition with --dict, and a disk image to `ibdinspect carve`")
    })
}

pub(crate) fn mariadb() -> Error {
    Error::new("it is a MariaDB tablespace, whose page and record formats are not supported")
        .hint("Open it with a MariaDB server")
}

/// Names the other files of a data directory, which hold no table that can be read here.
pub(crate) fn foreign(file: &[u8], name: &str) -> Option<Error> {
    let start = Page(file);
    let flags = Flags(start.u32(FSP_SPACE_FLAGS));
    let unsupported = |what: &str| {
        Some(Error::new(format!("it is {what}, which is not supported")).hint("Name a table's own .ibd file"))
    };
    if let Some((size, space_id)) = by_header(file) {
        let third = Page(file.get(3 * size.physical..).unwrap_or_default());
        let is_reserved = space_id >= FIRST_RESERVED_SPACE && space_id != DICTIONARY_SPACE;
        return match third.page_type() {
            _ if flags.is_temporary() => unsupported("a temporary tablespace"),
            _ if space_id == 0 => unsupported("the system tablespace (ibdata1)"),
            types::SYS | types::RSEG_ARRAY => unsupported("an undo tablespace"),
            _ if is_reserved => unsupported("an undo tablespace"),
            // MariaDB marks the root of an instantly altered table with this number, and has flags above MySQL's.
            types::SDI_BLOB if !flags.has_sdi() => Some(mariadb()),
            _ if flags.0 >> 15 != 0 => Some(mariadb()),
            _ => None,
        };
    }
    let first_page = flags.mariadb_page_size().and_then(|size| file.get(..size));
    if first_page.is_some_and(|page| checksum::is_full_crc32(Page(page))) {
        return Some(mariadb());
    }
    let creator = file.get(16..).unwrap_or_default();
    let has_log_header =
        start.u32(0) < 100 && [&b"MySQL "[..], b"MEB ", b"Clone"].iter().any(|by| creator.starts_with(by));
    if has_log_header || name.starts_with("ib_logfile") || name.starts_with("#ib_redo") {
        return unsupported("a redo log");
    }
    None
}
