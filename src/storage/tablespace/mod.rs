//! A mapped file as plain pages.

mod encryption;
pub(crate) mod identify;
mod keyring;
mod map;
mod read;
mod transparent;
mod zip;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use encryption::SpaceKey;
pub(crate) use keyring::Keyring;
pub(crate) use map::{MappedFile, exit_on_lost_pages};
pub(crate) use read::{Integrity, PageBuf};

use crate::format::page::fsp::*;
use crate::format::page::{FIL_PAGE_PREV, Page, types};
use crate::model::schema::RowFormat;
use crate::support::error::Result;
use crate::support::finding::{Finding, Kind};

/// What page 0 says, where it is sound.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SpaceHeader {
    pub flags: Flags,
    pub pages: u32,
    /// Pages from here on were never used.
    free_limit: u32,
    pub sdi_root: Option<u32>,
    /// The server that made the file, from 8.0 on.
    pub server_version: Option<u32>,
}

pub(crate) struct Tablespace {
    pub path: PathBuf,
    pub id: u32,
    pub size: PageSize,
    pub header: Option<SpaceHeader>,
    file: Arc<MappedFile>,
    /// For a space carved from a disk image: where each of its pages lies.
    scattered: Option<BTreeMap<u32, usize>>,
    key: Option<SpaceKey>,
    /// Each descriptor page, once read; `None` within where it is damaged.
    descriptors: Vec<OnceLock<Option<Box<[u8]>>>>,
}

impl Tablespace {
    pub fn open(path: &Path, keyring: Option<&Keyring>) -> Result<Self> {
        let file = Arc::new(MappedFile::open(path)?);
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let found = match identify::foreign(file.bytes(), &name) {
            Some(error) => Err(error),
            None => identify::by_header(file.bytes()).map_or_else(|| identify::by_pages(file.bytes()), Ok),
        };
        found.and_then(|(size, id)| Self::new(path, file, None, size, id, keyring)).map_err(|error| error.in_file(path))
    }

    /// `scattered` gives the offset of each page, where they are not in order.
    pub fn new(
        path: &Path,
        file: Arc<MappedFile>,
        scattered: Option<BTreeMap<u32, usize>>,
        size: PageSize,
        id: u32,
        keyring: Option<&Keyring>,
    ) -> Result<Self> {
        let path = path.to_owned();
        let mut space = Self { path, id, size, header: None, file, scattered, key: None, descriptors: Vec::new() };
        let first = space.stored(0);
        let mut key_info = &[][..];
        let header = identify::by_header(first.0).filter(|found| *found == (size, id)).map(|_| {
            let flags = Flags(first.u32(FSP_SPACE_FLAGS));
            key_info = first.0.get(size.encryption_offset()..).unwrap_or_default();
            SpaceHeader {
                flags,
                pages: first.u32(FSP_SIZE),
                free_limit: first.u32(FSP_FREE_LIMIT),
                sdi_root: first.link(size.sdi_root_offset()).filter(|root| flags.has_sdi() && *root != 0),
                server_version: Some(first.u32(FIL_PAGE_PREV)).filter(|version| (80000..1_000_000).contains(version)),
            }
        });
        let is_encrypted = match header {
            Some(header) => header.flags.is_encrypted(),
            None => (1..8).any(|number| {
                types::is_encrypted(space.stored(number).page_type()) && space.stored(number).number() == number
            }),
        };
        space.key = is_encrypted.then(|| SpaceKey::find(key_info, keyring, &space.path)).transpose()?;
        space.header = header;
        // A carved page can claim any number, so the count of pages found is a bound too.
        let descriptor_pages = (space.page_count() as usize).div_ceil(size.physical);
        space.descriptors.resize_with(descriptor_pages.min(space.page_total() as usize), OnceLock::new);
        Ok(space)
    }

    /// Before 8.0, only the file says which format a table got. `is_compact` is asked only where the flags cannot tell.
    pub fn row_format(&self, is_compact: impl FnOnce() -> Option<bool>) -> Option<RowFormat> {
        Some(match self.header?.flags.has_atomic_blobs() {
            _ if self.size.zip => RowFormat::Compressed,
            true => RowFormat::Dynamic,
            false if is_compact()? => RowFormat::Compact,
            false => RowFormat::Redundant,
        })
    }

