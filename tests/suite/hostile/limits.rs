//! Input past each limit of docs/limits.md is refused with its cause, and what a server writes is not.

use serde_json::{Value, json};

use super::forge::{self, put};
use super::{member_dictionary, member_with};
use crate::common::{PAGE, Run, Scratch, bytes_of, page_mut};

const BLOB: u16 = 10;

fn run_on_dictionary(command: &str, change: impl FnOnce(&mut Value)) -> Run {
    let mut dictionary = member_dictionary();
    change(&mut dictionary["dd_object"]);
    Scratch::with("t.json", dictionary.to_string()).run(&format!("{command} t.json"))
}

/// Adds copies of a list's first item.
fn lengthen(list: &mut Value, count: usize) {
    let copies = vec![list[0].clone(); count];
    list.as_array_mut().unwrap().extend(copies);
}

#[test]
fn a_dictionary_past_a_limit_is_refused() {
    let refused = |change: fn(&mut Value), words: &str| drop(run_on_dictionary("ddl", change).exits(2).says(words));
    refused(|table| table["columns"] = vec![0; 4097].into(), "4097 columns");
    refused(|table| lengthen(&mut table["indexes"], 256), "more than 256 indexes");
    refused(|table| lengthen(&mut table["indexes"][0]["elements"], 64), "more than 64 parts");
    refused(|table| table["partitions"] = vec![json!({"name": "p"}); 8193].into(), "at most 8192 partitions");
    refused(|table| table["columns"][0]["name"] = "n".repeat(513).into(), "more than 512 bytes");
    refused(|table| table["schema_ref"] = "n".repeat(513).into(), "more than 512 bytes");
    refused(
        |table| table["columns"][1]["se_private_data"] = format!("default={};", "00".repeat(65_536)).into(),
        "default has more than 65535 bytes",
    );
}

#[test]
fn history_refuses_more_instant_columns_than_a_record_holds() {
    let widen = |table: &mut Value| {
        lengthen(&mut table["columns"], 1100);
        table["se_private_data"] = "instant_col=1;".into();
    };
    run_on_dictionary("history", widen).exits(2).says("1023 fields");
}

#[test]
fn a_long_cell_does_not_widen_the_other_rows() {
    let long = "x".repeat(50_000);
    let run = run_on_dictionary("columns", |table| table["columns"][1]["column_type_utf8"] = long.clone().into());
    let text = run.exits(0).text();
    assert!(text.contains(&long) && text.len() < 2 * long.len());
}

#[test]
fn json_is_limited_by_its_values_and_not_by_the_commas_in_its_strings() {
    let many = format!("[{}0]", "0,".repeat(2_000_000));
    Scratch::with("t.ibd", member_with(&many)).run("sdi t.ibd").exits(2).says("more than 2000000 values");
    run_on_dictionary("tables", |table| table["comment"] = many.into()).exits(0);
    Scratch::with("t.json", "[".repeat(1000)).run("ddl t.json").exits(2).says("nests more than 32 deep");
}

#[test]
fn a_dictionary_is_inflated_no_further_than_it_says_or_may() {
    for (claimed, words) in [(129 << 20, "inflates to over 128 MiB"), (100, "does not inflate")] {
        let mut file = bytes_of("tables/member.ibd");
        forge::set_deflated_dictionary(&mut file, &forge::deflated(&[b' '; 1 << 20]), claimed);
        Scratch::with("t.ibd", file).run("dump t.ibd").exits(2).says(words);
    }
}

#[test]
fn a_keyring_too_large_is_not_parsed() {
    let scratch = Scratch::with("k", "[".repeat(9 << 20)).and("t.ibd", bytes_of("tables/member.ibd"));
    scratch.run("dump t.ibd --keyring k").exits(2).says("larger than 8 MiB");
}

