//! `dump` and `hexdump`: the server's rows, and how each is stored.

use std::fs;

use serde_json::{Value, json};

use crate::built::{Record, one_leaf};
use crate::common::*;

fn each(rows: &[Value], pointer: &str) -> Value {
    rows.iter().map(|row| row.pointer(pointer).cloned().unwrap_or_default()).collect()
}

#[test]
fn every_fixture_gives_the_servers_rows() {
    let mut count = 0;
    for folder in ["tables", "storage", "legacy", "page-4k", "page-64k", "general", "general-5.7"] {
        for case in expected(&format!("{folder}/cases.jsonl")) {
            let words = case["command"].as_array().unwrap().iter().map(|word| word.as_str().unwrap());
            let rows = run_with(&fixture(folder), words.chain(["--format", "jsonl"])).exits(0).rows();
            let wanted = expected(&format!("{folder}/{}", case["rows"].as_str().unwrap()));
            assert_eq!(comparable(rows), comparable(wanted), "{folder}/{}", case["name"]);
            count += 1;
        }
    }
    assert!(count > 50);
}

#[test]
fn a_create_table_finds_the_root_among_pages_of_one_kibibyte() {
    let rows = run("dump page-4k/tiny.ibd --dict page-4k/tiny.create.sql --format jsonl --meta").exits(0).rows();
    assert_eq!(each(&rows, "/_record/page"), json!([6, 6]));
    assert_eq!(each(&rows, "/word"), each(&expected("page-4k/tiny.rows.jsonl"), "/word"));
}

/// The values in order, with 1.0 as 1: the server's rows were saved by Python.
pub fn comparable(rows: Vec<Value>) -> Vec<Vec<(String, String)>> {
    let text = |value: &Value| match value.as_f64() {
        Some(number) if value.is_f64() => number.to_string(),
        _ => value.to_string(),
    };
    rows.iter()
        .map(|row| row.as_object().unwrap().iter().map(|(key, value)| (key.clone(), text(value))).collect())
        .collect()
}

#[test]
fn each_record_shows_its_version_and_its_dropped_values() {
    let rows = run("dump tables/member.ibd --meta --dropped --format json").exits(0).rows();
    let rows = rows[0].as_array().unwrap();
    assert_eq!(each(rows, "/_record/version"), json!([0, 0, 1, 2]));
    assert_eq!(each(rows, "/_record/layout"), json!(["plain", "plain", "versioned", "versioned"]));
    assert_eq!(each(rows, "/_record/defaulted"), json!([["age"], ["age"], [], []]));
    assert_eq!(each(rows, "/_dropped/email"), json!(["may@example.com", "sw@example.com", "cool@example.com", null]));
}

/// No server that these tests can start writes such records, so they are built from bytes.
#[test]
fn first_generation_records_are_read_by_their_field_count() {
    let mut sdi: Value = serde_json::from_slice(&bytes_of("tables/member.sdi.json")).unwrap();
    let table = &mut sdi[1]["object"]["dd_object"];
    table["se_private_data"] = "instant_col=1;".into();
    let columns = table["columns"].as_array_mut().unwrap();
    columns.pop();
    for (column, private) in columns.iter_mut().zip(["", "default_null=1;", "default=80000019;", "", ""]) {
        column["se_private_data"] = format!("{private}table_id=1065;").into();
    }
    let file = one_leaf(&[
        Record::row(&[], 0, 1, b""),
        Record::row(&[2, 0, 4], 0x80, 2, b"sw"),
        Record::row(&[4, 0, 5], 0x80, 3, b"cool\x80\0\0\x64"),
        Record::row(&[0b11, 5], 0x80, 4, b""),
    ]);
    let folder = Scratch::with("t.ibd", file).and("t.json", sdi.to_string());
    let rows = folder.run("dump t.ibd --dict t.json --meta --format jsonl").exits(0).rows();
    assert_eq!(each(&rows, "/name"), json!([null, "sw", "cool", null]));
    assert_eq!(each(&rows, "/age"), json!([25, 25, 100, null]));
    assert_eq!(each(&rows, "/_record/layout"), json!(["plain", "instant", "instant", "instant"]));
    assert_eq!(each(&rows, "/_record/fields"), json!([3, 4, 5, 5]));
    let steps = folder.run("history t.ibd --dict t.json --format jsonl").exits(0).rows();
    assert_eq!(each(&steps, "/rows"), json!([1, 1, 2]));
}

#[test]
fn a_record_that_does_not_fit_is_reported_and_never_printed() {
    let file = one_leaf(&[
        Record::row(&[2, 0, 2], 0x40, 1, b"ok\x80\0\0\x07"),
        Record::row(&[2, 0, 9], 0x40, 2, b"no\x80\0\0\x07"),
    ]);
    let run = Scratch::with("t.ibd", file)
        .run("dump t.ibd --format jsonl")
        .exits(1)
        .says("page 4, offset 163")
        .says("row version 9");
    assert_eq!(run.rows(), [json!({"id": 1, "name": "ok", "age": 7})]);
}

