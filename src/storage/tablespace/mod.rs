//! Mapped files as plain pages.

mod codec;
mod encryption;
pub(crate) mod foreign;
mod header;
pub(crate) mod identify;
mod integrity;
mod keyring;
mod map;
pub(crate) mod mariadb_key;
mod overlay;
mod placement;
mod read;
pub(crate) mod search;
mod transparent;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

pub(crate) use codec::Codec;
pub(crate) use encryption::SpaceKey;
pub(crate) use header::SpaceHeader;
pub(crate) use integrity::Integrity;
pub(crate) use keyring::Keyring;
pub(crate) use map::{MappedFile, exit_on_lost_pages};
pub(crate) use overlay::Overlay;
pub(crate) use placement::Placement;
pub(crate) use read::PageBuf;

use crate::format::page::fsp::*;
use crate::format::page::{Page, types};
use crate::model::schema::RowFormat;
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};

const FILE_BLOCK: usize = 4096;

pub(crate) struct Tablespace {
    /// Of its first file.
    pub path: PathBuf,
    pub id: u32,
    pub size: PageSize,
    pub header: Option<SpaceHeader>,
    placement: Placement,
    codec: Codec,
    recovered: Option<overlay::Recovered>,
    /// In the system space, the two runs of pages that hold copies of other pages.
    doublewrite: [Range<u32>; 2],
    /// Each descriptor page, once read; `None` within where it is damaged.
    descriptors: Vec<OnceLock<Option<Box<[u8]>>>>,
}

impl Tablespace {
    /// A file that holds tables of its own: the system space and undo spaces are refused.
    pub fn open(path: &Path, keyring: Option<&Keyring>) -> Result<Self> {
        let file = Arc::new(MappedFile::open(path)?);
        match identify::foreign(file.bytes(), &path.file_name().unwrap_or_default().to_string_lossy()) {
            Some(error) => Err(error.in_file(path)),
            None => Self::in_files(path, vec![file], keyring),
        }
    }

    /// Any space. Only the system space has several files, which make one run of pages.
    pub fn open_any(paths: &[PathBuf], keyring: Option<&Keyring>) -> Result<Self> {
        let files = paths.iter().map(|path| MappedFile::open(path).map(Arc::new)).collect::<Result<_>>()?;
        Self::in_files(paths.first().ok_or_else(|| Error::new("the space has no file"))?, files, keyring)
    }

    fn in_files(path: &Path, files: Vec<Arc<MappedFile>>, keyring: Option<&Keyring>) -> Result<Self> {
        let found = identify::space_in(files[0].bytes()).map_err(|error| error.in_file(path))?;
        let placement = Placement::in_order(files, found.size, found.start);
        Self::assemble(path, placement, found.size, found.id, None, keyring)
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
        let placement = match scattered {
            Some(offsets) => Placement::scattered(file, size, offsets),
            None => Placement::in_order(vec![file], size, 0),
        };
        Self::assemble(path, placement, size, id, None, keyring)
    }

    /// `first` takes the place of the stored page 0 as the source of the header and the key, and is not verified.
    pub fn assemble(
        path: &Path,
        placement: Placement,
        size: PageSize,
        id: u32,
        first: Option<Page<'_>>,
        keyring: Option<&Keyring>,
    ) -> Result<Self> {
        let stored_first = || Some(placement.page(0)).filter(|page| identify::by_header(page.0) == Some((size, id)));
        let first = first.or_else(stored_first);
        let header = first.map(|first| SpaceHeader::read(first, size));
        let codec = Codec::new(size, id, first, &placement, keyring, path).map_err(|error| error.in_file(path))?;
        let doublewrite = if id == 0 { placement.page(TRX_SYS_PAGE).doublewrite_blocks(size) } else { [0..0, 0..0] };
        // A carved page can claim any number, so the count of pages found is a bound too.
        let descriptor_pages = (placement.page_count() as usize).div_ceil(size.physical);
        let descriptors = vec![OnceLock::new(); descriptor_pages.min(placement.page_total() as usize)];
        Ok(Self {
            path: path.to_owned(),
            id,
            size,
            header,
            placement,
            codec,
            recovered: None,
            doublewrite,
            descriptors,
        })
    }

