//! Changed doublewrite copies, beside torn pages that need them.

#![no_main]

const COMMANDS: &[&str] = &[
    "dump DATA --table TABLE --format jsonl --limit 200",
    "logs DATA --format jsonl",
    "check DATA --table TABLE --format table",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| ibdinspect_fuzz::directory::fuzz(input, COMMANDS));
