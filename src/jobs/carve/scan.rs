//! The search of a disk image for pages, at every 512-byte offset.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use crate::format::page::fsp::PageSize;
use crate::format::page::{FIL_PAGE_CHECKSUM, FIL_PAGE_FILE_FLUSH_LSN, Page, checksum, types};
use crate::jobs::rows::Batch;
use crate::storage::tablespace::identify;
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};
use crate::support::parallel::{self, Turn};

const SECTOR: usize = 512;
const LARGEST_PAGE: usize = 64 << 10;
const JOB_BYTES: usize = 1 << 20;

/// The newest copy of each page of one space: its LSN and its offset, by page number.
pub(super) type Pages = BTreeMap<u32, (u64, usize)>;

/// A space id and a page size. An encrypted page does not show its size.
pub(super) type Group = (u32, Option<PageSize>);

struct Hit {
    group: Group,
    number: u32,
    lsn: u64,
    offset: usize,
}

/// The size at which a sound page starts here; `None` within for an encrypted page, which cannot be verified yet.
fn page_at(onward: &[u8]) -> Option<Option<PageSize>> {
    let start = Page(onward);
    let page_type = start.page_type();
    if !(1..1 << 56).contains(&start.lsn()) || start.u32(FIL_PAGE_CHECKSUM) == 0 || types::name(page_type).is_none() {
        return None;
    }
    if types::is_encrypted(page_type) {
        return Some(None);
    }
    if let Some((size, _)) = identify::by_header(onward) {
        return Some(Some(size));
    }
    // Each test here is far cheaper than a checksum.
    let may_be = |size: PageSize, page: Page<'_>| match size.zip {
        true => page_type != types::ALLOCATED && page.u64(FIL_PAGE_FILE_FLUSH_LSN) == 0,
        false => page_type == types::COMPRESSED || !checksum::is_torn(page),
    };
    let is_sound = |size: &PageSize| {
        onward.get(..size.physical).map(Page).is_some_and(|page| may_be(*size, page) && identify::is_sound(page, *size))
    };
    PageSize::all().find(is_sound).map(Some)
}

/// Reads rather than maps the image, so that memory does not grow with it and a bad sector costs only its block.
pub(super) fn scan(
    path: &Path,
    len: usize,
    threads: usize,
    mut report: impl FnMut(&mut Vec<Finding>, u64) + Send,
) -> Result<BTreeMap<Group, Pages>> {
    let work = |(file, block): &mut (Option<File>, Vec<u8>), start: usize, turn: &mut Turn<'_, '_, Batch<Vec<Hit>>>| {
        let file = match file {
            Some(file) => file,
            None => file.insert(File::open(path)?),
        };
        block.resize((JOB_BYTES + LARGEST_PAGE).min(len - start), 0);
        let mut read =
            |at: usize, into: &mut [u8]| file.seek(SeekFrom::Start(at as u64)).and_then(|_| file.read_exact(into));
        if let Err(error) = read(start, block) {
            for (index, piece) in block.chunks_mut(4096).enumerate() {
                read(start + index * 4096, piece).unwrap_or_else(|_| piece.fill(0));
            }
            turn.result.findings.push(Kind::Unreadable.with(Error::from(error).in_file(path).at_offset(start)));
        }
        let mut at = 0;
        while at < block.len().min(JOB_BYTES) {
            let found = page_at(&block[at..]);
            if let Some(size) = found {
                let page = Page(&block[at..]);
                let hit =
                    Hit { group: (page.space_id(), size), number: page.number(), lsn: page.lsn(), offset: start + at };
                turn.result.made.push(hit);
            }
            // The hole after a transparently compressed page is not on the disk.
            let is_dense = Page(&block[at..]).page_type() != types::COMPRESSED;
            at += found.flatten().filter(|_| is_dense).map_or(SECTOR, |size| size.physical);
        }
        turn.result.pages += block.len().min(JOB_BYTES) as u64;
        Ok(())
    };
    let mut groups: BTreeMap<Group, Pages> = BTreeMap::new();
    parallel::in_order(threads, (0..len).step_by(JOB_BYTES), work, |batch| {
        for hit in batch.made.drain(..) {
            let newest = groups.entry(hit.group).or_default().entry(hit.number).or_insert((hit.lsn, hit.offset));
            *newest = (hit.lsn, hit.offset).max(*newest);
        }
        report(&mut batch.findings, std::mem::take(&mut batch.pages));
        Ok(())
    })?;
    Ok(groups)
}
