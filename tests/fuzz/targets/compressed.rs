//! Compressed pages. For ROW_FORMAT=COMPRESSED the input is deflated here, so that changes get past zlib's checksum.

#![no_main]

use flate2::{Compress, Compression, FlushCompress};
use ibdinspect_fuzz::forge::{NO_CHECKSUM, put};
use ibdinspect_fuzz::{fixture, write};

const PAGE: usize = 16 << 10;
const PAGE_DATA: usize = 94;

/// The input is three lengths, the header, the description of the fields, the records, the page's end, and the log.
fn zip_page(mut input: &[u8]) -> Option<Vec<u8>> {
    let lengths = input.split_off(..6)?;
    let mut page = Vec::with_capacity(4 * PAGE);
    page.extend(input.split_off(..PAGE_DATA)?);
    let [description, records, end] =
        [0, 2, 4].map(|at| input.split_off(..u16::from_be_bytes([lengths[at], lengths[at + 1]]).into()));
    let mut zlib = Compress::new(Compression::none(), true);
    zlib.compress_vec(description?, &mut page, FlushCompress::Full).ok()?;
    zlib.compress_vec(records?, &mut page, FlushCompress::Finish).ok()?;
    page.extend(input);
    page.resize(PAGE.checked_sub(end?.len()).filter(|len| *len > PAGE_DATA)?, 0);
    page.extend(end?);
    put(&mut page, 0, NO_CHECKSUM);
    Some(page)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, input)) = input.split_first() else { return };
    let mut file = fixture("tables/member.ibd").unwrap();
    file.truncate(PAGE);
    let page = if choice % 2 == 0 {
        // The flags of a file with KEY_BLOCK_SIZE = 16.
        file[57] |= 5 << 1;
        put(&mut file, 0, NO_CHECKSUM);
        zip_page(input)
    } else {
        Some(input.to_vec())
    };
    file.extend(page.unwrap_or_default());
    file.resize(2 * PAGE, 0);
    put(&mut file, PAGE + 4, 1u32.to_be_bytes());
    file.copy_within(34..38, PAGE + 34);
    if let Some(plain) = ibdinspect::fuzzing::page(&write("t.ibd", &file), None, 1) {
        assert_eq!(plain.len(), PAGE);
    }
});
