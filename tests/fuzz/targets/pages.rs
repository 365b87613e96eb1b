//! Changed pages and records behind valid checksums and zlib, through every command that reads a tablespace.

#![no_main]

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
    "check t.ibd --format table --indexes",
    "report t.ibd",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| ibdinspect_fuzz::fuzz_table(input, COMMANDS));
