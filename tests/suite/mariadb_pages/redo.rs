//! Killed servers, with a log in each format: whole, encrypted and broken.

use std::fs;

use serde_json::Value;

use crate::common::*;

const PLAIN: [&str; 2] = ["blocks", "ring"];
const ENCRYPTED: [&str; 3] = ["blocks-encrypted", "ring-encrypted", "ring-encrypted-early"];

struct Crashes(Scratch);

impl Crashes {
    fn new() -> Self {
        Self(unpacked("mariadb-pages/crashes.tar.xz"))
    }

    fn dump(&self, form: &str, table: &str, flags: &str) -> Run {
        self.0.run(&format!("dump {form}/data --table shop/{table} --format jsonl {flags}"))
    }

    fn rows(&self, form: &str, table: &str) -> Vec<Value> {
        json_lines(&fs::read(self.0.path(&format!("{form}/{table}.rows.jsonl"))).unwrap())
    }

    /// The log, and where in it the first off-page value lies, which is among the last things written.
    fn log(&self, form: &str) -> (Vec<u8>, usize) {
        let log = fs::read(self.0.path(&format!("{form}/data/ib_logfile0"))).unwrap();
        let at = log.windows(15).position(|bytes| bytes == b"long long long ").unwrap();
        (log, at)
    }

    fn dump_with_log(&self, form: &str, log: &[u8]) -> Run {
        fs::write(self.0.path(&format!("{form}/data/ib_logfile0")), log).unwrap();
        self.dump(form, "redundant", "")
    }
}

#[test]
fn tables_come_out_as_the_server_recovers_them() {
    let crashes = Crashes::new();
    let plain = PLAIN.map(|form| ["dynamic", "redundant", "zipped", "packed", "renamed"].map(|table| (form, table)));
    let encrypted = ENCRYPTED.map(|form| [(form, "dynamic"), (form, "renamed")]);
    for (form, table) in plain.into_iter().flatten().chain(encrypted.into_iter().flatten()) {
        let run = crashes.dump(form, table, &format!("--keyring {form}/keys.txt")).exits(0).says("redo log");
        assert_eq!(run.rows(), crashes.rows(form, table), "{form}: {table}");
    }
    crashes.dump("ring", "dropped", "").exits(2);
    assert_eq!(crashes.dump("ring", "redundant", "--as-stored").rows().len(), 1);
}

#[test]
fn an_encrypted_log_without_its_key_is_a_finding() {
    let crashes = Crashes::new();
    for form in ENCRYPTED {
        for flags in ["", "--keyring ring/keys.txt"] {
            crashes.0.run(&format!("tables {form}/data {flags}")).exits(1).says("redo log is encrypted").says("stale");
        }
    }
}

#[test]
fn a_broken_log_is_applied_as_far_as_it_is_whole() {
    let crashes = Crashes::new();
    for form in PLAIN {
        let (log, at) = crashes.log(form);
        let mut garbled = log.clone();
        garbled[at] ^= 1;
        for (broken, words) in [(&garbled[..], "garbled"), (&log[..at + 100], "cut short")] {
            let rows = crashes.dump_with_log(form, broken).exits(1).says(words).says("stale").rows();
            assert_eq!(rows[0]["v"], "from before the checkpoint");
            assert_eq!(rows[1..], crashes.rows(form, "redundant")[1..], "{form}: {words}");
        }
        let mut headless = log.clone();
        headless[100] ^= 1;
        let stored = crashes.dump(form, "redundant", "--as-stored").rows();
        assert_eq!(crashes.dump_with_log(form, &headless).exits(1).says("header").rows(), stored);
        assert_ne!(stored, crashes.rows(form, "redundant"));
    }
}

#[test]
fn logs_lists_the_records_by_the_servers_names() {
    let crashes = Crashes::new();
    for form in PLAIN {
        let records =
            crashes.0.run(&format!("logs {form}/data --keyring {form}/keys.txt --format jsonl")).exits(0).rows();
        let count = |name: &str| records.iter().filter(|record| record["type"] == name).count();
        for name in ["FILE_RENAME", "FILE_DELETE", "INSERT_REUSE_DYNAMIC", "DELETE_ROW_FORMAT_REDUNDANT"] {
            assert!(count(name) > 0, "{form}: {name}");
        }
        // The other server took a checkpoint half way through its work.
        if form == "ring" {
            assert_eq!(count("FILE_CREATE"), 1);
            // Each of the REDUNDANT table's 290 rows went into two indexes.
            assert!(count("INSERT_HEAP_REDUNDANT") >= 580);
        }
        assert!(records.is_sorted_by_key(|record| record["lsn"].as_u64()));
    }
}
