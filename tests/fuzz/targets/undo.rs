//! Changed undo logs and rollback segments, through rollback and every look into the past.

#![no_main]

const COMMANDS: &[&str] = &[
    "dump DATA --table TABLE --format jsonl",
    "transactions DATA --format jsonl",
    "dump DATA --table TABLE --versions --format jsonl",
    "dump DATA --table TABLE --before-trx TRX --format csv",
    "undo DATA --trx TRX",
    "transactions DATA --table TABLE --format table",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| ibdinspect_fuzz::directory::fuzz(input, COMMANDS));
