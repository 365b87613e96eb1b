//! Secondary indexes: their entries, their check, and the rows that they give back. And the order of keys in any index.

use std::collections::BTreeSet;
use std::fs;
use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::common::*;
use crate::rows::comparable;

const SERVERS: [&str; 3] = ["9.7", "5.7", "11.8"];

/// Each server's tables, with its own answer for every index.
static ANSWERS: LazyLock<Vec<(String, Vec<u8>)>> = LazyLock::new(|| files_in("indexes/answers.tar.xz"));

fn files_in(archive: &str) -> Vec<(String, Vec<u8>)> {
    let folder = unpacked(archive);
    let files = walkdir::WalkDir::new(folder.path("")).into_iter().map(|entry| entry.unwrap().into_path());
    let read = |file: std::path::PathBuf| {
        let name = file.strip_prefix(folder.path("")).unwrap().to_str().unwrap().replace('\\', "/");
        (name, fs::read(file).unwrap())
    };
    files.filter(|file| file.is_file()).map(read).collect()
}

/// A folder with those of a server's files whose names start so.
pub fn tables(server: &str, start: &str) -> Scratch {
    let files = ANSWERS.iter().filter_map(|(name, bytes)| Some((name.strip_prefix(server)?.strip_prefix('/')?, bytes)));
    files
        .filter(|(name, _)| name.starts_with(start))
        .fold(Scratch::new(), |folder, (name, bytes)| folder.and(name, bytes))
}

fn lines_of(folder: &Scratch, name: &str) -> Vec<Value> {
    json_lines(&fs::read(folder.path(name)).unwrap())
}

/// Changes one page of a file, and leaves its checksum to `change`.
pub fn change_page(folder: &Scratch, name: &str, number: usize, change: impl FnOnce(&mut [u8])) {
    let mut file = fs::read(folder.path(name)).unwrap();
    change(page_mut(&mut file, number));
    fs::write(folder.path(name), file).unwrap();
}

/// The page and origin of each record that `dump` prints with these arguments.
fn places(folder: &Scratch, arguments: &str) -> Vec<(usize, usize)> {
    let number = |row: &Value, key: &str| row["_record"][key].as_u64().unwrap() as usize;
    let rows = folder.run(&format!("dump {arguments} --meta --format jsonl")).exits(0).rows();
    rows.iter().map(|row| (number(row, "page"), number(row, "offset"))).collect()
}

fn findings(folder: &Scratch, arguments: &str) -> Vec<Value> {
    let run = folder.run(&format!("check {arguments} --format jsonl"));
    let rows = run.rows();
    run.exits(i32::from(!rows.is_empty()));
    rows
}

#[test]
fn entries_equal_the_servers_by_force_index() {
    for server in SERVERS {
        let folder = tables(server, "");
        let is_of_index = |case: &&Value| case["command"].as_array().unwrap().contains(&json!("--index"));
        let cases = lines_of(&folder, "cases.jsonl");
        let cases: Vec<&Value> = cases.iter().filter(is_of_index).collect();
        assert!(cases.len() > 20, "{server}");
        for case in cases {
            let command = case["command"].as_array().unwrap().iter().map(|word| word.as_str().unwrap());
            let rows = run_with(&folder.path(""), command.chain(["--format", "jsonl"])).exits(0).rows();
            let answer = case.get("rows").unwrap_or(&case["must"]).as_str().unwrap();
            assert_eq!(comparable(rows), comparable(lines_of(&folder, answer)), "{server}: {}", case["name"]);
        }
    }
}

#[test]
fn healthy_indexes_give_no_finding() {
    for server in SERVERS {
        tables(server, "").run("check . --indexes").exits(0).says("nothing is wrong");
    }
    tables("9.7", "computed").run("check computed.ibd --indexes").says("`tags` of `computed` is multi-valued");
}

#[test]
fn spatial_fulltext_and_unknown_indexes_are_refused_by_name() {
    for server in SERVERS {
        let folder = tables(server, "special");
        folder.run("dump special.ibd --index place").exits(2).says("`place` is a SPATIAL index");
        folder.run("dump special.ibd --index words").exits(2).says("`words` is a FULLTEXT index");
        folder.run("dump special.ibd --index other").exits(2).says("has no index `other`").says("PRIMARY");
    }
}

#[test]
fn hexdump_and_hex_take_entries_apart() {
    let folder = tables("9.7", "computed");
    // The first entry is the dearest row's, with the price's bytes as they are: a descending key only sorts otherwise.
    let taken_apart = folder.run("dump computed.ibd --index down --hex --limit 1").exits(0).text();
    let price = taken_apart.lines().find(|line| line.contains(" price ")).unwrap();
    assert!(
        taken_apart.contains("index entry") && price.contains("80 00 01 32") && price.ends_with("1.50"),
        "{taken_apart}"
    );

    let (page, _) = places(&folder, "computed.ibd --index down")[0];
    let parts =
        folder.run(&format!("hexdump computed.ibd --page {page} --format jsonl")).exits(0).says("`down`").rows();
    let names = parts.iter().filter(|part| part["field"] == "name").map(|part| part["value"].as_str().unwrap());
    assert_eq!(names.collect::<Vec<_>>(), ["APPLE", "Pear", "pear"]);
}