    /// Whether it is a general tablespace, which can hold many tables.
    pub fn is_shared(&self) -> bool {
        self.header.is_some_and(|header| header.flags.is_shared())
    }

    /// The pages in the file, a last one that is cut short included.
    pub fn page_count(&self) -> u32 {
        match &self.scattered {
            Some(offsets) => offsets.last_key_value().map_or(0, |(last, _)| last.saturating_add(1)),
            None => self.file.bytes().len().div_ceil(self.size.physical).min(u32::MAX as usize) as u32,
        }
    }

    /// The numbers of the pages that are there to read.
    pub fn page_numbers(&self) -> Box<dyn Iterator<Item = u32> + Send + '_> {
        match &self.scattered {
            Some(offsets) => Box::new(offsets.keys().copied()),
            None => Box::new(0..self.page_count()),
        }
    }

    /// How many pages are there to read.
    pub fn page_total(&self) -> u64 {
        self.scattered.as_ref().map_or(self.page_count().into(), |offsets| offsets.len() as u64)
    }

    pub fn byte_count(&self) -> u64 {
        self.page_total() * self.size.physical as u64
    }

    /// The page as the file has it, unchecked, and short or empty at the file's end. Its number and
    /// links can be read in every format.
    pub fn stored(&self, number: u32) -> Page<'_> {
        let offset = match &self.scattered {
            Some(offsets) => offsets.get(&number).copied(),
            None => (number as usize).checked_mul(self.size.physical),
        };
        let onward = offset.and_then(|offset| self.file.bytes().get(offset..)).unwrap_or_default();
        Page(onward.get(..self.size.physical).unwrap_or(onward))
    }

    /// The offset to show for a page's first byte. An inflated page is larger than its place in the file, so
    /// its bytes go by their offsets in the page.
    pub fn shown_offset(&self, number: u32) -> u64 {
        if self.size.zip { 0 } else { u64::from(number) * self.size.physical as u64 }
    }

    /// Whether the space's own books say that a page is free; `None` where they are lost.
    pub fn is_free(&self, number: u32) -> Option<bool> {
        if self.header.is_some_and(|header| number >= header.free_limit || number >= header.pages) {
            return Some(true);
        }
        let descriptor_page = self.size.descriptor_page(number);
        let descriptors = self.descriptors.get(number as usize / self.size.physical)?.get_or_init(|| {
            self.page(descriptor_page).ok().map(|page| page.bytes[..self.size.encryption_offset()].into())
        });
        if let Some(descriptors) = descriptors {
            return Some(Page(descriptors).marks_free(self.size, number));
        }
        // The first extent is only ever handed out page by page, and the segments list those pages.
        if !(FIRST_INODE_PAGE + 1..self.size.extent_pages() as u32).contains(&number) {
            return None;
        }
        let inodes = self.page(FIRST_INODE_PAGE).ok().filter(|page| page.page().page_type() == types::INODE)?;
        let listed = inodes.page().lists_fragment(self.size, number);
        // Small pages hold few inodes, so there may be more on other pages.
        if listed || self.size.physical >= 16384 { Some(!listed) } else { None }
    }

    /// What is wrong with the file as a whole.
    pub fn damage(&self) -> Vec<Finding> {
        let mut findings = Vec::new();
        if self.header.is_none() {
            let finding = self.read(0).integrity.finding(0);
            let finding = finding.unwrap_or_else(|| Kind::Checksum.at(0, "the page is no tablespace header"));
            let size = self.size.physical;
            findings.push(finding.map(|error| error.also(format!("the other pages show a page size of {size}"))));
        }
        let whole = (self.file.bytes().len() / self.size.physical) as u32;
        let expected = self.header.map_or(0, |header| header.pages).max(self.page_count());
        if self.scattered.is_none() && whole < expected {
            findings
                .push(Kind::Truncated.at(whole, format!("the file is cut short: it has {whole} of {expected} pages")));
        }
        findings
    }

    pub fn check_unchanged(&self) -> Result<()> {
        self.file.check_unchanged()
    }
}
