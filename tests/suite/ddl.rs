//! `ddl` against what real servers printed for the tables in `fixtures/ddl`.

use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::cargo::cargo_bin_cmd;
use serde_json::{Value, json};

/// The table of which the server's own statement loses bytes.
const UNPRINTABLE: &str = "unprintable";

fn fixture(path: &str) -> PathBuf {
    crate::common::fixture("ddl").join(path)
}

fn ddl(file: &Path) -> String {
    String::from_utf8(cargo_bin_cmd!().arg("ddl").arg(file).assert().success().get_output().stdout.clone()).unwrap()
}

/// The exit status, and all that was printed, for a file of this content.
fn ddl_of(name: &str, content: &[u8]) -> (Option<i32>, String) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), content).unwrap();
    let output = cargo_bin_cmd!().arg("ddl").arg(folder.path().join(name)).output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

fn assert_refused((status, message): (Option<i32>, String), expected: &str) {
    assert_eq!(status, Some(2), "{message}");
    assert!(message.contains(expected), "{message}");
}

/// `ddl` of a dictionary with one value of its table replaced.
fn with_value(table: &str, pointer: &str, value: Value) -> (Option<i32>, String) {
    let text = fs::read(fixture(&format!("current/{table}.json"))).unwrap();
    let mut document: Value = serde_json::from_slice(&text).unwrap();
    *document.pointer_mut(&format!("/1/object/dd_object{pointer}")).unwrap() = value;
    ddl_of("t.json", document.to_string().as_bytes())
}

/// `ddl` of a .frm with the first run of some bytes replaced by as many others.
fn with_bytes(table: &str, old: &[u8], new: &[u8]) -> (Option<i32>, String) {
    let mut bytes = fs::read(fixture(&format!("legacy/{table}.frm"))).unwrap();
    let at = bytes.windows(old.len()).position(|run| run == old).unwrap();
    bytes[at..at + old.len()].copy_from_slice(new);
    ddl_of("t.frm", &bytes)
}

/// Compares every definition in the folder with the statement beside it, and returns their count.
fn compare_with_server(folder: &str, extension: &str) -> usize {
    let files = fs::read_dir(fixture(folder)).unwrap().map(|entry| entry.unwrap().path());
    let definitions: Vec<PathBuf> = files
        .filter(|file| file.extension().unwrap() == extension && file.file_stem().unwrap() != UNPRINTABLE)
        .collect();
    for file in &definitions {
        assert_eq!(ddl(file), fs::read_to_string(file.with_extension("create.sql")).unwrap(), "{}", file.display());
    }
    definitions.len()
}

#[test]
fn a_dictionary_prints_as_mysql_9_shows_it() {
    assert_eq!(compare_with_server("current", "json"), 30);
}

#[test]
fn a_frm_prints_as_mysql_5_7_shows_it() {
    assert_eq!(compare_with_server("legacy", "frm"), 23);
}

#[test]
fn keeps_what_the_server_prints_as_question_marks() {
    for file in [format!("current/{UNPRINTABLE}.json"), format!("legacy/{UNPRINTABLE}.frm")] {
        let statement = ddl(&fixture(&file));
        for declared in ["enum('😀','b')", "DEFAULT 0x00FF27", "DEFAULT 0xF09F9880", "(_binary 0xFF)", "'😀'))"] {
            assert!(statement.contains(declared), "no {declared} in {statement}");
        }
    }
}

#[test]
fn names_the_column_or_index_that_no_server_would_write() {
    for (table, pointer, value, expected) in [
        ("numbers", "/columns/0/type", json!(99), "column `a`"),
        ("numbers", "/columns/1/collation_id", json!(2000), "column `b`: collation 2000"),
        ("numbers", "/columns/15/numeric_scale", json!(31), "DECIMAL(65,31)"),
        ("numbers", "/columns/19/char_length", json!(65), "BIT(65)"),
        ("moments", "/columns/5/char_length", json!(27), "7 decimals"),
        ("strings", "/columns/16/elements", json!([]), "an ENUM of 0 members"),
        ("altered", "/columns/0/se_private_data", json!("version_added=256;"), "version_added=256"),
        ("strings", "/columns/10/options", json!("column_format=3;"), "column `k`: it has Percona"),
        ("indexes", "/indexes/1/elements/0/column_opx", json!(500), "index `u`"),
    ] {
        assert_refused(with_value(table, pointer, value), expected);
    }
}

#[test]
fn a_forged_expression_stays_quoted_text() {
    let (_, statement) = with_value("computed", "/columns/3/generation_expression", json!("1)); DROP TABLE t; --"));
    assert!(statement.contains("AS (UNREADABLE '1)); DROP TABLE t; --') VIRTUAL"), "{statement}");
}

#[test]
fn a_comment_need_not_be_utf8() {
    let (status, statement) = with_bytes("quoting", b"*/ --", b"caf\xe9!");
    assert_eq!(status, Some(0));
    assert!(statement.contains("COMMENT 'caf?!'"), "{statement}");
}

#[test]
fn names_what_is_no_innodb_table_of_mysql() {
    assert_refused(ddl_of("v.frm", b"TYPE=VIEW\nquery=select 1 AS `1`\n"), "view");
    assert_refused(with_value("parent", "/engine", json!("MyISAM")), "MyISAM");
}

#[test]
fn takes_a_definition_out_of_markdown() {
    let statement = fs::read_to_string(fixture("current/by_range.create.sql")).unwrap();
    let bare = statement.trim_end().trim_end_matches(';');
    for text in [
        format!("```sql\n{statement}```"),
        format!("Here's the table (it won't open):\n\n```\n{bare}\n```\n\nDoes `id` matter? Use it as it is.\n"),
        format!("# Schema\r\n\r\n  ~~~~ mysql\r\n{bare}\r\n  ~~~~\r\n```\nmysql> it's broken\n```\n"),
        format!("Create a table (like this):\n```{bare}```\n"),
        // Here the fence is a value in a script.
        format!("{statement}INSERT INTO notes VALUES ('\n```\nCREATE TABLE other (a INT)\n```\n');"),
    ] {
        assert_eq!(ddl_of("t.txt", text.as_bytes()), ddl_of("t.sql", statement.as_bytes()), "{text}");
    }
}

#[test]
fn names_a_packed_definition() {
    assert_refused(
        ddl_of("schema.sql.gz", b"\x1F\x8B\x08\x08\x01\x02\x03\x04\x02\x03a-long-name-for-the-schema.sql\0"),
        "gzip",
    );
}
