//! Scripts of CREATE and ALTER TABLE, as definitions and on through `plan`.

#![no_main]

use ibdinspect_fuzz::{fixture, heading, run, write};

const COMMANDS: &[&str] = &[
    "plan t.given --file t.sql --format table",
    "plan t.given --file t.sql --format jsonl --server 5.7",
    "plan t.given --file t.sql --format jsonl --server 8.0.20",
    "ddl t.sql",
    "columns t.sql --format jsonl",
    "dump t.given --dict t.sql --format jsonl --limit 5",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, name, script)) = heading(input) else { return };
    write("t.sql", script);
    write("t.given", &fixture(name).unwrap_or_default());
    run(COMMANDS, choice);
});
