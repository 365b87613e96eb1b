//! Which key holds the rows, against the tables of real servers in `fixtures/clustered-key`.

use std::fs;

use serde_json::Value;

use crate::common::{Scratch, json_lines, unpacked};

fn sorted(mut rows: Vec<Value>) -> Vec<Value> {
    rows.sort_by_key(Value::to_string);
    rows
}

/// The server may have listed the rows in the order of another key.
fn assert_rows(tables: &Scratch, table: &str, arguments: &str) {
    let expected = json_lines(&fs::read(tables.path(&format!("{table}.rows.jsonl"))).unwrap());
    let rows = tables.run(&format!("dump {arguments} --format jsonl")).exits(0).rows();
    assert_eq!(sorted(rows), sorted(expected), "{arguments}");
}

#[test]
fn the_lowest_index_id_tells_where_an_alter_has_moved_the_key() {
    let tables = unpacked("clustered-key/tables.tar.xz");
    assert_rows(&tables, "9.7/rekeyed", "9.7/rekeyed.ibd");
    assert_rows(&tables, "9.7/rekeyed_parts", "9.7/rekeyed_parts#p#p0.ibd 9.7/rekeyed_parts#p#p1.ibd");
}

#[test]
fn each_server_has_its_own_rule_for_points_blobs_hashes_and_periods() {
    let tables = unpacked("clustered-key/tables.tar.xz");
    for (server, count) in [("5.7", 9), ("10.11", 15)] {
        let files = fs::read_dir(tables.path(server)).unwrap().map(|entry| entry.unwrap().file_name());
        let names: Vec<_> =
            files.filter_map(|file| Some(format!("{server}/{}", file.to_str()?.strip_suffix(".frm")?))).collect();
        assert_eq!(names.len(), count);
        for table in names {
            assert_rows(&tables, &table, &format!("{table}.ibd"));
            assert_rows(&tables, &table, &format!("{table}.ibd --dict {table}.create.sql"));
        }
    }
}