#[test]
fn a_changed_entry_is_named_with_the_one_that_is_missing() {
    for server in ["9.7", "5.7"] {
        let folder = tables(server, "orders");
        // The greatest entry of `code` is row 1's, 4999. One more keeps the order.
        let (page, origin) = *places(&folder, "orders.ibd --index code").last().unwrap();
        change_page(&folder, "orders.ibd", page, |page| {
            page[origin + 3] += 1;
            seal(page);
        });
        assert!(findings(&folder, "orders.ibd").is_empty());
        let found = findings(&folder, "orders.ibd --indexes");
        let [left_over, missing] = &found[..] else { panic!("{found:?}") };
        assert_eq!((&left_over["kind"], &left_over["page"]), (&json!("index"), &json!(page)));
        let says =
            |finding: &Value, words: [&str; 3]| words.map(|word| finding["message"].as_str().unwrap().contains(word));
        assert_eq!(says(left_over, ["index `code`", "left over", "(code, id) = (5000, 1)"]), [true; 3], "{left_over}");
        assert_eq!(says(missing, ["index `code`", "missing", "(code, id) = (4999, 1)"]), [true; 3], "{missing}");
    }
}

#[test]
fn changes_in_the_change_buffer_are_no_corruption() {
    let folder = unpacked("indexes/verdicts.tar.xz");
    folder.run("check buffered.ibd --indexes").exits(0).says("waiting in the change buffer");
    // The server added two rows, and their entries are not in this file.
    assert_eq!(folder.run("dump buffered.ibd --format jsonl").exits(0).rows().len(), 3002);
    assert_eq!(
        folder.run("dump buffered.ibd --index a --format jsonl").exits(1).says("change buffer").rows().len(),
        3000
    );
}

#[test]
fn salvage_rebuilds_the_indexed_columns_of_a_lost_leaf() {
    for server in SERVERS {
        let folder = tables(server, "orders");
        let (rows, places) = (lines_of(&folder, "orders.rows.jsonl"), places(&folder, "orders.ibd"));
        let leaf = places[places.len() / 2].0;
        change_page(&folder, "orders.ibd", leaf, |page| page.fill(0));
        let run = folder.run("dump orders.ibd --salvage --format jsonl").exits(1);
        let (salvaged, mut lost_keys) = (run.rows(), Vec::new());
        assert_eq!(salvaged.len(), rows.len(), "{server}");
        for ((mut got, mut row), (page, _)) in salvaged.into_iter().zip(rows).zip(places) {
            if page == leaf {
                let mark = got.as_object_mut().unwrap().shift_remove("_unverified").unwrap();
                // The index holds six characters of `note`, which are the whole of a shorter value and of no other.
                let is_cut = row["note"].as_str().is_some_and(|note| note.chars().count() >= 6);
                assert_eq!(
                    ["`filler`", "`note`"].map(|name| mark.as_str().unwrap().contains(name)),
                    [true, is_cut],
                    "{mark}"
                );
                row["filler"] = Value::Null;
                if is_cut {
                    row["note"] = Value::Null;
                }
                lost_keys.push(format!("id = {}", row["id"]));
            }
            assert_eq!(got, row, "{server}");
        }
        run.says(&format!("give back {} lost rows", lost_keys.len())).says(&format!(": {}\n", lost_keys.join(", ")));
    }
}

/// `fixtures/indexes/make-verdicts` made each fault, and asked MySQL 9.7.
#[test]
fn check_finds_each_fault_that_check_table_finds() {
    let folder = unpacked("indexes/verdicts.tar.xz");
    let verdicts = lines_of(&folder, "verdicts.jsonl");
    assert!(verdicts.len() >= 15);
    for verdict in verdicts {
        let table = verdict["table"].as_str().unwrap();
        let found = findings(&folder, &format!("{table}.ibd --indexes"));
        let kinds: BTreeSet<&str> = found.iter().map(|finding| finding["kind"].as_str().unwrap()).collect();
        let wanted: &[&str] = match table {
            "sound_numbers" | "sound_words" => &[],
            "shared_heap_number" => &["record_chain"],
            "shared_value" => &["off_page"],
            "deleted_entry" => &["index"],
            "disorder_in_index" => &["index", "order"],
            _ => &["order"],
        };
        assert_eq!(Vec::from_iter(kinds), wanted, "{table}: {found:?}");
        // CHECK TABLE misses these two.
        let passes = wanted.is_empty() || table.starts_with("shared_");
        assert_eq!(verdict["said"] == json!(["OK"]), passes, "{verdict}");
        if !table.contains("index") && !table.contains("entry") {
            assert_eq!(findings(&folder, &format!("{table}.ibd")), found, "{table} without --indexes");
        }
    }
}
