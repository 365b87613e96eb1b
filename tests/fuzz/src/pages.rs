//! Patches laid over a tablespace's pages, behind their checksums and their compression.

use flate2::{Compress, Compression, Decompress, FlushCompress, FlushDecompress};

use crate::forge::{self, put};

const PAGE_DATA: usize = 94;
const FIL_PAGE_TYPE: usize = 24;
const INDEX_TYPES: [u16; 2] = [17855, 17853];
/// What a full flush leaves in a zlib stream.
const FLUSH_MARK: [u8; 4] = [0, 0, 0xFF, 0xFF];

/// How the pages of a file are stored.
#[derive(Clone, Copy)]
pub struct Format {
    pub size: usize,
    is_zip: bool,
    is_full_crc32: bool,
}

fn page_type(page: &[u8]) -> u16 {
    u16::from_be_bytes([page[FIL_PAGE_TYPE], page[FIL_PAGE_TYPE + 1]])
}

impl Format {
    pub fn of(first_page: &[u8]) -> Self {
        let flags = u16::from_be_bytes([first_page[56], first_page[57]]);
        let (is_full_crc32, zip) = ((0x13..0x18).contains(&(flags & 0x1F)), flags >> 1 & 15);
        let shift = if is_full_crc32 { flags & 15 } else { [zip, flags >> 6 & 15, 5].into_iter().find(|shift| *shift > 0).unwrap() };
        Self { size: 512 << shift, is_zip: zip > 0 && !is_full_crc32, is_full_crc32 }
    }

    /// Lays bytes over a page, and makes it sound again. An index page of ROW_FORMAT=COMPRESSED is inflated for that,
    /// if `is_inside`.
    pub fn patch(self, page: &mut [u8], at: usize, bytes: &[u8], is_inside: bool) {
        let lay = |target: &mut [u8]| put(target, at % target.len(), &bytes[..bytes.len().min(target.len() - at % target.len())]);
        match (self.is_zip && is_inside && INDEX_TYPES.contains(&page_type(page))).then(|| Inflated::of(page)).flatten() {
            Some(mut inflated) => {
                lay(&mut inflated.bytes);
                inflated.deflate_into(page);
            }
            None => lay(page),
        }
        self.seal(page);
    }

    fn seal(self, page: &mut [u8]) {
        let trailer = page.len() - 8;
        if self.is_zip {
            return put(page, 0, forge::NO_CHECKSUM);
        }
        if !self.is_full_crc32 {
            let sum = crc_fast::crc32_iscsi(&page[4..26]) ^ crc_fast::crc32_iscsi(&page[38..trailer]);
            page.copy_within(20..24, trailer + 4);
            return [0, trailer].into_iter().for_each(|at| put(page, at, sum.to_be_bytes()));
        }
        // A compressed page gives its size in its type, and an encrypted one has its trailer encrypted too.
        let end = page_type(page).checked_sub(0x8000).map_or(page.len(), |size| usize::from(size) * 256).clamp(256, page.len());
        if end == page.len() && page[..4] == [0; 4] {
            page.copy_within(20..24, trailer);
        }
        crate::put_final_crc(&mut page[..end]);
    }
}

/// A compressed index page as its header, the description of its fields, its records, and all that follows the stream.
struct Inflated {
    bytes: Vec<u8>,
    description_end: usize,
    records_end: usize,
}

impl Inflated {
    fn of(page: &[u8]) -> Option<Self> {
        let cut = PAGE_DATA + page[PAGE_DATA..].windows(4).position(|bytes| bytes == FLUSH_MARK)? + 4;
        let (mut zlib, mut bytes) = (Decompress::new(true), Vec::with_capacity(1 << 17));
        bytes.extend(&page[..PAGE_DATA]);
        zlib.decompress_vec(&page[PAGE_DATA..cut], &mut bytes, FlushDecompress::Sync).ok()?;
        let description_end = bytes.len();
        zlib.decompress_vec(&page[cut..], &mut bytes, FlushDecompress::Sync).ok()?;
        let records_end = bytes.len();
        bytes.extend(&page[PAGE_DATA + zlib.total_in() as usize..]);
        Some(Self { bytes, description_end, records_end })
    }

    /// The log of changes follows the stream, and the directory ends the page. The longest gap between them gives way.
    fn deflate_into(&self, page: &mut [u8]) {
        let (mut zlib, mut packed) = (Compress::new(Compression::default(), true), Vec::with_capacity(1 << 17));
        packed.extend(&self.bytes[..PAGE_DATA]);
        zlib.compress_vec(&self.bytes[PAGE_DATA..self.description_end], &mut packed, FlushCompress::Full).unwrap();
        zlib.compress_vec(&self.bytes[self.description_end..self.records_end], &mut packed, FlushCompress::Finish).unwrap();
        let rest = &self.bytes[self.records_end..];
        let gap = rest.split(|byte| *byte != 0).max_by_key(|zeros| zeros.len()).unwrap_or(rest);
        let (log, end) = rest.split_at(gap.as_ptr().addr() - rest.as_ptr().addr());
        let end = &end[gap.len()..];
        packed.extend(log);
        packed.resize(page.len() - end.len(), 0);
        page.copy_from_slice(&[&packed, end].concat());
    }
}

/// A tablespace with patches laid over it. A patch is a page number, an offset and a length, two bytes each, and then
/// its bytes. With `is_inside`, a page that was compressed or encrypted whole is first replaced by the plain one.
pub fn patched(name: &str, mut patches: &[u8], is_inside: bool) -> Option<Vec<u8>> {
    let mut file = crate::fixture(name).filter(|file| name.ends_with(".ibd") && file.len() >= 1024)?;
    let (format, path) = (Format::of(&file), crate::fixture_path(name)?);
    let count = Some(file.len() / format.size).filter(|count| *count > 0)?;
    let mut is_plain = vec![!is_inside || format.is_zip; count];
    while let Some(head) = patches.split_off(..6) {
        let [number, at, len] = [0, 2, 4].map(|at| usize::from(u16::from_be_bytes([head[at], head[at + 1]])));
        let (number, bytes) = (number % count, patches.split_off(..len.min(patches.len()))?);
        let page = &mut file[number * format.size..][..format.size];
        let is_wrapped = matches!(page_type(page), 14..=17 | 0x8000..) || (format.is_full_crc32 && page[..4] != [0; 4]);
        if !std::mem::replace(&mut is_plain[number], true) && is_wrapped {
            let plain = ibdinspect::fuzzing::page(&path, crate::keyring_beside(&path).as_deref(), number as u32);
            plain.filter(|plain| plain.len() == page.len()).inspect(|plain| page.copy_from_slice(plain));
            put(page, 0, [0; 4]);
        }
        format.patch(page, at, bytes, is_inside);
    }
    Some(file)
}
