//! MariaDB's `.frm` and CREATE TABLE, against what three of its servers showed for `fixtures/mariadb-definitions`.

use std::fs;

use crate::common::{Scratch, run_with, unpacked};

const SERVERS: [(&str, usize); 3] = [("10.5", 50), ("10.11", 55), ("11.8", 57)];

fn shown() -> Scratch {
    unpacked("mariadb-definitions/shown.tar.xz")
}

/// The paths of a server's files with this ending, without it.
fn stems(folder: &Scratch, server: &str, ending: &str) -> Vec<String> {
    let files = fs::read_dir(folder.path(server)).unwrap().map(|entry| entry.unwrap().file_name());
    files.filter_map(|file| Some(format!("{server}/{}", file.to_str()?.strip_suffix(ending)?))).collect()
}

fn statement(folder: &Scratch, table: &str) -> String {
    String::from_utf8_lossy(&fs::read(folder.path(&format!("{table}.create.sql"))).unwrap()).into_owned()
}

fn ddl(folder: &Scratch, file: &str) -> String {
    folder.run(&format!("ddl {file}")).exits(0).text()
}

#[test]
fn a_frm_prints_as_its_server_shows_it() {
    let folder = shown();
    for (server, count) in SERVERS {
        let tables = stems(&folder, server, ".frm");
        assert_eq!(tables.len(), count);
        // The server's own statement for that one loses bytes.
        for table in tables.iter().filter(|table| !table.ends_with("unprintable")) {
            // The server simplifies this default each time that it opens the table.
            let expected = statement(&folder, table).replace("DEFAULT (`a` = 0)", "DEFAULT (!`a`)");
            assert_eq!(ddl(&folder, &format!("{table}.frm")), expected, "{table}");
        }
    }
}

#[test]
fn what_a_server_shows_is_read_as_the_same_table() {
    let folder = shown();
    // The text of these is written in another way that means the same.
    let respelled = ["unprintable", "m_expressions"];
    for table in stems(&folder, "10.11", ".frm") {
        let expected = statement(&folder, &table);
        let dump = format!("-- Server version\t10.11.18-MariaDB\n{expected}");
        let printed = ddl(&Scratch::with("t.sql", dump), "t.sql");
        assert!(printed == expected || respelled.iter().any(|name| table.ends_with(name)), "{printed}\n{expected}");
    }
}

#[test]
fn a_typed_definition_may_use_what_only_mariadb_takes() {
    let folder = shown();
    let typed =
        "CREATE TABLE m_hashed (a INT NOT NULL, b TEXT NOT NULL, c VARCHAR(4000) CHARSET latin1 NOT NULL, gone UUID)
        CHARSET utf8mb4;
        ALTER TABLE m_hashed ADD COLUMN IF NOT EXISTS a INT, ADD IF NOT EXISTS d BLOB, DROP COLUMN IF EXISTS gone,
        DROP IF EXISTS never, ADD e INT NOT NULL, ADD DB_ROW_HASH_1 INT, ADD UNIQUE (a) USING HASH, ADD UNIQUE (b),
        ADD UNIQUE (c, a) COMMENT 'long', ADD UNIQUE (d(10)) USING HASH, ADD KEY (e) USING HASH, ADD UNIQUE (e);
        CREATE INDEX IF NOT EXISTS c_2 ON m_hashed (c(3072));
        CREATE INDEX IF NOT EXISTS c_2 ON m_hashed (a);";
    assert_eq!(ddl(&Scratch::with("t.sql", typed), "t.sql"), statement(&folder, "10.11/m_hashed"));
}

#[test]
fn a_dump_s_sequence_is_the_table_that_the_server_makes_of_it() {
    let dumped =
        "CREATE SEQUENCE `m_small_sequence` as smallint unsigned start with 1 minvalue 1 cache 1000 ENGINE=InnoDB;
        DO SETVAL(`m_small_sequence`, 1, 0);";
    // Display widths and the server's comments on the columns change nothing that is stored.
    let stored = |statement: String| -> Vec<String> {
        let column =
            |line: &str| line.split(" NOT NULL").next().unwrap().replace(|digit: char| digit.is_ascii_digit(), "");
        statement.lines().map(column).collect()
    };
    assert_eq!(
        stored(ddl(&Scratch::with("t.sql", dumped), "t.sql")),
        stored(statement(&shown(), "11.8/m_small_sequence"))
    );
}

#[test]
fn plan_refuses_mariadb_by_name() {
    let folder = shown();
    for file in
        ["10.5/numbers.frm", "10.5/promoted.create.sql", "10.11/m_uuids.create.sql", "11.8/by_key.create.sql", "11.8"]
    {
        let run = run_with(&folder.path(""), ["plan", file, "--sql", "ADD COLUMN late INT"])
            .exits(2)
            .says("is a MariaDB table");
        assert!(run.bytes.is_empty());
    }
}

#[test]
fn a_definition_that_mysql_showed_is_not_taken_for_mariadb_s() {
    for folder in ["ddl/legacy", "ddl/current"] {
        let files = fs::read_dir(crate::common::fixture(folder)).unwrap().map(|entry| entry.unwrap().path());
        let script: Vec<u8> =
            files.filter(|file| file.extension().unwrap() == "sql").flat_map(|file| fs::read(file).unwrap()).collect();
        let scratch = Scratch::with("t.sql", script);
        run_with(&scratch.path(""), ["plan", "t.sql", "--sql", "ALTER TABLE by_key COMMENT 'x'"]).exits(0);
    }
}

#[test]
fn a_slip_does_not_turn_mysql_s_json_into_text() {
    Scratch::with("t.sql", "CREATE TABLE t (j JSON) ENGIN=InnoDB").run("ddl t.sql").exits(2).says("ENGIN");
}

#[test]
fn reads_a_default_that_10_5_shows_in_utf16() {
    let wide: String = "convert(X'61' using utf8mb4)".chars().flat_map(|character| ['\0', character]).collect();
    let shown = format!("CREATE TABLE `t` (\n  `a` text CHARACTER SET utf16 DEFAULT {wide}\n) ENGINE=InnoDB");
    assert!(ddl(&Scratch::with("t.sql", shown), "t.sql").contains(" DEFAULT convert(X'61' using utf8mb4)\n"));
}

#[test]
fn refuses_a_feature_or_a_type_that_it_does_not_know() {
    let frm = fs::read(shown().path("11.8/m_uuids.frm")).unwrap();
    let item = frm.windows(8).position(|run| run == b"\x82\x19\x00\x04uuid").unwrap();
    for (at, byte, expected) in [(item, 140, "number 140"), (item + 4, b'g', "its type, guid,")] {
        let mut changed = frm.clone();
        changed[at] = byte;
        Scratch::with("t.frm", changed).run("ddl t.frm").exits(2).says(expected);
    }
}
