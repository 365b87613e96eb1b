//! `--guess`, against what the servers of `fixtures/guess` said of their tables.

mod fit;

use std::fs;

use serde_json::Value;

use crate::common::{Run, Scratch, json_lines, unpacked};
use crate::rows::comparable;

fn tables() -> Scratch {
    unpacked("guess/tables.tar.xz")
}

fn server_rows(tables: &Scratch, table: &str) -> Vec<Value> {
    json_lines(&fs::read(tables.path(&format!("{table}.rows.jsonl"))).unwrap())
}

/// Each column's values. The names are lost, so only the order is kept.
fn by_column(rows: &[Value]) -> Vec<Vec<String>> {
    let rows = comparable(rows.to_vec());
    (0..rows[0].len()).map(|at| rows.iter().map(|row| row[at].1.clone()).collect()).collect()
}

fn guessed(tables: &Scratch, line: &str) -> Run {
    tables.run(&format!("{line} --guess")).exits(1).says("the definition is a guess")
}

/// Asserts that every column of the server's is among the guessed ones, but for the ENUMs, whose members are lost.
#[track_caller]
fn assert_found(tables: &Scratch, table: &str, enums: &[usize]) {
    let found = by_column(&guessed(tables, &format!("dump {table}.ibd --format jsonl")).rows());
    let wanted = by_column(&server_rows(tables, table));
    let missing: Vec<usize> = (0..wanted.len()).filter(|at| !found.contains(&wanted[*at])).collect();
    assert_eq!(missing, enums, "{table}");
}

#[test]
fn the_tables_of_applications_come_out_whole() {
    let tables = tables();
    for table in ["posts", "customers", "events", "orders", "order_items"] {
        assert_found(&tables, &format!("mysql/{table}"), &[]);
    }
    assert_found(&tables, "mysql/products", &[11]);
    assert_found(&tables, "mysql/access_log", &[2]);
}

#[test]
fn every_row_format_is_guessed() {
    let tables = tables();
    for (table, format) in [("options", "COMPACT"), ("redundant", "REDUNDANT"), ("sessions", "COMPRESSED")] {
        assert_found(&tables, &format!("mysql/{table}"), &[]);
        assert!(guessed(&tables, &format!("ddl mysql/{table}.ibd")).text().contains(&format!("ROW_FORMAT={format}")));
    }
}

#[test]
fn mariadb_tables_are_guessed_after_an_instant_add_column_too() {
    let tables = tables();
    assert_found(&tables, "mariadb/tickets", &[]);
    assert_found(&tables, "mariadb/postmeta", &[]);
    assert_found(&tables, "mariadb/grown", &[11]);
}

#[test]
fn a_timestamp_that_never_changes_is_not_taken_for_the_end_of_a_name() {
    assert_found(&tables(), "mysql/loaded", &[]);
}

#[test]
fn rows_that_share_their_undo_pages_show_where_the_key_ends() {
    assert_found(&tables(), "mysql/singly", &[]);
}

#[test]
fn bytes_with_no_pattern_stay_one_column() {
    assert_found(&tables(), "mysql/hashed", &[]);
}

#[test]
fn the_partitions_of_a_table_share_one_guess() {
    let tables = tables();
    let run = guessed(&tables, "dump mysql/parted#P#low.ibd mysql/parted#P#high.ibd --format jsonl");
    assert_eq!(by_column(&run.rows()), by_column(&server_rows(&tables, "mysql/parted")));
    tables.run("dump mysql/parted#P#low.ibd mysql/orders.ibd --guess").exits(2).says("not a partition of the same");
}

#[test]
fn the_draft_gives_its_evidence_and_is_taken_by_dict() {
    let tables = tables();
    let draft = guessed(&tables, "ddl mysql/products.ibd").text();
    let line_of = |name: &str| draft.lines().find(|line| line.starts_with(&format!("  `{name}`"))).unwrap();
    assert!(line_of("c2").contains("very likely; e.g. SKU-00001"), "{draft}");
    assert!(line_of("c6").contains("doubtful") && line_of("c6").contains("one value throughout"), "{draft}");
    assert!(line_of("c12").contains("also fits enum"), "{draft}");

    let corrected = draft.replace("`c12` tinyint unsigned", "`c12` enum('new','used','broken')");
    let tables = tables.and("draft.sql", corrected);
    let rows = tables.run("dump mysql/products.ibd --dict draft.sql --format jsonl").exits(0).rows();
    assert_eq!(by_column(&rows), by_column(&server_rows(&tables, "mysql/products")));
}

#[test]
fn text_from_the_file_stays_inside_its_comment() {
    let tables = tables();
    let draft = guessed(&tables, "ddl mysql/awkward.ibd").text();
    assert!(draft.contains("DROP TABLE") && !draft.contains(['\x1b', '\\', '😀']), "{draft}");
    let tables = tables.and("draft.sql", draft);
    let rows = tables.run("dump mysql/awkward.ibd --dict draft.sql --format jsonl").exits(0).rows();
    assert_eq!(by_column(&rows), by_column(&server_rows(&tables, "mysql/awkward")));
}

#[test]
fn a_guess_is_made_only_on_request_and_says_that_it_is_one() {
    let tables = tables();
    tables.run("dump mysql/options.ibd").exits(2).says("--guess");
    for command in ["ddl", "dump --format sql", "recover --format sql"] {
        assert!(guessed(&tables, &format!("{command} mysql/options.ibd")).text().starts_with("-- A GUESS"));
    }
    tables.run("dump mysql/options.ibd --guess --dict mysql/options.create.sql").exits(2).says("Leave one of them out");
    tables.run("dump mysql --guess").exits(2).says("not a folder");
    tables.run("ddl mysql/no_rows.ibd --guess").exits(2).says("no record to go by");
}

#[test]
fn deleted_rows_are_recovered_by_a_guess() {
    let tables = tables();
    let rows = guessed(&tables, "recover deleted/users.ibd --format jsonl").rows();
    assert_eq!(by_column(&rows), by_column(&server_rows(&tables, "deleted/users")[50..]));
}

#[test]
fn carved_pages_are_guessed() {
    let tables = tables();
    let image = [vec![0x55; 5120], fs::read(tables.path("mysql/customers.ibd")).unwrap(), vec![0x55; 999]].concat();
    let tables = tables.and("disk.img", image);
    let rows = guessed(&tables, "carve disk.img --format jsonl").rows();
    assert_eq!(by_column(&rows), by_column(&server_rows(&tables, "mysql/customers")));
}