    /// What turns this space's stored pages into plain ones.
    pub fn codec(&self) -> &Codec {
        &self.codec
    }

    /// Whether the pages show that MariaDB wrote them. Its older format can look exactly like MySQL 5.7's.
    pub fn is_mariadb(&self) -> bool {
        let has_instant_root = || self.page(FIRST_INODE_PAGE + 1).is_ok_and(|root| root.page().is_instant_root());
        self.codec.is_mariadb() || self.header.is_some_and(|header| header.flags.is_mariadb()) || has_instant_root()
    }

    /// Before 8.0, only the file says which format a table got. `is_compact` is asked only where the flags cannot tell.
    pub fn row_format(&self, is_compact: impl FnOnce() -> Option<bool>) -> Option<RowFormat> {
        Some(match self.header?.flags.has_atomic_blobs() {
            _ if self.size.zip => RowFormat::Compressed,
            true => RowFormat::Dynamic,
            false if !is_compact()? => RowFormat::Redundant,
            // Nothing in such a file tells COMPACT from DYNAMIC.
            false if self.size.full_crc32 => return None,
            false => RowFormat::Compact,
        })
    }

    /// Whether it is the system space or a general tablespace, which can hold many tables.
    pub fn is_shared(&self) -> bool {
        self.id == 0 || self.header.is_some_and(|header| header.flags.is_shared())
    }

    /// The pages in the file, a last one that is cut short included.
    pub fn page_count(&self) -> u32 {
        self.recovered.as_ref().map_or_else(|| self.placement.page_count(), |recovered| recovered.page_count)
    }

    /// The numbers of the space's own pages that are there to read.
    pub fn page_numbers(&self) -> Box<dyn Iterator<Item = u32> + Send + '_> {
        Box::new(self.placement.page_numbers().chain(self.grown()).filter(|number| !self.is_doublewrite(*number)))
    }

    /// The pages that recovery adds after the file's end.
    fn grown(&self) -> Range<u32> {
        self.placement.page_count()..self.page_count()
    }

    /// The pages of the system space that hold copies of other pages.
    pub fn doublewrite_pages(&self) -> impl Iterator<Item = u32> + use<> {
        self.doublewrite.clone().into_iter().flatten()
    }

    pub fn is_doublewrite(&self, number: u32) -> bool {
        self.doublewrite.iter().any(|block| block.contains(&number))
    }

    /// How many pages are there to read.
    pub fn page_total(&self) -> u64 {
        let copies = self.doublewrite_pages().filter(|number| !self.placement.page(*number).0.is_empty());
        (self.placement.page_total() + self.grown().len() as u64).saturating_sub(copies.count() as u64)
    }

    pub fn byte_count(&self) -> u64 {
        self.page_total() * self.size.physical as u64
    }

    /// The file's own bytes for a page, whatever recovery makes of them.
    pub fn in_file(&self, number: u32) -> Page<'_> {
        self.placement.page(number)
    }

    /// The offset to show for a page's first byte. An inflated page is larger than its place in the file, so
    /// its bytes go by their offsets in the page.
    pub fn shown_offset(&self, number: u32) -> u64 {
        if self.size.zip { 0 } else { self.placement.shown_offset(number) }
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
        let stored_size = self.recovered.as_ref().map(|recovered| recovered.stored_size);
        let stated = stored_size.unwrap_or(self.header.map_or(0, |header| header.pages));
        findings.extend(self.placement.damage(self.without_unmade_tail(stated)));
        findings
    }

    /// MariaDB extends a file in whole blocks and rounds down, so the last free pages of 1 or 2 KiB may never be made.
    fn without_unmade_tail(&self, stated: u32) -> u32 {
        let in_blocks = stated - stated % (FILE_BLOCK / self.size.physical).max(1) as u32;
        let is_needed = |number: u32| self.is_free(number) != Some(true) && !self.is_rebuilt(number);
        if (in_blocks..stated).any(is_needed) { stated } else { in_blocks }
    }

    /// To be asked after reading: whether the file changed meanwhile, or had pages that its redo log does not fit.
    pub fn check_unchanged(&self) -> Result<()> {
        self.placement.check_unchanged()?;
        self.recovered.as_ref().and_then(|recovered| recovered.pages.doubt(self)).map_or(Ok(()), Err)
    }
}
