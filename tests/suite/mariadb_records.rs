//! MariaDB's instant ALTER in each command. `fixtures/mariadb-records` has the statements.

use std::fs;

use serde_json::{Value, json};

use crate::common::*;
use crate::indexes::change_page;

const FORMATS: [&str; 2] = ["dynamic", "redundant"];
const PARTED: &str = "dynamic/parted#P#p0.ibd dynamic/parted#P#p1.ibd";

fn tables() -> Scratch {
    unpacked("mariadb-records/instant.tar.xz")
}

fn rows_of(folder: &Scratch, table: &str) -> Vec<Value> {
    json_lines(&fs::read(folder.path(&format!("{table}.rows.jsonl"))).unwrap())
}

/// These keys' values, of each object that a command prints.
fn picked(folder: &Scratch, line: &str, pointers: &[&str]) -> Value {
    let rows = folder.run(&format!("{line} --format jsonl")).exits(0).rows();
    rows.iter()
        .map(|row| Value::from_iter(pointers.iter().map(|at| row.pointer(at).cloned().unwrap_or_default())))
        .collect()
}

fn in_hex(text: &str) -> String {
    format!("0x{}", hex::encode(text))
}

#[test]
fn rows_equal_the_servers_by_either_definition() {
    let folder = tables();
    for table in FORMATS.iter().flat_map(|format| {
        ["added", "member", "reordered", "tree", "purged", "marked"].map(|table| format!("{format}/{table}"))
    }) {
        for dict in ["frm", "create.sql"] {
            let run = folder.run(&format!("dump {table}.ibd --dict {table}.{dict} --format jsonl")).exits(0);
            assert_eq!(run.rows(), rows_of(&folder, &table), "{table} by {dict}");
        }
    }
    assert_eq!(
        folder.run(&format!("dump {PARTED} --format jsonl")).exits(0).rows(),
        rows_of(&folder, "dynamic/parted")
    );
}

#[test]
fn dropped_values_are_shown_as_bytes() {
    let folder = tables();
    let emails = ["may@example.com", "sw@example.com", "cool@example.com"].map(in_hex);
    for format in FORMATS {
        let line = format!("dump {format}/member.ibd --dropped --meta");
        assert_eq!(
            picked(&folder, &line, &["/_dropped/field_4", "/_record/fields", "/_record/defaulted"]),
            json!([[emails[0], 5, ["age"]], [emails[1], 5, ["age"]], [emails[2], 6, []], [null, 5, ["age"]]]),
        );
    }
}

#[test]
fn hexdump_and_hex_show_the_metadata_and_each_count_of_fields() {
    let folder = tables();
    for format in FORMATS {
        let text = folder.run(&format!("hexdump {format}/member.ibd")).exits(0).says("shown as stored").text();
        let margins = text.lines().filter_map(|line| Some(line.rsplit_once("|  ")?.1));
        assert_eq!(margins.collect::<Vec<_>>(), ["metadata", "v0", "v0", "6 fields", "v0"], "{format}");

        let parts = picked(&folder, &format!("hexdump {format}/member.ibd"), &["/record", "/field", "/value"]);
        for part in [json!(["metadata", "age", "default 25"]), json!(["metadata", "field map", "10 bytes on page 4"])] {
            assert!(parts.as_array().unwrap().contains(&part), "{part} is not in {parts}");
        }
        // The default is that of the ALTER which added the column, and not the later 99.
        let text = folder.run(&format!("dump {format}/added.ibd --hex")).exits(0).text();
        assert_eq!(text.matches("not stored: default 25").count(), 2, "{text}");
        assert!(text.contains("6 fields, after an instant ALTER"), "{text}");
    }
}

#[test]
fn columns_gives_stored_places_and_invents_no_type() {
    let folder = tables();
    let places = picked(&folder, "columns dynamic/reordered.ibd", &["/name", "/physical_pos"]);
    assert_eq!(places.as_array().unwrap()[..3], [json!(["c", 5]), json!(["a", 3]), json!(["b", 4])]);
    let columns = picked(&folder, "columns dynamic/member.ibd", &["/type", "/physical_pos", "/default"]);
    assert_eq!(
        (&columns[2], &columns[5]),
        (&json!(["int(11)", 5, 25]), &json!(["unknown, of varying length", 4, null]))
    );
}

#[test]
fn history_counts_each_partitions_own_steps() {
    let (folder, keys) = (tables(), ["/fields", "/added", "/dropped", "/rows", "/dropped_bytes"]);
    for format in FORMATS {
        let steps = picked(&folder, &format!("history {format}/member.ibd"), &keys);
        assert_eq!(steps, json!([[5, [], [], 3, 15 + 14], [6, ["age"], ["field_4"], 1, 16]]), "{format}");
    }
    assert_eq!(
        picked(&folder, &format!("history {PARTED}"), &keys),
        json!([[5, [], [], 1, 4], [6, ["c"], ["field_3"], 1, 0], [5, [], [], 1, 0]])
    );
}

#[test]
fn recover_gives_marked_rows_and_says_what_purge_zeroed() {
    let folder = tables();
    for format in FORMATS {
        let rows = picked(
            &folder,
            &format!("recover {format}/marked.ibd --dropped"),
            &["/id", "/b", "/c", "/_dropped/field_3"],
        );
        assert_eq!(rows, json!([[1, 10, 3, in_hex("g1")], [5, 50, 3, in_hex("g5")]]), "{format}");
        let purged = folder.run(&format!("recover {format}/purged.ibd --format jsonl")).exits(0);
        assert!(purged.says("has zeroed 2 records").bytes.is_empty(), "{format}");
    }
}

#[test]
fn check_passes_the_metadata_and_counts_dropped_data() {
    let folder = tables();
    folder.run("check dynamic redundant --indexes").exits(0).says("nothing is wrong");
    let found =
        folder.run("check dynamic/member.ibd --deny-dropped-data --max-row-versions 0 --format jsonl").exits(1).rows();
    assert!(matches!(&found[..], [only] if only["message"].as_str().unwrap().contains("45 bytes")), "{found:?}");
}

#[test]
fn a_lost_root_costs_no_row_and_a_lost_default_is_not_made_up() {
    for format in FORMATS {
        let (folder, file) = (tables(), format!("{format}/tree.ibd"));
        let (rows, dump) = (rows_of(&folder, &format!("{format}/tree")), format!("dump {file} --format jsonl"));
        let sound = fs::read(folder.path(&file)).unwrap();
        change_page(&folder, &file, 3, |root| root.fill(0));
        assert_eq!(folder.run(&dump).exits(1).rows(), rows, "{format}");

        // Only the last ten rows store `late`, and the others' default is on the first leaf.
        fs::write(folder.path(&file), sound).unwrap();
        change_page(&folder, &file, 4, |first_leaf| first_leaf.fill(0));
        assert_eq!(folder.run(&dump).exits(1).says("`late`").rows(), rows[200..], "{format}");
        assert!(folder.run(&format!("check {file}")).exits(1).text().contains("zeroed"));
    }
}
