//! MariaDB's pages: each checksum, compression and encryption, and the records of instant ALTER.

#![no_main]

const COMMANDS: &[&str] = &[
    "dump t.ibd --format jsonl --meta --salvage",
    "check t.ibd --format jsonl --indexes",
    "recover t.ibd --format table --salvage --limit 20",
    "dump t.ibd --format sql --ddl",
    "hexdump t.ibd --format table",
    "history t.ibd --format table",
    "dump t.ibd --format table --hex --dropped --limit 5",
    "pages t.ibd --format jsonl",
    "carve t.ibd --format jsonl",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| ibdinspect_fuzz::fuzz_table(input, COMMANDS));