#[test]
fn columns_limit_and_time_zone_narrow_the_rows() {
    let run = run("dump tables/korean.ibd --columns joined,번호 --limit 1 --time-zone Asia/Seoul --format jsonl");
    assert_eq!(run.exits(0).text(), "{\"joined\":\"2024-07-02 00:00:00\",\"번호\":1}\n");
}

#[test]
fn partitions_come_in_their_own_order() {
    let run = run("dump tables/ranges#p#p2.ibd tables/ranges#p#p0.ibd tables/ranges#p#p1.ibd --format jsonl");
    assert_eq!(run.exits(0).rows(), expected("tables/ranges.rows.jsonl"));
}

#[test]
fn hex_accounts_for_every_byte_of_the_records() {
    for (table, heap_start) in [("member", 120), ("record_format_demo", 120), ("redundant_versions", 125)] {
        let file = fs::read(fixture(&format!("tables/{table}.ibd"))).unwrap();
        let mut shown = 0;
        for line in run(&format!("dump tables/{table}.ibd --hex")).exits(0).text().lines() {
            let Some(at) = line.get(..8).and_then(|offset| usize::from_str_radix(offset, 16).ok()) else { continue };
            let bytes = hex::decode(line[10..].split("  ").next().unwrap().replace(' ', "")).unwrap();
            assert_eq!(bytes, file[at..at + bytes.len()]);
            shown += bytes.len();
        }
        let number = |at: usize| usize::from(u16::from_be_bytes([file[4 * PAGE + at], file[4 * PAGE + at + 1]]));
        assert_eq!(shown, number(40) - heap_start - number(46), "{table}");
    }
}

#[test]
fn hexdump_has_each_version_in_the_margin() {
    let text = run("hexdump tables/member.ibd").exits(0).text();
    let margins: Vec<&str> = text.lines().filter_map(|line| line.get(78..)).flat_map(str::split_whitespace).collect();
    assert_eq!(margins, ["v0", "v0", "v1", "v2"]);
}

#[test]
fn bad_input_names_the_file_and_the_cause() {
    let folder = Scratch::with("empty.ibd", "")
        .and("text.ibd", "no tablespace\n".repeat(9000))
        .and("folder/file", "")
        .and("broken.json", "[{\"type\": 1,")
        .and("member.ibd", bytes_of("tables/member.ibd"))
        .and("t1.ibd", bytes_of("tables/t1.ibd"))
        .and("member.sql", bytes_of("tables/member.create.sql"))
        .and("orders.ibd", bytes_of("legacy/orders.ibd"))
        .and("other.frm", bytes_of("legacy/once_searchable.frm"))
        .and("locked.ibd", bytes_of("storage/encrypted_zip.ibd"))
        .and("pool.ibd", bytes_of("general/pool.ibd"))
        .and("ib_logfile0", [1; 4096]);
    for (arguments, file, cause) in [
        ("absent.ibd", "absent.ibd", "Check the path"),
        ("empty.ibd", "empty.ibd", "empty"),
        ("text.ibd", "text.ibd", "not an InnoDB tablespace"),
        ("folder", "folder", "a folder"),
        ("member.ibd --dict broken.json", "broken.json", "JSON"),
        ("member.ibd --dict t1.ibd", "t1.ibd", "does not fit"),
        ("member.ibd --dict member.sql", "member.sql", "instant"),
        ("member.ibd --columns nope", "nope", "id, name, age"),
        ("orders.ibd", "orders.ibd", "--dict"),
        ("orders.ibd --dict other.frm", "other.frm", "does not fit"),
        ("locked.ibd", "locked.ibd", "INNODBKey-"),
        ("pool.ibd", "pool.ibd", "second"),
        ("ib_logfile0", "ib_logfile0", "a redo log"),
    ] {
        assert_eq!(folder.run(&format!("dump {arguments}")).exits(2).says(file).says(cause).text(), "");
    }
}

#[test]
fn a_dictionary_saved_on_windows_reads_like_a_clean_one() {
    let text =
        format!("\u{feff}{}", fs::read_to_string(fixture("tables/member.sdi.json")).unwrap().replace('\n', "\r\n"));
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for saved in [text.into_bytes(), utf16] {
        let folder = Scratch::with("t.json", saved).and("t.ibd", bytes_of("tables/member.ibd"));
        assert_eq!(
            folder.run("dump t.ibd --dict t.json --format jsonl").exits(0).rows(),
            expected("tables/member.rows.jsonl")
        );
    }
}
