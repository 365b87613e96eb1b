//! A stored page as a plain one. Decryption and both kinds of compression end here.

use std::borrow::Cow;

use super::encryption::SpaceKey;
use super::{transparent, zip};
use crate::format::page::checksum::{self, Algorithm};
use crate::format::page::fsp::PageSize;
use crate::format::page::{Page, types};
use crate::support::finding::{Finding, Kind};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Integrity {
    Sound(Algorithm),
    /// All zeros: never written, or wiped.
    Blank,
    /// Past the end of the file.
    Missing,
    Torn,
    BadChecksum,
    /// Sound, but it says that it is another page.
    Misplaced(u32),
    /// Sound, but it says that it belongs to another space.
    Foreign(u32),
    /// Its compressed form does not inflate to a page.
    BadCompression,
    /// Encrypted, in a file that gives no key.
    Locked,
}

impl Integrity {
    pub fn is_sound(self) -> bool {
        matches!(self, Self::Sound(_))
    }

    /// What is wrong with a page that should be in use.
    pub fn finding(self, number: u32) -> Option<Finding> {
        Some(match self {
            Self::Sound(_) => return None,
            Self::Blank => Kind::Zeroed.at(number, "the page is all zeros"),
            Self::Missing => Kind::Truncated.at(number, "the page is missing from the file"),
            Self::Torn => Kind::Torn.at(number, "the page is torn or overwritten: its header and trailer disagree"),
            Self::BadChecksum => Kind::Checksum.at(number, "the page fails its checksum"),
            Self::Misplaced(other) => Kind::PageNumber.at(number, format!("the page says that it is page {other}")),
            Self::Foreign(space) => Kind::SpaceId.at(number, format!("the page belongs to another space, {space}")),
            Self::BadCompression => Kind::Compression.at(number, "the page does not decompress"),
            Self::Locked => Kind::Checksum.at(number, "the page is marked as encrypted, and the file has no key"),
        })
    }
}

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

/// Undoes encryption and transparent compression, and verifies the checksum, which covers the result.
pub(super) fn unwrap<'a>(stored: &'a [u8], size: PageSize, key: Option<&SpaceKey>) -> (Cow<'a, [u8]>, Integrity) {
    let page_type = Page(stored).page_type();
    if types::is_encrypted(page_type) {
        let Some(key) = key else { return (stored.into(), Integrity::Locked) };
        let mut last = (stored.into(), Integrity::BadChecksum);
        for decrypted in key.decryptions(stored) {
            let (bytes, integrity) = unwrap(&decrypted, size, None);
            last = (bytes.into_owned().into(), integrity);
            if integrity.is_sound() {
                break;
            }
        }
        return last;
    }
    let bytes: Cow<'a, [u8]> = match page_type {
        types::COMPRESSED if !size.zip => match transparent::inflate(stored) {
            Some(inflated) => inflated.into(),
            None => return (stored.into(), Integrity::BadCompression),
        },
        _ => stored.into(),
    };
    let page = Page(&bytes);
    let integrity = match if size.zip { checksum::verify_zip(page) } else { checksum::verify(page) } {
        Some(algorithm) => Integrity::Sound(algorithm),
        None if page.is_blank() => Integrity::Blank,
        None if !size.zip && checksum::is_torn(page) => Integrity::Torn,
        None => Integrity::BadChecksum,
    };
    (bytes, integrity)
}

impl super::Tablespace {
    /// The page, whatever state it is in. One that the file's end cuts is filled up with zeros.
    pub fn read(&self, number: u32) -> PageBuf<'_> {
        let stored = self.stored(number).0;
        if stored.len() < self.size.physical {
            let mut bytes = stored.to_vec();
            bytes.resize(self.size.physical, 0);
            return PageBuf { bytes: bytes.into(), integrity: Integrity::Missing };
        }
        let (mut bytes, mut integrity) = unwrap(stored, self.size, self.key.as_ref());
        let page = Page(&bytes);
        if integrity.is_sound() && page.number() != number {
            integrity = Integrity::Misplaced(page.number());
        } else if integrity.is_sound() && page.space_id() != self.id {
            integrity = Integrity::Foreign(page.space_id());
        }
        if self.size.zip && types::is_index(page.page_type()) {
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
