//! What MariaDB wraps round a page when it encrypts or compresses it (fil/fil0crypt.cc, fil/fil0pagecompress.cc).
//!
//! In both of its formats the page's number, links and LSN stay readable. A page is compressed first, header and
//! all, and the result is encrypted.

use std::ops::Range;

use super::fsp::PageSize;
use super::*;

/// In the older format: which version of the key encrypted the page, and the checksum of the encrypted bytes.
const FIL_PAGE_KEY_VERSION: usize = FIL_PAGE_FILE_FLUSH_LSN;
const FIL_PAGE_CRYPT_CHECKSUM: usize = FIL_PAGE_KEY_VERSION + 4;
const FIL_PAGE_FCRC32_KEY_VERSION: usize = 0;
const FIL_PAGE_FCRC32_DATA: usize = FIL_PAGE_TYPE + 2;
const FCRC32_CHECKSUM_SIZE: usize = 4;
/// Set in the type of a compressed `full_crc32` page. The other bits give its stored size, in units of 256 bytes.
const FCRC32_COMPRESSED: u16 = 0x8000;
const CRYPT_MAGIC: &[u8] = b"s\x0e\x0cREt";

/// What page 0 of a space that is or was encrypted keeps after its extent descriptors.
pub(crate) struct CryptData {
    /// Random bytes which, encrypted with the key from the key file, are the key of the pages.
    pub seed: [u8; 16],
    pub key_id: u32,
}

impl CryptData {
    /// The magic is followed by a scheme, the seed's length, the seed, the oldest key version and the key's id.
    pub fn read(first: Page<'_>, size: PageSize) -> Option<Self> {
        let fields = first.0.get(size.encryption_offset() + FIL_PAGE_DATA..)?.strip_prefix(CRYPT_MAGIC)?;
        let (seed, rest) = fields.get(2..)?.split_first_chunk()?;
        Some(Self { seed: *seed, key_id: Page(rest).u32(4) })
    }
}

/// A stored page, seen as MariaDB's wrapping.
#[derive(Clone, Copy)]
pub(crate) struct Wrapped<'a> {
    pub page: Page<'a>,
    pub size: PageSize,
}

impl<'a> Wrapped<'a> {
    /// 0 for a page that is not encrypted. In the older format other things use the place too.
    pub fn key_version(self) -> u32 {
        match self.page.page_type() {
            _ if self.size.full_crc32 => self.page.u32(FIL_PAGE_FCRC32_KEY_VERSION),
            types::PAGE_COMPRESSED | types::FSP_HDR | types::RTREE => 0,
            _ => self.page.u32(FIL_PAGE_KEY_VERSION),
        }
    }

    pub fn is_packed(self) -> bool {
        match self.page.page_type() {
            page_type if self.size.full_crc32 => page_type & 0xFF00 == FCRC32_COMPRESSED,
            page_type => {
                !self.size.zip && matches!(page_type, types::PAGE_COMPRESSED | types::PAGE_COMPRESSED_ENCRYPTED)
            }
        }
    }

    /// The part of a `full_crc32` page that was written, which ends in its checksum.
    fn written(self) -> usize {
        if self.is_packed() { usize::from(self.page.u8(FIL_PAGE_TYPE + 1)) << 8 } else { self.page.0.len() }
    }

    /// Whether the stored bytes pass the checksum that needs no key.
    pub fn has_outer_checksum(self) -> bool {
        if self.size.full_crc32 {
            let written = self.page.0.get(..self.written()).filter(|written| written.len() > FIL_PAGE_DATA);
            return written.is_some_and(|written| checksum::is_full_crc32(Page(written)));
        }
        // The older format's sum of a compressed page covers bytes that are not written.
        self.is_packed() || checksum::crc32(self.page, self.size.zip) == Some(self.page.u32(FIL_PAGE_CRYPT_CHECKSUM))
    }

    /// The bytes that encryption changes.
    pub fn encrypted(self) -> Range<usize> {
        match self.is_packed() {
            _ if self.size.full_crc32 => FIL_PAGE_FCRC32_DATA..self.written().saturating_sub(FCRC32_CHECKSUM_SIZE),
            true => self.older_stream(),
            false => FIL_PAGE_DATA..self.page.0.len().saturating_sub(FIL_PAGE_DATA_END),
        }
    }

    /// The older format gives the stream's length, and after that the algorithm if encryption has taken its place.
    fn older_stream(self) -> Range<usize> {
        let start = FIL_PAGE_DATA + if self.page.page_type() == types::PAGE_COMPRESSED { 2 } else { 4 };
        start..start + usize::from(self.page.u16(FIL_PAGE_DATA))
    }

    /// The page that a compressed one holds.
    pub fn unpack(self) -> Option<Vec<u8>> {
        let is_same_page =
            |inner: &[u8]| Page(inner).number() == self.page.number() && Page(inner).lsn() == self.page.lsn();
        if !self.size.full_crc32 {
            let stream = self.page.0.get(self.older_stream())?;
            return packed::unpack(stream, stream, self.size.physical, is_same_page);
        }
        // The stream is padded. For algorithms that cannot find its end, a last byte gives the low byte of its length.
        let padded = self.page.0.get(self.encrypted())?;
        let (low_byte, before) = padded.split_last()?;
        let padding = usize::from(low_byte.wrapping_neg());
        let exact = before.get(..before.len().saturating_sub(padding))?;
        packed::unpack(padded, exact, self.size.physical, is_same_page)
    }
}
