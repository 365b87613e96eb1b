//! A stored page as a plain one.

use std::borrow::Cow;

use super::Integrity;
use crate::format::page::fsp::PageSize;
use crate::format::page::{Page, types};
use crate::format::zip;
use crate::support::finding::Finding;

/// A page in memory: borrowed from the map, unless it had to be decrypted, inflated or rebuilt.
pub(crate) struct PageBuf<'a> {
    pub bytes: Cow<'a, [u8]>,
    pub integrity: Integrity,
}

impl<'a> PageBuf<'a> {
    /// A decoded page, inflated if it is an index page of ROW_FORMAT=COMPRESSED.
    pub fn plain(mut bytes: Cow<'a, [u8]>, mut integrity: Integrity, size: PageSize) -> Self {
        let page = Page(&bytes);
        if size.zip && types::is_index(page.page_type()) && integrity != Integrity::Missing {
            match zip::inflate(page, size.logical) {
                Some(inflated) => bytes = inflated.into(),
                None if integrity.is_sound() => integrity = Integrity::BadCompression,
                None => {}
            }
        }
        Self { bytes, integrity }
    }

    #[inline(always)]
    pub fn page(&self) -> Page<'_> {
        Page(&self.bytes)
    }
}

impl super::Tablespace {
    /// The page, whatever state it is in. One that the file's end cuts is filled up with zeros.
    pub fn read(&self, number: u32) -> PageBuf<'_> {
        match &self.recovered {
            Some(recovered) => recovered.pages.read(self, number),
            None => self.read_in_file(number),
        }
    }

    /// The same without recovery.
    pub fn read_in_file(&self, number: u32) -> PageBuf<'_> {
        let (bytes, integrity) = self.codec.decode(self.in_file(number).0, number);
        // The server would extend a file that was whole when it stopped.
        let was_whole = |size: u32| size <= self.placement.page_count();
        let is_new = integrity == Integrity::Missing
            && self.grown().contains(&number)
            && self.recovered.as_ref().is_some_and(|recovered| was_whole(recovered.stored_size));
        PageBuf::plain(bytes, if is_new { Integrity::Blank } else { integrity }, self.size)
    }

    /// The page, if it is sound.
    pub fn page(&self, number: u32) -> Result<PageBuf<'_>, Finding> {
        let page = self.read(number);
        page.integrity.finding(number).map_or(Ok(page), Err)
    }
}
