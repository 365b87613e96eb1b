//! Changed pages of the server's dictionary: the SYS_ tables of `ibdata1`, and `mysql.ibd`.

#![no_main]

const COMMANDS: &[&str] = &[
    "tables DATA --format jsonl",
    "dump DATA --table TABLE --format sql --ddl --limit 20",
    "ddl DATA --table TABLE",
    "check DATA --table TABLE --format jsonl",
    "dump DATA --format sql --ddl --limit 5",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| ibdinspect_fuzz::directory::fuzz(input, COMMANDS));
