//! `tables`, `columns`, `history`, `sdi`, `pages` and `check` on sound files.

use std::fs;

use serde_json::{Value, json};

use crate::common::*;

#[track_caller]
fn assert_has_the_keys_of(ours: &[Value], theirs: &Value) {
    assert_eq!(ours.len(), theirs.as_array().unwrap().len());
    for (ours, theirs) in ours.iter().zip(theirs.as_array().unwrap()) {
        for (key, value) in theirs.as_object().unwrap() {
            let ours = ours[key].as_bool().map_or(ours[key].clone(), |flag| u8::from(flag).into());
            assert_eq!(&ours, value, "{key} of {}", theirs["name"]);
        }
    }
}

#[test]
fn tables_and_columns_equal_the_servers_views() {
    for case in expected("tables/cases.jsonl") {
        let files: Vec<&str> =
            case["command"].as_array().unwrap()[1..].iter().map(|word| word.as_str().unwrap()).collect();
        let views = &expected(&format!("tables/{}.innodb.json", case["name"].as_str().unwrap()))[0];
        let ask = |command: &str, files: &[&str]| {
            run_with(&fixture("tables"), [&[command, "--format", "jsonl"], files].concat()).exits(0).rows()
        };
        assert_has_the_keys_of(&ask("tables", &files), &views["tables"]);
        let mut columns = ask("columns", &files[..1]);
        columns.retain(|column| !column["pos"].is_null());
        let mut theirs = views["columns"].clone();
        for list in [&mut columns, theirs.as_array_mut().unwrap()] {
            list.sort_by_key(|column| column["pos"].as_u64());
        }
        assert_has_the_keys_of(&columns, &theirs);
    }
}

#[test]
fn tables_goes_on_past_an_unreadable_file() {
    let folder =
        Scratch::with("a.ibd", [7; 40_000]).and("b/member.ibd", bytes_of("tables/member.ibd")).and("notes.txt", "x");
    let run = folder.run("tables . --format jsonl").exits(1).says("a.ibd");
    assert!(!run.said.contains("notes.txt"));
    assert_has_the_keys_of(&run.rows(), &json!([{"name": "examples/member", "row_version_limit": 255}]));
}

#[test]
fn columns_reads_rows_of_the_dictionarys_own_table() {
    let rows = r#"[{"name": "!hidden!_dropped_v2_p5_C3", "hidden": "SE", "se_private_data": "physical_pos=5;version_dropped=2;"}]"#;
    let columns = Scratch::with("c.json", rows).run("columns c.json --format jsonl").exits(0).rows();
    assert_has_the_keys_of(
        &columns,
        &json!([{"hidden": "SE", "physical_pos": 5, "version_added": 0, "version_dropped": 2}]),
    );
}

#[test]
fn history_counts_rows_and_dropped_bytes() {
    let versions = json!([
        {"version": 0, "columns": ["id", "name", "email"], "rows": 2, "dropped_bytes": "may@example.comsw@example.com".len()},
        {"version": 1, "added": ["age"], "rows": 1, "dropped_bytes": "cool@example.com".len()},
        {"version": 2, "dropped": ["email"], "columns": ["id", "name", "age"], "rows": 1, "dropped_bytes": 0},
    ]);
    assert_has_the_keys_of(&run("history tables/member.ibd --format jsonl").exits(0).rows(), &versions);
    let uncounted = json!([{"rows": null}, {"added": ["age"]}, {"dropped": ["email"], "dropped_bytes": null}]);
    assert_has_the_keys_of(&run("history tables/member.sdi.json --format jsonl").exits(0).rows(), &uncounted);
}

#[test]
fn sdi_equals_ibd2sdi() {
    assert_eq!(run("sdi tables/member.ibd").exits(0).rows(), expected("tables/member.sdi.json"));
}

#[test]
fn pages_lists_every_page() {
    let pages = run("pages tables/three_levels.ibd --format jsonl").exits(0).rows();
    assert_eq!(pages.len(), fs::metadata(fixture("tables/three_levels.ibd")).unwrap().len() as usize / PAGE);
    let leaves = pages.iter().filter(|page| page["index"] == "PRIMARY" && page["level"] == 0 && page["free"] == false);
    let records: u64 = leaves.map(|page| page["records"].as_u64().unwrap()).sum();
    assert_eq!(records as usize, expected("tables/three_levels.rows.jsonl").len());
}

#[test]
fn check_passes_what_the_servers_wrote() {
    let folders = "tables storage legacy page-4k page-64k general general-5.7 deleted";
    assert!(run(&format!("check {folders} --keyring storage/keyring.json --format jsonl")).exits(0).rows().is_empty());
}

#[test]
fn the_files_of_a_fulltext_index_are_no_damage() {
    assert_eq!(run("check fulltext --format jsonl").exits(0).said, "");
    assert_eq!(run("tables fulltext --format jsonl").exits(0).rows().len(), 1);
    run("dump fulltext/words.ibd").exits(2).says("FULLTEXT");
    run("ddl fulltext/words.ibd").exits(2).says("FULLTEXT");
}

#[test]
fn policies_are_findings() {
    for (policy, kind) in [("--max-row-versions 1", "row_versions"), ("--deny-dropped-data", "dropped_data")] {
        let findings = run(&format!("check tables/member.ibd {policy} --format jsonl")).exits(1).rows();
        assert_has_the_keys_of(&findings, &json!([{"file": "tables/member.ibd", "kind": kind}]));
    }
    run("check tables/member.ibd --max-row-versions 2").exits(0);
    run("check tables/defaults.ibd --deny-dropped-data").exits(0);
}
