//! Where each page of a space lies: in one file, perhaps among other bytes, in several, or all over a disk image.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::{MappedFile, identify};
use crate::format::page::fsp::{FSP_SIZE, PageSize};
use crate::format::page::{FIL_PAGE_DATA, Page};
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};
use crate::support::text::counted;

/// Pages that follow each other in one file.
struct Run {
    file: Arc<MappedFile>,
    first_page: u32,
    bytes: Range<usize>,
}

enum Places {
    InOrder(Vec<Run>),
    Scattered(Arc<MappedFile>, BTreeMap<u32, usize>),
}

pub(crate) struct Placement {
    places: Places,
    page_size: usize,
}

fn pages_in(bytes: usize, page_size: usize) -> u32 {
    u32::try_from(bytes / page_size).unwrap_or(u32::MAX)
}

impl Run {
    /// `start` is where page 0 lies, or would lie if the file's head were not cut off.
    fn new(file: Arc<MappedFile>, page_size: usize, start: i64) -> Self {
        let lost_pages = start.min(0).unsigned_abs().div_ceil(page_size as u64);
        let first_byte = (start + (lost_pages * page_size as u64) as i64) as usize;
        let len = file.bytes().len();
        Self { file, first_page: lost_pages as u32, bytes: first_byte.min(len)..len }
    }

    fn page(&self, number: u32, page_size: usize) -> Option<Page<'_>> {
        let offset = (number.checked_sub(self.first_page)? as usize).checked_mul(page_size)?;
        let onward = self.file.bytes()[self.bytes.clone()].get(offset..)?;
        Some(Page(onward.get(..page_size).unwrap_or(onward)))
    }

    /// The number after that of its last whole page.
    fn whole_end(&self, page_size: usize) -> u32 {
        self.first_page.saturating_add(pages_in(self.bytes.len(), page_size))
    }

    fn end(&self, page_size: usize) -> u32 {
        self.whole_end(page_size).saturating_add((!self.bytes.len().is_multiple_of(page_size)).into())
    }

    /// Leaves out other bytes after the space's first `known` pages. A server extends a file before it says so on
    /// page 0, so pages that bear their number are kept, and the empty ones after them.
    fn trim(&mut self, known: u32, page_size: usize) {
        let page = |number: u32| self.page(number, page_size).unwrap_or(Page(&[]));
        let is_placed = |number: &u32| page(*number).number() == *number && page(*number).lsn() != 0;
        let is_empty = |number: &u32| Page(&page(*number).0[..FIL_PAGE_DATA]).is_blank();
        let known = known.max(self.first_page);
        let used = (known..self.end(page_size)).rfind(is_placed).map_or(known, |last| last + 1);
        let kept = (used..self.whole_end(page_size)).take_while(is_empty).last().map_or(used, |last| last + 1);
        let len = ((kept - self.first_page) as usize).saturating_mul(page_size);
        self.bytes.end = self.bytes.start + len.min(self.bytes.len());
    }

    fn passed_over(&self) -> impl Iterator<Item = Finding> {
        let sides = [(self.bytes.start, "before"), (self.file.bytes().len() - self.bytes.end, "after")];
        sides.into_iter().filter(|(len, _)| *len > 0).map(|(len, side)| {
            let cause = format!("passed over {} {side} the tablespace's pages", counted(len as u64, "byte"));
            Kind::Padding.with(Error::new(cause).hint("`ibdinspect carve FILE -o FOLDER` writes the pages alone"))
        })
    }
}

impl Placement {
    /// The files as one run of pages; there may be none. `start` is the offset of page 0 in the first.
    pub fn in_order(files: Vec<Arc<MappedFile>>, size: PageSize, start: i64) -> Self {
        let page_size = size.physical;
        let mut runs: Vec<Run> = Vec::new();
        for file in files {
            let mut run = Run::new(file, page_size, if runs.is_empty() { start } else { 0 });
            if let Some(before) = runs.last() {
                // Its own pages say where it starts, even if a file before it is cut short or missing.
                let claimed = identify::first_page_number(run.file.bytes(), size);
                run.first_page = claimed.unwrap_or(before.whole_end(page_size));
            }
            runs.push(run);
        }
        runs.sort_by_key(|run| run.first_page);
        let first = runs.first().and_then(|run| run.page(0, page_size));
        let stated = first.filter(|first| identify::by_header(first.0).is_some()).map(|first| first.u32(FSP_SIZE));
        // A file that was only just made states no size yet.
        if let Some(last) = runs.last_mut() {
            last.trim(stated.filter(|pages| *pages > 0).unwrap_or(last.whole_end(page_size)), page_size);
        }
        Self { places: Places::InOrder(runs), page_size }
    }

