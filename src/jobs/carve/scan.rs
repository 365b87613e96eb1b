//! The search of a disk image for pages, block by block on all cores.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use crate::format::page::fsp::PageSize;
use crate::jobs::rows::Batch;
use crate::storage::tablespace::search::{self, LARGEST_PAGE, Sighting};
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};
use crate::support::parallel::{self, Turn};

const JOB_BYTES: usize = 2 << 20;
/// What a bad sector costs.
const PIECE: usize = 4096;

/// The newest copy of each page of one space: its LSN and its offset, by page number.
#[derive(Default, Clone)]
pub(super) struct Pages(pub BTreeMap<u32, (u64, usize)>);

impl Pages {
    pub fn add(&mut self, page: &Sighting) {
        let newest = self.0.entry(page.number).or_insert((page.lsn, page.offset));
        *newest = (page.lsn, page.offset).max(*newest);
    }
}

#[derive(Default)]
pub(super) struct Scanned {
    /// By space id and page size.
    pub spaces: BTreeMap<(u32, PageSize), Pages>,
    /// The encrypted pages, which only their space's key can verify.
    pub locked: Vec<Sighting>,
}

/// Fills the block, with zeros for what cannot be read.
fn read_block(file: &mut File, start: usize, block: &mut [u8]) -> std::io::Result<()> {
    let mut read =
        |at: usize, into: &mut [u8]| file.seek(SeekFrom::Start(at as u64)).and_then(|_| file.read_exact(into));
    read(start, block).inspect_err(|_| {
        for (index, piece) in block.chunks_mut(PIECE).enumerate() {
            read(start + index * PIECE, piece).unwrap_or_else(|_| piece.fill(0));
        }
    })
}

/// Reads rather than maps the image, so that memory does not grow with it and a bad sector costs only its block.
pub(super) fn scan(
    path: &Path,
    len: usize,
    threads: usize,
    mut report: impl FnMut(&mut Vec<Finding>, u64) + Send,
) -> Result<Scanned> {
    type Reader = (Option<File>, Vec<u8>);
    let work = |(file, block): &mut Reader, start: usize, turn: &mut Turn<'_, '_, Batch<Vec<Sighting>>>| {
        let file = match file {
            Some(file) => file,
            None => file.insert(File::open(path)?),
        };
        let (from, end) = (start.saturating_sub(LARGEST_PAGE), len.min(start + JOB_BYTES));
        block.resize(len.min(end + LARGEST_PAGE) - from, 0);
        if let Err(error) = read_block(file, from, block) {
            turn.result.findings.push(Kind::Unreadable.with(Error::from(error).in_file(path).at_offset(start)));
        }
        let found = search::pages(block, start - from..end - from);
        turn.result.made.extend(found.map(|page| page.moved_by(from)));
        turn.result.pages += (end - start) as u64;
        Ok(())
    };
    let mut scanned = Scanned::default();
    parallel::in_order(threads, (0..len).step_by(JOB_BYTES), work, |batch| {
        for page in batch.made.drain(..) {
            match (page.id, page.size) {
                (Some(id), Some(size)) if !page.is_locked => scanned.spaces.entry((id, size)).or_default().add(&page),
                _ => scanned.locked.push(page),
            }
        }
        report(&mut batch.findings, std::mem::take(&mut batch.pages));
        Ok(())
    })?;
    Ok(scanned)
}
