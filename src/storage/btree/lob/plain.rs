//! Off-page values that are not compressed: a chain of pages, or an index of them.

use super::reader::{ENTRY_PAGE, LOB_PAGE_DATA, Reader};
use crate::format::page::{FIL_PAGE_DATA, Page, types};
use crate::format::undo::Patch;
use crate::support::error::{Result, bail};

/// Each page of a chain gives the length of its part, the next page, and the part.
const BLOB_PART_LEN: usize = FIL_PAGE_DATA;
const BLOB_NEXT_PAGE: usize = FIL_PAGE_DATA + 4;
const BLOB_DATA: usize = FIL_PAGE_DATA + 8;
const LOB_FIRST_INDEX_LIST: usize = 64;
const LOB_FIRST_DATA: usize = 696;
const ENTRY_DATA_LEN: usize = 52;
const ENTRY_LOB_VERSION: usize = 56;

fn append(part: Option<&[u8]>, end: usize, out: &mut Vec<u8>) -> Result<()> {
    let Some(part) = part.filter(|part| out.len() + part.len() <= end) else {
        bail!("its pages hold more bytes than its reference says");
    };
    out.extend(part);
    Ok(())
}

/// Without `page_types`, the pages may have any type.
pub(super) fn chain(reader: &Reader<'_>, page_types: Option<&[u16]>, end: usize, out: &mut Vec<u8>) -> Result<()> {
    let mut next = Some(reader.reference.page);
    while let Some(number) = next {
        let buffer = reader.page(number, page_types)?;
        let page = buffer.page();
        append(page.slice(BLOB_DATA, page.u32(BLOB_PART_LEN) as usize), end, out)?;
        next = page.link(BLOB_NEXT_PAGE);
    }
    Ok(())
}

pub(super) fn indexed(
    reader: &Reader<'_>,
    first: Page<'_>,
    patches: Vec<Patch<'_>>,
    end: usize,
    out: &mut Vec<u8>,
) -> Result<()> {
    reader.each_entry(first, LOB_FIRST_INDEX_LIST, ENTRY_LOB_VERSION, |entry, replaced_in| {
        let (number, len, start) = (entry.u32(ENTRY_PAGE), entry.u16(ENTRY_DATA_LEN).into(), out.len());
        if number == reader.reference.page {
            append(first.slice(LOB_FIRST_DATA, len), end, out)?;
        } else {
            append(reader.page(number, Some(&[types::LOB_DATA]))?.page().slice(LOB_PAGE_DATA, len), end, out)?;
        }
        // A change made after this piece was replaced went to its successor.
        let reached_piece = |patch: &&Patch<'_>| replaced_in.is_none_or(|version| patch.lob_version < version);
        patches.iter().filter(reached_piece).for_each(|patch| patch.apply(&mut out[start..], start));
        Ok(())
    })
}