/// One row of `t (id INT PRIMARY KEY, v ... NOT NULL)`, with its value on a chain of pages that starts at page 1.
fn with_off_page_value(sql_type: &str, value: &[u8], change: impl FnOnce(&mut Vec<u8>)) -> Scratch {
    let mut file = bytes_of("tables/member.ibd");
    let reference = forge::chain(&mut file, BLOB, value);
    let data = [&[0x80, 0, 0, 1][..], &[0, 0, 0, 0, 6, 70], &[0x82, 0, 0, 0, 0x8B, 1, 0x10], &reference].concat();
    forge::only_record(page_mut(&mut file, 4), &[20, 0xC0], &data);
    change(&mut file);
    Scratch::with("t.ibd", file).and("t.sql", format!("CREATE TABLE t (id INT PRIMARY KEY, v {sql_type} NOT NULL)"))
}

#[test]
fn the_table_format_gives_only_the_size_of_a_huge_value() {
    let run = with_off_page_value("LONGBLOB", &vec![7; 17 << 20], |_| {}).run("dump t.ibd --dict t.sql").exits(0);
    assert!(run.text().contains("(17825792 bytes: too large"), "{}", run.bytes.len());
}

#[test]
fn a_chain_of_pages_that_loops_ends() {
    // The page holds none of the value's bytes, and is its own successor.
    let scratch = with_off_page_value("LONGBLOB", b"value", |file| put(file, PAGE + 38, [0, 0, 0, 0, 0, 0, 0, 1]));
    scratch.run("dump t.ibd --dict t.sql").exits(1).says("link in a loop");
}

#[test]
fn binary_json_is_read_as_deep_as_the_server_allows_and_not_without_end() {
    let nested = |depth: usize| {
        let wrap =
            |inner: Vec<u8>, _| [&[1, 0][..], &(inner.len() as u16 + 7).to_le_bytes(), &[2, 7, 0], &inner].concat();
        let document = [vec![2], (1..depth).fold(vec![0, 0, 4, 0], wrap)].concat();
        with_off_page_value("JSON", &document, |_| {}).run("dump t.ibd --dict t.sql --format tsv")
    };
    assert_eq!(nested(100).exits(0).text(), format!("1\t{}{}\n", "[".repeat(100), "]".repeat(100)));
    nested(5000).exits(1).says("nested more than 200 deep");
}

#[test]
fn a_tree_too_high_is_reported() {
    let mut file = bytes_of("tables/three_levels.ibd");
    put(page_mut(&mut file, 4), 64, 200u16.to_be_bytes());
    forge::waive_checksum(page_mut(&mut file, 4));
    Scratch::with("t.ibd", file).run("dump t.ibd --limit 1").exits(1).says("over 200 levels");
}

fn ddl_of(clauses: &str) -> Run {
    Scratch::with("t.sql", format!("CREATE TABLE t (a INT{clauses})")).run("ddl t.sql")
}

/// MySQL 9.7 runs both.
#[test]
fn sql_that_a_server_takes_is_read() {
    ddl_of(&format!(", CHECK ({}a > 0{})", "(".repeat(30_000), ")".repeat(30_000))).exits(0);
    assert_eq!(ddl_of(&", CHECK (a > 0)".repeat(3000)).exits(0).text().matches("CONSTRAINT").count(), 3000);
}

#[test]
fn sql_past_a_limit_is_refused() {
    ddl_of(&", KEY (a)".repeat(257)).exits(2).says("more than 256 indexes");
    ddl_of(&format!(", KEY (a{})", ", a".repeat(64))).exits(2).says("more than 64 parts");
    ddl_of(&format!(", b ENUM ('a'{})", ", 'a'".repeat(65_536))).exits(2).says("more than 65536 items");
    ddl_of(&format!(", CHECK (a <> '{}')", "x".repeat(2 << 20))).exits(2).says("the definition of `t` is too large");
}

#[test]
fn a_short_script_cannot_copy_a_table_without_end() {
    let model = format!("CREATE TABLE t (a INT CHECK (a <> '{}'));", "x".repeat(1 << 20));
    let copies: String = (0..99).map(|number| format!("CREATE TABLE t{number} LIKE t;")).collect();
    Scratch::with("t.sql", model + &copies).run("tables t.sql").exits(2).says("more than 2000000 columns and keys");
}
