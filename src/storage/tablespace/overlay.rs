//! Pages that crash recovery puts in place of those in the file.

use super::{PageBuf, Tablespace};
use crate::format::page::{FIL_NULL, Page};
use crate::support::error::Error;

pub(crate) trait Overlay: Send + Sync {
    /// Any page of the space, as recovery leaves it.
    fn read<'a>(&'a self, space: &'a Tablespace, number: u32) -> PageBuf<'a>;

    /// The start of a page that recovery changes, up to its first record.
    fn headers<'a>(&'a self, space: &Tablespace, number: u32) -> Option<Page<'a>>;

    /// Why the space may be stale, where only the pages that were read have shown it.
    fn doubt(&self, space: &Tablespace) -> Option<Error>;

    /// The previous and next page of one that recovery changes, where they are known without rebuilding it.
    fn links(&self, space: &Tablespace, number: u32) -> Option<[u32; 2]>;
}

pub(super) struct Recovered {
    pub pages: Box<dyn Overlay>,
    /// The size that the stored page 0 gives, which the file should have unless the log makes the space smaller.
    pub stored_size: u32,
    /// The size after recovery, which extends a file that has not grown as far as the log says.
    pub page_count: u32,
}

impl Tablespace {
    /// `growth` bounds how far past the file's end the header's size is believed.
    pub fn overlay(&mut self, pages: Box<dyn Overlay>, stored_size: u32, growth: u32) {
        let in_file = self.placement.page_count();
        let stated = self.header.map_or(0, |header| header.pages);
        let page_count = stated.clamp(in_file, in_file.saturating_add(growth));
        self.recovered = Some(Recovered { pages, stored_size: stored_size.min(stated), page_count });
        self.descriptors.resize_with((page_count as usize).div_ceil(self.size.physical), Default::default);
    }

    /// The page as the file has it, unchecked, and short or empty at the file's end. Its number and links can be
    /// read in every format. Of a page that recovery changes, this is just its headers, as they become.
    pub fn stored(&self, number: u32) -> Page<'_> {
        let changed = self.recovered.as_ref().and_then(|recovered| recovered.pages.headers(self, number));
        changed.unwrap_or_else(|| self.in_file(number))
    }

    /// Whether recovery restores or changes the page.
    pub fn is_rebuilt(&self, number: u32) -> bool {
        self.recovered.as_ref().is_some_and(|recovered| recovered.pages.headers(self, number).is_some())
    }

    /// The previous and next page, unchecked. It is cheaper than `stored`, which may have to rebuild the page.
    pub fn links(&self, number: u32) -> (Option<u32>, Option<u32>) {
        let linked = |number: u32| Some(number).filter(|number| *number != FIL_NULL);
        match self.recovered.as_ref().and_then(|recovered| recovered.pages.links(self, number)) {
            Some([previous, next]) => (linked(previous), linked(next)),
            None => (self.stored(number).previous(), self.stored(number).next()),
        }
    }
}
