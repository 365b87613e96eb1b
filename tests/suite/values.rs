//! Odd values, and SQL that loads them back. `fixtures/values/make` says what the servers' answers are.

use std::fs;

use crate::common::*;
use crate::rows::comparable;

fn text(folder: &Scratch, name: &str) -> String {
    fs::read_to_string(folder.path(name)).unwrap()
}

fn tables(folder: &Scratch) -> Vec<String> {
    let names = fs::read_dir(folder.path("")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.filter_map(|name| Some(name.strip_suffix(".ibd")?.to_owned())).collect()
}

fn export(folder: &Scratch, table: &str) -> String {
    folder.run(&format!("dump {table}.ibd --format sql --ddl")).exits(0).text()
}

/// The server's rows, a list of cells for each.
fn stored(folder: &Scratch, table: &str) -> Vec<Vec<String>> {
    let lines = text(folder, &format!("{table}.stored.tsv"));
    lines.lines().map(|line| line.split('\t').map(str::to_lowercase).collect()).collect()
}

#[test]
fn each_export_is_the_script_that_a_server_loaded_as_the_same_rows() {
    for (archive, count) in [("values/mysql.tar.xz", 12), ("values/mariadb.tar.xz", 16)] {
        let folder = unpacked(archive);
        assert_eq!(tables(&folder).len(), count);
        for table in tables(&folder) {
            let (ours, loaded) = (export(&folder, &table), text(&folder, &format!("{table}.sql")));
            assert!(ours.split_once('\n').unwrap().1 == loaded, "{archive} {table}:\n{ours:.2000}");
        }
    }
}

#[test]
fn a_script_has_just_the_settings_that_its_table_needs() {
    let (folder, mut needed) = (unpacked("values/mysql.tar.xz"), 0);
    for table in tables(&folder) {
        let script = export(&folder, &table);
        let is_optional = |line: &&str| line.contains("innodb_strict_mode") || line.contains("NO_UNSIGNED_SUBTRACTION");
        let settings: Vec<&str> = script.lines().filter(is_optional).collect();
        assert_eq!(settings, text(&folder, &format!("{table}.needs")).lines().collect::<Vec<_>>(), "{table}");
        needed += settings.len();
    }
    assert_eq!(needed, 3);
}

#[test]
fn members_that_may_be_equal_are_written_as_the_servers_numbers() {
    let folder = unpacked("values/mysql.tar.xz");
    let script = export(&folder, "members");
    for (id, (row, plain)) in (1..).zip(stored(&folder, "members").iter().zip(["'new','a'", "'주문','a,b'"])) {
        let numbers: Vec<&str> = row[1..].iter().step_by(2).take(6).map(String::as_str).collect();
        assert!(script.contains(&format!("({id},{},{plain})", numbers.join(","))), "{script}");
    }
}

#[test]
fn a_json_string_that_is_not_utf8_costs_no_row() {
    let folder = unpacked("values/mysql.tar.xz");
    for table in ["loose_json", "surrogates"] {
        let shown = |cell: &str| {
            let bytes = hex::decode(cell).unwrap();
            String::from_utf8_lossy(&bytes).replace(char::REPLACEMENT_CHARACTER, "?")
        };
        let wanted: Vec<String> = stored(&folder, table).iter().map(|row| shown(&row[1])).collect();
        let run = folder.run(&format!("dump {table}.ibd --format jsonl")).exits(0).says("--format sql keeps them");
        assert_eq!(run.rows().iter().map(|row| row["j"].as_str().unwrap()).collect::<Vec<_>>(), wanted);
        for format in ["csv", "tsv", "table"] {
            let lines = folder.run(&format!("dump {table}.ibd --format {format}")).exits(0).text().lines().count();
            assert_eq!(lines, wanted.len() + usize::from(format != "tsv"), "{table} {format}");
        }
        folder.run(&format!("check {table}.ibd")).exits(0);
    }
    assert!(export(&folder, "loose_json").contains("JSON_ARRAY(_ascii x'e9')"));
}

#[test]
fn an_empty_vector_or_geometry_is_left_out_of_its_insert() {
    let folder = unpacked("values/mysql.tar.xz");
    for table in ["empty_vectors", "empty_shapes"] {
        let script = export(&folder, table);
        assert!(script.contains("(`id`) VALUES\n(1)") && !script.contains("x''"), "{script}");
        let whole = stored(&folder, table).into_iter().find(|row| !row[1].is_empty()).unwrap();
        assert!(script.contains(&format!("x'{}'", whole[1])), "{script}");
    }
}

#[test]
fn a_lone_null_is_no_blank_line_in_csv() {
    let folder = unpacked("values/mysql.tar.xz");
    assert_eq!(folder.run("dump one_column.ibd --format csv").exits(0).text(), "v\r\na\r\n\"\"\r\nb\r\n");
}

/// UUID, INET4, INET6, VECTOR, JSON, COMPRESSED columns and the temporal formats of 5.3.
#[test]
fn mariadbs_types_have_the_servers_values() {
    let folder = unpacked("values/mariadb.tar.xz");
    for table in tables(&folder) {
        let wanted = comparable(json_lines(text(&folder, &format!("{table}.rows.jsonl")).as_bytes()));
        assert!(!wanted.is_empty());
        for definition in [String::new(), format!("--dict {table}.create.sql")] {
            let rows = folder.run(&format!("dump {table}.ibd {definition} --format jsonl")).exits(0).rows();
            assert!(comparable(rows) == wanted, "{table} {definition}");
        }
        folder.run(&format!("check {table}.ibd")).exits(0);
    }
}
