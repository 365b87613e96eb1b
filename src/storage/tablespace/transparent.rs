//! Transparent page compression: COMPRESSION='zlib' or 'lz4' (os/file.cc).

use crate::format::page::{FIL_PAGE_DATA, FIL_PAGE_TYPE, Page, put_u16};

// These take the place of FIL_PAGE_FILE_FLUSH_LSN, which no checksum covers.
pub(super) const FIL_PAGE_VERSION: usize = 26;
const FIL_PAGE_ALGORITHM_V1: usize = 27;
pub(super) const FIL_PAGE_ORIGINAL_TYPE_V1: usize = 28;
const FIL_PAGE_ORIGINAL_SIZE_V1: usize = 30;
pub(super) const FIL_PAGE_COMPRESS_SIZE_V1: usize = 32;

pub(super) fn inflate(stored: &[u8]) -> Option<Vec<u8>> {
    let page = Page(stored);
    let compressed = page.slice(FIL_PAGE_DATA, page.u16(FIL_PAGE_COMPRESS_SIZE_V1).into())?;
    if usize::from(page.u16(FIL_PAGE_ORIGINAL_SIZE_V1)) + FIL_PAGE_DATA != stored.len() {
        return None;
    }
    let mut plain = stored.to_vec();
    let body = &mut plain[FIL_PAGE_DATA..];
    let inflated = match page.u8(FIL_PAGE_ALGORITHM_V1) {
        1 => {
            let mut zlib = flate2::Decompress::new(true);
            zlib.decompress(compressed, body, flate2::FlushDecompress::Finish).ok()?;
            zlib.total_out() as usize
        }
        2 => lz4_flex::block::decompress_into(compressed, body).ok()?,
        _ => return None,
    };
    put_u16(&mut plain, FIL_PAGE_TYPE, page.u16(FIL_PAGE_ORIGINAL_TYPE_V1));
    (inflated + FIL_PAGE_DATA == plain.len()).then_some(plain)
}
