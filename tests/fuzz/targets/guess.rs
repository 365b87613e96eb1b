//! Changed pages of a table with no definition, and the account of a definition that does not fit them.

#![no_main]

const COMMANDS: &[&str] = &[
    "ddl t.ibd --guess --format jsonl",
    "dump t.ibd --guess --format jsonl --limit 5",
    "recover t.ibd --guess --format table --limit 5",
    "dump t.ibd --dict t.sql --format jsonl --limit 5",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| ibdinspect_fuzz::fuzz_table(input, COMMANDS));
