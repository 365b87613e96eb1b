//! The tablespace header on page 0, extent descriptors and segment inodes (include/fsp0fsp.h).

use std::ops::Range;

use super::{FIL_PAGE_DATA, FIL_PAGE_DATA_END, Page};

pub(crate) const FSP_SPACE_ID: usize = FIL_PAGE_DATA;
pub(crate) const FSP_SIZE: usize = FIL_PAGE_DATA + 8;
pub(crate) const FSP_FREE_LIMIT: usize = FIL_PAGE_DATA + 12;
pub(crate) const FSP_SPACE_FLAGS: usize = FIL_PAGE_DATA + 16;
pub(crate) const FIRST_INODE_PAGE: u32 = 2;
/// The page of the system space that lists the rollback segments and the doublewrite buffer.
pub(crate) const TRX_SYS_PAGE: u32 = 5;
/// Counted back from the page's end: a magic number, then the first page of each block.
const TRX_SYS_DOUBLEWRITE_MAGIC: usize = 190;
const TRX_SYS_DOUBLEWRITE_MAGIC_N: u32 = 536_853_855;
const XDES_ARR_OFFSET: usize = FIL_PAGE_DATA + 112;
const XDES_BITMAP: usize = 24;
const FSEG_ARR_OFFSET: usize = FIL_PAGE_DATA + 12;
const FSEG_FRAG_ARR: usize = 64;
const ENCRYPTION_INFO_SIZE: usize = 115;

/// FSP_SPACE_FLAGS.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Flags(pub u32);

impl Flags {
    /// DYNAMIC or COMPRESSED, as opposed to REDUNDANT or COMPACT. The flags of `full_crc32` do not say.
    pub fn has_atomic_blobs(self) -> bool {
        self.0 & 1 << 5 != 0 && !self.is_full_crc32()
    }

    /// A general tablespace, which can hold many tables.
    pub fn is_shared(self) -> bool {
        self.0 & 1 << 11 != 0
    }

    pub fn is_temporary(self) -> bool {
        self.0 & 1 << 12 != 0
    }

    pub fn is_encrypted(self) -> bool {
        self.0 & 1 << 13 != 0
    }

    pub fn has_sdi(self) -> bool {
        self.0 & 1 << 14 != 0
    }

    /// MariaDB's format since 10.4. Its other flags are then the page size and a compression algorithm.
    pub fn is_full_crc32(self) -> bool {
        self.0 & 1 << 4 != 0
    }

    /// Whether only MariaDB writes such flags: `full_crc32`, or PAGE_COMPRESSED in the older format.
    pub fn is_mariadb(self) -> bool {
        self.is_full_crc32() || self.0 & 1 << 16 != 0
    }

    /// `None` for sizes that no server writes.
    pub fn page_size(self) -> Option<PageSize> {
        if self.is_full_crc32() {
            return (3..=7).contains(&(self.0 & 15)).then(|| PageSize::full_crc32(512 << (self.0 & 15)));
        }
        let logical = match self.0 >> 6 & 15 {
            0 => 16384,
            shift @ 3..=7 => 512 << shift,
            _ => return None,
        };
        match self.0 >> 1 & 15 {
            0 => Some(PageSize::plain(logical)),
            shift @ 1..=5 if 512 << shift <= logical => Some(PageSize::zip(512 << shift, logical)),
            _ => None,
        }
    }
}

/// How large a space's pages are, and how each is framed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PageSize {
    /// In the file.
    pub physical: usize,
    /// In memory.
    pub logical: usize,
    /// ROW_FORMAT=COMPRESSED.
    pub zip: bool,
    /// MariaDB's frame, with one checksum at the very end.
    pub full_crc32: bool,
}

impl PageSize {
    pub const fn plain(size: usize) -> Self {
        Self { physical: size, logical: size, zip: false, full_crc32: false }
    }

    pub const fn zip(physical: usize, logical: usize) -> Self {
        Self { physical, logical, zip: true, full_crc32: false }
    }

    pub const fn full_crc32(size: usize) -> Self {
        Self { full_crc32: true, ..Self::plain(size) }
    }

    /// Every size that a lone page can show, the likeliest first. A compressed page does not show its logical size.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        let zip = [8192, 4096, 16384, 2048, 1024].map(|physical| Self::zip(physical, 16384));
        let whole = [16384, 4096, 8192, 32768, 65536].map(|size| [Self::plain(size), Self::full_crc32(size)]);
        whole.into_iter().flatten().chain(zip)
    }

    pub fn extent_pages(self) -> usize {
        ((1 << 20) / self.logical).max(64)
    }

    fn descriptor_size(self) -> usize {
        XDES_BITMAP + self.extent_pages() / 4
    }

    /// The page whose extent descriptors cover this one.
    pub fn descriptor_page(self, number: u32) -> u32 {
        number - number % self.physical as u32
    }

    /// Where page 0 keeps the encrypted tablespace key.
    pub fn encryption_offset(self) -> usize {
        XDES_ARR_OFFSET + self.descriptor_size() * (self.physical / self.extent_pages())
    }

    /// Where page 0 keeps the number of the SDI's root page.
    pub fn sdi_root_offset(self) -> usize {
        self.encryption_offset() + ENCRYPTION_INFO_SIZE + 4
    }
}

impl Page<'_> {
    /// On the TRX_SYS page: the two extents where each page is written before it is written in its place.
    pub fn doublewrite_blocks(self, size: PageSize) -> [Range<u32>; 2] {
        let at = size.physical - TRX_SYS_DOUBLEWRITE_MAGIC;
        let pages = if self.u32(at) == TRX_SYS_DOUBLEWRITE_MAGIC_N { size.extent_pages() as u32 } else { 0 };
        // A block is a whole extent, and never the first.
        let block = |first: u32| match first != 0 && first.is_multiple_of(size.extent_pages() as u32) {
            true => first..first.saturating_add(pages),
            false => 0..0,
        };
        [block(self.u32(at + 4)), block(self.u32(at + 8))]
    }

    /// On a descriptor page: whether a page that it covers is free. Each has two bits, of which the first counts.
    pub fn marks_free(self, size: PageSize, number: u32) -> bool {
        let covered = number as usize % size.physical;
        let (extent, within) = (covered / size.extent_pages(), covered % size.extent_pages());
        let byte = self.u8(XDES_ARR_OFFSET + extent * size.descriptor_size() + XDES_BITMAP + within / 4);
        byte >> (within % 4 * 2) & 1 != 0
    }

    /// On an inode page: whether a segment holds this page singly, outside its whole extents.
    pub fn lists_fragment(self, size: PageSize, number: u32) -> bool {
        let slots = size.extent_pages() / 2;
        let inode_size = FSEG_FRAG_ARR + slots * 4;
        let inodes = (FSEG_ARR_OFFSET..size.physical - FIL_PAGE_DATA_END - inode_size).step_by(inode_size);
        let mut in_use = inodes.filter(|inode| self.u64(*inode) != 0);
        in_use.any(|inode| (0..slots).any(|slot| self.u32(inode + FSEG_FRAG_ARR + slot * 4) == number))
    }
}
