//! Pages that no server wrote, made from the format alone. The fuzz targets use this file too.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;

const PAGE: usize = 16 << 10;
pub const NO_CHECKSUM: [u8; 4] = 0xDEAD_BEEF_u32.to_be_bytes();
const NO_PAGE: u32 = u32::MAX;
const SDI_ROOT: usize = 3;
const SDI_BLOB: u16 = 18;

pub fn put(bytes: &mut [u8], at: usize, new: impl AsRef<[u8]>) {
    bytes[at..][..new.as_ref().len()].copy_from_slice(new.as_ref());
}

/// Marks an uncompressed page as `innodb_checksum_algorithm = none` does.
pub fn waive_checksum(page: &mut [u8]) {
    let trailer = page.len() - 8;
    put(page, 0, NO_CHECKSUM);
    put(page, trailer, NO_CHECKSUM);
    page.copy_within(20..24, trailer + 4);
}

pub fn deflated(bytes: &[u8]) -> Vec<u8> {
    let mut zlib = ZlibEncoder::new(Vec::new(), Compression::fast());
    zlib.write_all(bytes).unwrap();
    zlib.finish().unwrap()
}

/// Stores a value in a chain of BLOB pages, and returns the reference to it. The chain starts on page 1, which
/// is in use but never read, and goes on past the file's end.
pub fn chain(file: &mut Vec<u8>, page_type: u16, value: &[u8]) -> Vec<u8> {
    // Past the size that page 0 states, only a page with its number and an LSN counts as one.
    let (lsn, space) = (file[16..24].to_vec(), file[34..38].to_vec());
    let mut parts = value.chunks(PAGE - 54).peekable();
    let mut number = 1;
    while let Some(part) = parts.next() {
        let next = if parts.peek().is_some() { (file.len() / PAGE).max(number + 1) as u32 } else { NO_PAGE };
        file.resize(file.len().max((number + 1) * PAGE), 0);
        let page = &mut file[number * PAGE..][..PAGE];
        put(page, 4, (number as u32).to_be_bytes());
        put(page, 16, &lsn);
        put(page, 24, page_type.to_be_bytes());
        put(page, 34, [&space[..], &(part.len() as u32).to_be_bytes(), &next.to_be_bytes(), part].concat());
        waive_checksum(page);
        number = next as usize;
    }
    [&space[..], &1u32.to_be_bytes(), &38u32.to_be_bytes(), &(value.len() as u64).to_be_bytes()].concat()
}

/// Replaces a COMPACT page's records with one: `before` is what lies below its fixed header, in page order.
pub fn only_record(page: &mut [u8], before: &[u8], data: &[u8]) {
    let (origin, end) = (125 + before.len() as u16, page.len());
    // Directory slots, heap top, heap count, free list and garbage; then the count of records.
    put(page, 38, [2, origin + data.len() as u16, 0x8003, 0, 0].map(u16::to_be_bytes).concat());
    put(page, 54, 1u16.to_be_bytes());
    put(page, 97, (origin - 99).to_be_bytes());
    page[107] = 2;
    put(page, 120, [before, &[0, 0, 2 << 3], &112u16.wrapping_sub(origin).to_be_bytes(), data].concat());
    put(page, end - 12, [0, 112, 0, 99]);
    waive_checksum(page);
}

/// Makes one deflated document the whole dictionary (SDI) of a file with 16 KiB pages.
pub fn set_deflated_dictionary(file: &mut Vec<u8>, deflated: &[u8], inflated_len: u32) {
    let is_inline = deflated.len() < PAGE / 2;
    let field = if is_inline { deflated.to_vec() } else { chain(file, SDI_BLOB, deflated) };
    let len = field.len() as u16 | if is_inline { 0x8000 } else { 0xC000 };
    let sizes = [inflated_len, deflated.len() as u32].map(u32::to_be_bytes).concat();
    let data = [&1u32.to_be_bytes()[..], &1u64.to_be_bytes(), &[0; 13], &sizes, &field].concat();
    only_record(&mut file[SDI_ROOT * PAGE..][..PAGE], &len.to_le_bytes(), &data);
}

pub fn set_dictionary(file: &mut Vec<u8>, json: &[u8]) {
    set_deflated_dictionary(file, &deflated(json), json.len() as u32);
}