    /// `offsets` gives the place of each page in the image.
    pub fn scattered(image: Arc<MappedFile>, size: PageSize, offsets: BTreeMap<u32, usize>) -> Self {
        Self { places: Places::Scattered(image, offsets), page_size: size.physical }
    }

    /// The stored bytes, which are short or empty where the file ends.
    #[inline]
    pub fn page(&self, number: u32) -> Page<'_> {
        let found = match &self.places {
            Places::InOrder(runs) => runs.iter().rev().find_map(|run| run.page(number, self.page_size)),
            Places::Scattered(image, offsets) => {
                let onward = offsets.get(&number).and_then(|offset| image.bytes().get(*offset..));
                onward.map(|onward| Page(onward.get(..self.page_size).unwrap_or(onward)))
            }
        };
        found.unwrap_or(Page(&[]))
    }

    /// The number after that of the last page, though that may be cut short.
    pub fn page_count(&self) -> u32 {
        match &self.places {
            Places::InOrder(runs) => runs.iter().map(|run| run.end(self.page_size)).max().unwrap_or(0),
            Places::Scattered(_, offsets) => offsets.last_key_value().map_or(0, |(last, _)| last.saturating_add(1)),
        }
    }

    /// The numbers of each run's pages, each number once.
    fn ranges<'a>(&self, runs: &'a [Run]) -> impl Iterator<Item = Range<u32>> + use<'a> {
        let page_size = self.page_size;
        runs.iter().scan(0, move |done: &mut u32, run| {
            let start = run.first_page.max(*done);
            *done = run.end(page_size).max(start);
            Some(start..*done)
        })
    }

    pub fn page_numbers(&self) -> Box<dyn Iterator<Item = u32> + Send + '_> {
        match &self.places {
            Places::InOrder(runs) => Box::new(self.ranges(runs).flatten()),
            Places::Scattered(_, offsets) => Box::new(offsets.keys().copied()),
        }
    }

    pub fn page_total(&self) -> u64 {
        match &self.places {
            Places::InOrder(runs) => self.ranges(runs).map(|range| range.len() as u64).sum(),
            Places::Scattered(_, offsets) => offsets.len() as u64,
        }
    }

    /// Where a page starts in its file. A carved page goes by its place in the file that it came from.
    pub fn shown_offset(&self, number: u32) -> u64 {
        let run = self.runs().iter().rfind(|run| run.first_page <= number);
        let (first_page, start) = run.map_or((0, 0), |run| (run.first_page, run.bytes.start));
        start as u64 + u64::from(number - first_page) * self.page_size as u64
    }

    fn runs(&self) -> &[Run] {
        match &self.places {
            Places::InOrder(runs) => runs,
            Places::Scattered(..) => &[],
        }
    }

    /// The bytes that are no pages, and the pages that are missing from a space of `stated` pages.
    pub fn damage(&self, stated: u32) -> Vec<Finding> {
        let mut findings: Vec<Finding> = self.runs().iter().flat_map(Run::passed_over).collect();
        let mut whole = 0;
        for run in self.runs() {
            if run.first_page > whole {
                let cause = format!("the pages from here to {} are missing", run.first_page - 1);
                findings.push(Kind::Truncated.at(whole, cause));
            }
            whole = run.whole_end(self.page_size).max(whole);
        }
        let expected = stated.max(self.page_count());
        if !self.runs().is_empty() && whole < expected {
            let cause = format!("the file is cut short: it has {whole} of {expected} pages");
            findings.push(Kind::Truncated.at(whole, cause));
        }
        findings
    }

    pub fn check_unchanged(&self) -> Result<()> {
        match &self.places {
            Places::InOrder(runs) => runs.iter().try_for_each(|run| run.file.check_unchanged()),
            Places::Scattered(image, _) => image.check_unchanged(),
        }
    }
}

/// Hints for a scan. Pages that lie all over a disk image get none.
impl super::Tablespace {
    fn runs(&self) -> &[Run] {
        if let Places::InOrder(runs) = &self.placement.places { runs } else { &[] }
    }

    /// See [`MappedFile::read_in_large_pieces`].
    pub fn read_in_large_pieces(&self) {
        self.runs().iter().for_each(|run| run.file.read_in_large_pieces());
    }

    /// Has the disk start on these pages.
    pub fn request(&self, pages: Range<u32>) {
        for run in self.runs() {
            let offset = |number: u32| {
                let within = (number.saturating_sub(run.first_page) as usize).saturating_mul(self.size.physical);
                run.bytes.start + within.min(run.bytes.len())
            };
            run.file.request(offset(pages.start)..offset(pages.end));
        }
    }
}
