//! A whole server as one stream of SQL. `tests/tools/restore-server` loads the same server's export into a real one.

use std::fs;

use serde_json::Value;

use crate::common::*;

const EXPORT: &str = "dump data --format sql --ddl";

fn server(name: &str) -> (Scratch, Value) {
    let folder = unpacked(&format!("restore/{name}.tar.xz"));
    let answers = serde_json::from_slice(&fs::read(folder.path("answers.json")).unwrap()).unwrap();
    (folder, answers)
}

fn rows<'a, const N: usize>(answers: &'a Value, view: &str) -> Vec<[&'a str; N]> {
    let rows = answers[view].as_array().unwrap();
    assert!(!rows.is_empty());
    rows.iter().map(|row| std::array::from_fn(|at| row[at].as_str().unwrap())).collect()
}

#[track_caller]
fn place(script: &str, words: &str) -> usize {
    script.find(words).unwrap_or_else(|| panic!("{words:?} is not in the export"))
}

/// The SET before the statement that has these words, and that statement.
fn with_settings<'a>(script: &'a str, words: &str) -> &'a str {
    let at = place(script, words);
    &script[script[..at].rfind("SET sql_mode").unwrap()..at + place(&script[at..], "SET NAMES")]
}

fn assert_has_tables_triggers_and_views(script: &str, folder: &Scratch, answers: &Value) {
    for [name, charset, collation] in rows(answers, "schemata") {
        place(script, &format!("DATABASE IF NOT EXISTS `{name}` CHARACTER SET {charset} COLLATE {collation}"));
    }
    // These have the foreign keys, and the server's next AUTO_INCREMENT.
    for table in ["customers", "orders", "audit"] {
        let shown = fs::read_to_string(folder.path(&format!("{table}.create.sql"))).unwrap();
        // From 8.0, naming a collation that a column only inherits would make it the column's own.
        let inherited = if script.contains("`id` int NOT NULL") { " COLLATE utf8mb4_unicode_ci" } else { "" };
        place(script, &shown.replace(inherited, ""));
        assert_eq!(folder.run(&format!("ddl data --table {table}")).exits(0).text(), shown);
    }
    let (last_rows, unquoted) = (script.rfind("\nINSERT INTO").unwrap(), script.replace('`', ""));
    let trigger = |name: &str| place(&unquoted, &format!("TRIGGER {name} "));
    for [name, timing, event, _] in rows(answers, "triggers") {
        place(&unquoted, &format!("TRIGGER {name} {timing} {event} ON"));
    }
    assert!(last_rows < place(script, "TRIGGER") && trigger("first") < trigger("second"));
    let view = |name: &str| place(script, &format!("VIEW `{name}`"));
    for [name, check, _] in rows(answers, "views") {
        let statement = with_settings(script, &format!("VIEW `{name}`"));
        assert_eq!(statement.contains(&format!("WITH {check} CHECK OPTION")), check != "NONE", "{name}");
    }
    assert!(view("z_large") < view("m_taxed") && view("m_taxed") < view("a_named") && view("a_named") < view("über"));
}

#[test]
fn the_stream_has_every_object_with_its_own_settings() {
    for name in ["5.7", "9.7"] {
        let (folder, answers) = server(name);
        let script = folder.run(EXPORT).exits(0).says("wrote 5 tables, with 11 rows").says("0 losses").text();
        assert_has_tables_triggers_and_views(&script, &folder, &answers);
        for [kind, name, mode, collation] in rows(&answers, "routines") {
            let statement = with_settings(&script, &format!("{kind} `{name}`"));
            assert!(statement.contains(&format!("sql_mode = '{mode}'")) && statement.contains(collation), "{name}");
        }
        for [name, zone, unit, body] in rows(&answers, "events") {
            let statement = with_settings(&script, &format!("EVENT `{name}`"));
            assert!([zone, unit, body].iter().all(|part| statement.contains(part)), "{name}");
        }
        assert!(place(&script, "FUNCTION `with_tax`") < place(&script, "VIEW `m_taxed`"));

        let hex = answers["hash"].as_str().unwrap();
        let text = String::from_utf8_lossy(&hex::decode(hex).unwrap()).into_owned();
        let has_hash = |flags: &str| {
            let script = folder.run(&format!("{EXPORT} {flags}")).text();
            script.to_uppercase().contains(hex) || script.contains(&text[text.len() - 20..])
        };
        assert!(has_hash("--accounts") && !has_hash("") && !has_hash("--schema mysql"), "{name}");
    }
}

#[test]
fn accounts_come_before_the_views_that_run_as_them() {
    let script = server("5.7").0.run(&format!("{EXPORT} --accounts")).exits(0).text();
    let grant = place(&script, "GRANT SELECT, INSERT, CREATE VIEW, TRIGGER ON `shop`.* TO `app`@`10.%`;");
    assert!(grant < place(&script, "SQL SECURITY DEFINER VIEW `z_large`"));
    // With no AS, the server would mark root's password as expired.
    place(&script, "ALTER USER `root`@`localhost` IDENTIFIED WITH 'mysql_native_password' AS ''");
}

#[test]
fn flags_narrow_the_export_or_make_files_of_it() {
    let (folder, _) = server("5.7");
    let narrowed = folder.run(&format!("{EXPORT} --schema shop")).exits(0).text();
    assert!(narrowed.contains("CREATE TABLE `orders`") && !narrowed.contains("büro"));
    folder.run(&format!("{EXPORT} --schema absent")).exits(2).says("absent");
    let rows_alone = folder.run("dump data --format sql").exits(0).text();
    assert!(rows_alone.contains("INSERT INTO `orders`") && !rows_alone.contains("CREATE"));

    folder.run(&format!("{EXPORT} -o out")).exits(0);
    let loader = fs::read_to_string(folder.path("out/load.sql")).unwrap();
    let steps = ["databases.sql", "shop.orders.sql", "routines.sql", "triggers.sql", "views.sql", "events.sql"];
    assert!(steps.map(|file| place(&loader, file)).is_sorted());
    assert!(steps.iter().all(|file| folder.path("out").join(file).is_file()));
}

#[test]
fn a_lost_table_is_named_with_all_that_needs_it() {
    let (folder, _) = server("5.7");
    fs::remove_file(folder.path("data/shop/orders.ibd")).unwrap();
    let run =
        folder.run(EXPORT).exits(1).says("table shop/orders").says("view shop/z_large").says("trigger shop/second");
    assert!(run.text().contains("CREATE TABLE `customers`") && !run.text().contains("z_large"));
}

#[test]
fn a_forged_trigger_cannot_add_a_statement_or_a_command() {
    let (folder, _) = server("5.7");
    let file = folder.path("data/shop/orders.TRG");
    let stored = fs::read_to_string(&file).unwrap();
    for forgery in ["1; DROP DATABASE shop", r"1 \\! touch owned"] {
        fs::write(&file, stored.replace("NEW.total + 1", forgery)).unwrap();
        let script = folder.run(EXPORT).exits(1).says("trigger shop/second").text();
        assert!(!script.contains("DROP DATABASE") && !script.contains("touch owned"));
    }
}

#[test]
fn mariadb_s_routines_and_events_are_named_as_not_exported() {
    let (folder, answers) = server("mariadb-10.11");
    let run = folder.run(EXPORT).exits(1).says("with_tax").says("nightly");
    assert!(!run.text().contains("PROCEDURE"));
    place(&run.text(), &fs::read_to_string(folder.path("orders.create.sql")).unwrap());
    assert_eq!(run.text().matches(" TRIGGER ").count(), rows::<1>(&answers, "triggers").len());
}
