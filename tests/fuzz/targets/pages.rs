//! Changed pages and records behind valid checksums, through every command that reads a tablespace.

#![no_main]

use ibdinspect_fuzz::{fixture, heading, patched, run, write};

const COMMANDS: &[&str] = &[
    "dump t.ibd --format jsonl --meta --dropped",
    "recover t.ibd --format jsonl --meta --salvage",
    "check t.ibd --format jsonl --deny-dropped-data",
    "hexdump t.ibd --format table",
    "dump t.ibd --format table --hex --salvage --limit 20",
    "history t.ibd --format table",
    "carve t.ibd --format jsonl",
    "dump t.ibd --format sql --ddl --salvage",
    "dump t.ibd --format table --dropped --meta --limit 50",
    "dump t.ibd --format csv --time-zone +09:00",
    "dump t.ibd --format tsv --dict t.sql",
    "recover t.ibd --format table --hex --limit 20",
    "hexdump t.ibd --format jsonl --page 3",
    "pages t.ibd --format table --summary",
    "pages t.ibd --format jsonl --page 4",
    "carve t.ibd --format jsonl --dict t.sql --salvage",
    "carve t.ibd --format sql --dict t.sql --deleted",
    "sdi t.ibd --format json",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, name, patches)) = heading(input) else { return };
    let Some(file) = patched(name, patches, choice < 128) else { return };
    write("t.ibd", &file);
    let stem = name.split(['.', '#']).next().unwrap_or(name);
    write("t.frm", &fixture(&format!("{stem}.frm")).unwrap_or_default());
    write("t.sql", &fixture(&format!("{stem}.create.sql")).unwrap_or_default());
    run(COMMANDS, choice);
});
