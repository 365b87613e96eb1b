//! The checksums that MySQL has written since 5.0 (buf/checksum.cc), and MariaDB's `full_crc32`.

use std::ops::Range;

use crc_fast::crc32_iscsi;

use super::*;

/// What `innodb_checksum_algorithm = none` writes.
pub(crate) const NO_CHECKSUM: u32 = 0xDEAD_BEEF;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Algorithm {
    Crc32,
    FullCrc32,
    Innodb,
    None,
}

impl Algorithm {
    pub fn name(self) -> &'static str {
        match self {
            Self::Crc32 => "crc32",
            Self::FullCrc32 => "full_crc32",
            Self::Innodb => "innodb",
            Self::None => "none",
        }
    }
}

/// Whether the two ends of an uncompressed page come from different writes.
pub(crate) fn is_torn(page: Page<'_>) -> bool {
    page.u32(FIL_PAGE_LSN + 4) != page.u32(page.0.len().wrapping_sub(4))
}

/// The same for `full_crc32`, where the LSN comes before the checksum.
pub(crate) fn is_torn_full_crc32(page: Page<'_>) -> bool {
    page.u32(FIL_PAGE_LSN + 4) != page.u32(page.0.len().wrapping_sub(FIL_PAGE_DATA_END))
}

/// The parts of a page that its checksum covers.
fn covered(page: Page<'_>) -> Option<[Range<usize>; 2]> {
    let trailer_at = page.0.len().checked_sub(FIL_PAGE_DATA_END).filter(|at| *at > FIL_PAGE_DATA)?;
    Some([FIL_PAGE_OFFSET..FIL_PAGE_FILE_FLUSH_LSN, FIL_PAGE_DATA..trailer_at])
}

fn covered_zip(page: Page<'_>) -> Option<[Range<usize>; 3]> {
    page.0.get(FIL_PAGE_DATA)?;
    Some([FIL_PAGE_OFFSET..FIL_PAGE_LSN, FIL_PAGE_TYPE..FIL_PAGE_TYPE + 2, FIL_PAGE_SPACE_ID..page.0.len()])
}

/// The `crc32` checksum that a page should have.
pub(crate) fn crc32(page: Page<'_>, is_zip: bool) -> Option<u32> {
    let sum = |covered: &[Range<usize>]| covered.iter().fold(0, |sum, range| sum ^ crc32_iscsi(&page.0[range.clone()]));
    Some(if is_zip { sum(&covered_zip(page)?) } else { sum(&covered(page)?) })
}

/// The algorithm by which an uncompressed page is sound.
pub(crate) fn verify(page: Page<'_>) -> Option<Algorithm> {
    let covered = covered(page)?;
    let (stored, trailer) = (page.u32(FIL_PAGE_CHECKSUM), page.u32(covered[1].end));
    if is_torn(page) || (stored == 0 && page.is_blank()) {
        None
    } else if stored == NO_CHECKSUM && trailer == NO_CHECKSUM {
        Some(Algorithm::None)
    } else if stored == trailer && crc32_matches(page, &covered) {
        Some(Algorithm::Crc32)
    } else {
        let trailer_fits = trailer == fold(&page.0[..FIL_PAGE_FILE_FLUSH_LSN]) || trailer == page.u32(FIL_PAGE_LSN);
        let sum = || covered.into_iter().fold(0u32, |sum, range| sum.wrapping_add(fold(&page.0[range])));
        (trailer_fits && stored == sum()).then_some(Algorithm::Innodb)
    }
}

/// The same for a page of ROW_FORMAT=COMPRESSED, which has no trailer.
pub(crate) fn verify_zip(page: Page<'_>) -> Option<Algorithm> {
    let covered = covered_zip(page)?;
    let stored = page.u32(FIL_PAGE_CHECKSUM);
    if stored == NO_CHECKSUM {
        return Some(Algorithm::None);
    }
    if stored == 0 && page.is_blank() {
        return None;
    }
    if crc32_matches(page, &covered) {
        return Some(Algorithm::Crc32);
    }
    let mut adler = adler2::Adler32::from_checksum(0);
    covered.into_iter().for_each(|range| adler.write_slice(&page.0[range]));
    // This sum starts from zero, so it would pass a page that is zeros but for its LSN.
    (stored != 0 && stored == adler.checksum()).then_some(Algorithm::Innodb)
}

fn crc32_matches(page: Page<'_>, covered: &[Range<usize>]) -> bool {
    let matches = |crc: &dyn Fn(Range<usize>) -> u32| {
        covered.iter().fold(0, |sum, range| sum ^ crc(range.clone())) == page.u32(FIL_PAGE_CHECKSUM)
    };
    matches(&|range| crc32_iscsi(&page.0[range])) || matches(&|range| big_endian_crc32(page.0, range))
}

/// Before 5.7.9, big-endian machines fed each aligned word to the CRC in reverse.
fn big_endian_crc32(page: &[u8], range: Range<usize>) -> u32 {
    let mut bytes = page[range.clone()].to_vec();
    let unaligned = (range.start.next_multiple_of(8) - range.start).min(bytes.len());
    bytes[unaligned..].chunks_exact_mut(8).for_each(<[u8]>::reverse);
    crc32_iscsi(&bytes)
}

/// `ut_fold_binary`.
fn fold(bytes: &[u8]) -> u32 {
    bytes.iter().map(|byte| u32::from(*byte)).fold(0, |sum: u32, byte| {
        (((sum ^ byte ^ 1_653_893_711) << 8).wrapping_add(sum) ^ 1_463_735_687).wrapping_add(byte)
    })
}

/// MariaDB's `full_crc32`: one CRC of everything, in the last four bytes.
pub(crate) fn is_full_crc32(page: Page<'_>) -> bool {
    page.0.split_last_chunk().is_some_and(|(body, sum)| crc32_iscsi(body) == u32::from_be_bytes(*sum))
}
