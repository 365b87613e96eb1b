//! Off-page values of ROW_FORMAT=COMPRESSED: one zlib stream over a chain of pages, or an index of streams.

use flate2::{Decompress, FlushDecompress, Status};

use super::reader::{ENTRY_PAGE, LOB_PAGE_DATA, Reader};
use crate::format::page::{FIL_PAGE_DATA, FIL_PAGE_DATA_END, Page, types};
use crate::support::error::{Error, Result, bail};

const FIRST_DATA_LEN: usize = 54;
const FIRST_INDEX_LIST: usize = 88;
const FIRST_ENTRIES: usize = 136;
const DATA_LEN: usize = 39;
const ENTRY_FRAGMENT_ID: usize = 52;
const ENTRY_LOB_VERSION: usize = 62;
const ENTRY_SIZE: usize = 66;
const FRAGMENT_ENTRY_SIZE: usize = 24;
const FRAGMENT_LEN: usize = 4;
const FRAGMENT_DATA: usize = 8;

/// Inflates one stream, whose pieces `piece` finds on each page of a chain. `out` has room up to `end`.
fn inflate(
    reader: &Reader<'_>,
    start: u32,
    piece: impl Fn(Page<'_>) -> Option<&[u8]>,
    end: usize,
    out: &mut Vec<u8>,
) -> Result<()> {
    let (mut zlib, mut next) = (Decompress::new(true), Some(start));
    let mut block = [0; 16384];
    while let Some(number) = next {
        let buffer = reader.page(number, None)?;
        let broken = || Error::new(format!("page {number} does not continue its compressed stream"));
        let mut input = piece(buffer.page()).ok_or_else(broken)?;
        loop {
            let before = (zlib.total_in(), zlib.total_out());
            let status = zlib.decompress(input, &mut block, FlushDecompress::None).map_err(|_| broken())?;
            let (read, written) = ((zlib.total_in() - before.0) as usize, (zlib.total_out() - before.1) as usize);
            if out.len() + written > end {
                bail!("it inflates to more bytes than its reference says");
            }
            out.extend(&block[..written]);
            input = &input[read..];
            match status {
                Status::StreamEnd => return Ok(()),
                _ if read + written == 0 => break,
                _ => {}
            }
        }
        next = buffer.page().next();
    }
    bail!("its compressed stream ends early")
}

pub(super) fn chain(reader: &Reader<'_>, end: usize, out: &mut Vec<u8>) -> Result<()> {
    fn piece(page: Page<'_>) -> Option<&[u8]> {
        page.0
            .get(FIL_PAGE_DATA..)
            .filter(|_| matches!(page.page_type(), types::ZBLOB | types::ZBLOB2 | types::SDI_ZBLOB))
    }
    inflate(reader, reader.reference.page, piece, end, out)
}

pub(super) fn indexed(reader: &Reader<'_>, first: Page<'_>, end: usize, out: &mut Vec<u8>) -> Result<()> {
    reader.each_entry(first, FIRST_INDEX_LIST, ENTRY_LOB_VERSION, |entry, _| {
        let fragment = entry.u16(ENTRY_FRAGMENT_ID).into();
        inflate(reader, entry.u32(ENTRY_PAGE), |page| indexed_piece(page, fragment), end, out)
    })
}

/// A stream starts on the first page or a data page, and its tail can share a fragment page with others.
fn indexed_piece(page: Page<'_>, fragment: usize) -> Option<&[u8]> {
    match page.page_type() {
        types::ZLOB_FIRST => {
            let (entries, fragment_entries) = match page.0.len() {
                1024 => (5, 5),
                2048 => (20, 20),
                4096 => (40, 40),
                8192 => (80, 100),
                _ => (100, 200),
            };
            let start = FIRST_ENTRIES + entries * ENTRY_SIZE + fragment_entries * FRAGMENT_ENTRY_SIZE;
            page.slice(start, page.u32(FIRST_DATA_LEN) as usize)
        }
        types::ZLOB_DATA => page.slice(LOB_PAGE_DATA, page.u32(DATA_LEN) as usize),
        types::ZLOB_FRAG => {
            // The directory of fragments runs down from its count, before the trailer.
            let start = usize::from(page.u16(page.0.len().checked_sub(FIL_PAGE_DATA_END + 4 + 2 * fragment)?));
            page.slice(start, page.u16(start + FRAGMENT_LEN).into())?.get(FRAGMENT_DATA..)
        }
        _ => None,
    }
}
