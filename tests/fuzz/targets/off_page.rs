//! Off-page values: a reference, then patches for the BLOB, LOB, ZBLOB or ZLOB pages that it leads to.

#![no_main]

use ibdinspect_fuzz::{heading, patched, write};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((_, name, rest)) = heading(input) else { return };
    let Some((reference, patches)) = rest.split_first_chunk::<20>() else { return };
    let Some(file) = patched(name, patches, false) else { return };
    if let Some(value) = ibdinspect::fuzzing::off_page_value(&write("t.ibd", &file), reference) {
        assert_eq!((value.len() as u32).to_be_bytes(), reference[16..]);
    }
});
