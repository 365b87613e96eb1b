//! A stored page as a plain one.

use std::borrow::Cow;

use super::{Integrity, zip};
use crate::format::page::{Page, types};
use crate::support::finding::Finding;

/// A page in memory: borrowed from the map, unless it had to be decrypted or inflated.
pub(crate) struct PageBuf<'a> {
    pub bytes: Cow<'a, [u8]>,
    pub integrity: Integrity,
}

impl PageBuf<'_> {
    #[inline(always)]
    pub fn page(&self) -> Page<'_> {
        Page(&self.bytes)
    }
}

impl super::Tablespace {
    /// The page, whatever state it is in. One that the file's end cuts is filled up with zeros.
    pub fn read(&self, number: u32) -> PageBuf<'_> {
        let (mut bytes, mut integrity) = self.codec.decode(self.stored(number).0, number);
        let page = Page(&bytes);
        if self.size.zip && types::is_index(page.page_type()) && integrity != Integrity::Missing {
            match zip::inflate(page, self.size.logical) {
                Some(inflated) => bytes = inflated.into(),
                None if integrity.is_sound() => integrity = Integrity::BadCompression,
                None => {}
            }
        }
        PageBuf { bytes, integrity }
    }

    /// The page, if it is sound.
    pub fn page(&self, number: u32) -> Result<PageBuf<'_>, Finding> {
        let page = self.read(number);
        page.integrity.finding(number).map_or(Ok(page), Err)
    }
}
