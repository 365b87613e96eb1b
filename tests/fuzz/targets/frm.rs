//! `.frm` files, on through `ddl`, `columns`, `plan` and the layout of records.

#![no_main]

use ibdinspect_fuzz::{fixture, heading, run, write};

const COMMANDS: &[&str] = &[
    "ddl t.frm",
    "columns t.frm --format jsonl",
    "dump t.ibd --format sql --ddl --limit 5",
    "plan t.frm --file t.sql --format table",
    "tables t.frm --format table",
];
const ALTER: &[u8] = b"ALTER TABLE t ADD x INT FIRST, ADD KEY (x); ALTER TABLE t CONVERT TO CHARSET utf16";

/// Most of a `.frm` is zeros, so in the input 0xFD and a byte stand for sixteen times that many.
fn expanded(mut input: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    while let Some(&byte) = input.split_off_first() {
        match (byte == 0xFD).then(|| input.split_off_first()).flatten() {
            Some(&count @ 1..) => file.resize(file.len() + 16 * usize::from(count), 0),
            _ => file.push(byte),
        }
    }
    file
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, name, frm)) = heading(input) else { return };
    write("t.frm", &expanded(frm));
    write("t.sql", ALTER);
    if COMMANDS[choice % COMMANDS.len()].contains("t.ibd") {
        write("t.ibd", &fixture(name).unwrap_or_default());
    }
    run(COMMANDS, choice);
});
