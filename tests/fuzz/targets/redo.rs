//! Changed redo logs of MySQL and MariaDB, behind valid checksums, replayed on their tables.

#![no_main]

const COMMANDS: &[&str] = &[
    "dump DATA --table TABLE --format jsonl --limit 200",
    "logs DATA --format jsonl",
    "logs DATA --table TABLE --format table",
    "check DATA --table TABLE --format jsonl",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| ibdinspect_fuzz::directory::fuzz(input, COMMANDS));
