//! Keyrings of both kinds, `.cfp` files, the key on page 0, and encrypted pages.

#![no_main]

use ibdinspect_fuzz::{fixture, heading, patched, write};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, name, rest)) = heading(input) else { return };
    let real = fixture("storage/keyring.json").unwrap();
    let (keyring, transfer, patches): (&[u8], &[u8], &[u8]) = match choice % 3 {
        0 => (rest, &[], &[]),
        1 => (&[], rest, &[]),
        _ => (&real, &[], rest),
    };
    let Some(file) = patched(name, patches, false) else { return };
    write("t.cfp", transfer);
    ibdinspect::fuzzing::page(&write("t.ibd", &file), Some(&write("t.keyring", keyring)), 4);
});
