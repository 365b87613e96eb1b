//! CREATE TABLE as people have it, read back through `ddl`. What is expected is what a real server showed.

use std::fs;

use crate::common::{Scratch, fixture, run_with};

fn shown(name: &str) -> String {
    fs::read_to_string(fixture(&format!("plan/typed/{name}.create.sql"))).unwrap()
}

/// The statement, or the message of an exit with status 2.
fn ddl(script: impl AsRef<[u8]>, table: &str) -> Result<String, String> {
    let folder = Scratch::with("script.sql", script);
    let run = run_with(&folder.path(""), ["ddl", "script.sql", "--table", table]);
    match run.status {
        0 => Ok(String::from_utf8(run.bytes).unwrap()),
        2 => Err(run.said),
        other => panic!("exit status {other}"),
    }
}

#[track_caller]
fn assert_refused(script: &str, expected: &str) {
    let message = ddl(script, "t").unwrap_err();
    assert!(message.contains(expected), "{message}");
}

#[test]
fn typed_tables_come_out_as_the_server_made_them() {
    let script = fs::read(fixture("plan/typed/typed.sql")).unwrap();
    for name in ["numbers", "Texts", "keyed", "child", "exported", "model", "copied"] {
        assert_eq!(ddl(&script, name).unwrap(), shown(name));
    }
    assert!(ddl(&script, "no").unwrap_err().contains("does not name one of its tables"));
}

#[test]
fn the_servers_own_statements_come_back_unchanged() {
    let names = "attributes by_list_columns by_range child computed expressions indexes moments numbers options \
                 other_options quoting strings sub_counted sub_named";
    for name in names.split(' ') {
        let statement = fs::read_to_string(fixture(&format!("ddl/current/{name}.create.sql"))).unwrap();
        assert_eq!(ddl(&statement, name).unwrap(), statement);
    }
}

#[test]
fn reads_a_statement_however_it_was_saved() {
    let statement = shown("keyed");
    let bare = statement.trim_end().trim_end_matches(';');
    let rule = "+-------+--------------+";
    let forms = [
        format!("\u{feff}{}", statement.replace('\n', "\r\n")).into_bytes(),
        format!("\u{feff}{statement}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        statement.replace('`', "\"").into_bytes(),
        statement.replace(' ', "\u{a0}").into_bytes(),
        [b"INSERT INTO elsewhere (a, b) VALUES ('\xff\0;\\'', \"CREATE TABLE\");\n", statement.as_bytes()].concat(),
        format!(
            "mysql> SHOW CREATE TABLE keyed\\G\n*** 1. row ***\n Table: keyed\nCreate Table: {bare}\n1 row in set\n"
        )
        .into_bytes(),
        format!("{rule}\n| Table | Create Table |\n{rule}\n| keyed | {bare} |\n{rule}\n1 row in set (0.00 sec)\n")
            .into_bytes(),
        format!("Table\tCreate Table\nkeyed\t{}\n", bare.replace('\n', "\\n")).into_bytes(),
        format!("CREATE TRIGGER g BEFORE INSERT ON x FOR EACH ROW BEGIN IF 1 THEN DO 1; END IF; END;\n{statement}")
            .into_bytes(),
    ];
    for form in forms {
        assert_eq!(ddl(&form, "keyed").as_ref(), Ok(&statement), "{}", String::from_utf8_lossy(&form));
    }
}

#[test]
fn a_fault_is_told_by_line_and_column() {
    assert_refused(
        "CREATE TABLE t (\n  é INT,\n  é2 INTEGR\n)",
        "line 3, column 6: expected a data type, found INTEGR",
    );
    assert_refused("CREATE TABLE t (\n  a INT\n  b INT\n)", "line 3, column 3: expected a comma or )");
    assert_refused("CREATE TABLE t (a INT COMMENT 'open);", "line 1, column 31: this ' is never closed");
    assert_refused("CREATE TABLE t (a INT,\n KEY (b))", "line 2, column 2: the table has no column b");
    assert_refused("CREATE TABLE t (a INT, A INT)", "column 24: there is already a column A");
}

#[test]
fn input_past_a_limit_is_refused() {
    let columns = |count: usize| (0..count).map(|number| format!("c{number} INT")).collect::<Vec<_>>().join(",");
    assert_refused(&format!("CREATE TABLE t (a INT AS {})", "(".repeat(100_000)), "brackets nest more than 50000 deep");
    assert_refused(&format!("CREATE TABLE t ({})", columns(5000)), "more than 4096 columns");
    assert_refused("CREATE TABLE t (a INT) PARTITION BY HASH (a) PARTITIONS 4000000000", "from 1 to 8192");
    let copies = "CREATE TABLE u LIKE t;".repeat(600);
    assert_refused(&format!("CREATE TABLE t ({});{copies}", columns(4000)), "more than 2000000 columns");
}
