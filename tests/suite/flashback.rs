//! Rollback, `transactions`, `undo` and earlier forms of rows. `fixtures/flashback/make` says what each server did.

mod broken;

use std::fs;

use serde_json::{Value, json};

use crate::common::*;

const MYSQL: [&str; 2] = ["mysql-9.7", "mysql-5.7"];
const MARIADB: &str = "mariadb-11.8";
const SERVERS: [&str; 3] = [MYSQL[0], MYSQL[1], MARIADB];

struct Accident {
    folder: Scratch,
    ids: Value,
}

/// Some of each row's values.
fn picked(rows: &[Value], keys: &[&str]) -> Vec<Value> {
    rows.iter().map(|row| keys.iter().map(|key| row[key].clone()).collect()).collect()
}

impl Accident {
    fn on(server: &str) -> Self {
        println!("on {server}");
        let folder = unpacked(&format!("flashback/{server}.tar.xz"));
        Self { ids: serde_json::from_slice(&fs::read(folder.path("ids.json")).unwrap()).unwrap(), folder }
    }

    fn run(&self, line: &str) -> Run {
        self.folder.run(&format!("{line} --format jsonl"))
    }

    fn before(&self, directory: &str, table: &str, name: &str) -> Run {
        self.run(&format!("dump {directory} --table shop/{table} --before-trx {}", self.ids[name]))
    }

    fn undo(&self, directory: &str, name: &str) -> Run {
        self.folder.run(&format!("undo {directory} --trx {}", self.ids[name]))
    }

    /// The server's rows just before a transaction.
    fn truth(&self, table: &str, name: &str) -> Vec<Value> {
        json_lines(&fs::read(self.folder.path(&format!("{name}/{table}.jsonl"))).unwrap())
    }

    #[track_caller]
    fn assert_before(&self, table: &str, name: &str) {
        assert_eq!(self.before("held", table, name).exits(0).rows(), self.truth(table, name), "{table} before {name}");
    }
}

fn statements(script: &Run) -> Vec<String> {
    let is_change = |line: &&str| ["UPDATE", "INSERT", "DELETE"].iter().any(|verb| line.starts_with(verb));
    script.text().lines().filter(is_change).map(str::to_owned).collect()
}

#[test]
fn open_and_prepared_transactions_are_rolled_back() {
    for accident in SERVERS.map(Accident::on) {
        let prepared = format!("transaction {} (XA 'pay') is prepared", accident.ids["prepared"]);
        for table in ["orders", "other"] {
            let dump = accident.run(&format!("dump held --table {table}")).exits(0);
            assert_eq!(dump.says("rolled back 2 transactions").says(&prepared).rows(), accident.truth(table, "end"));
        }
        accident.undo("held", "open").exits(2).says("has not committed").says("KILL");
        accident.undo("held", "prepared").exits(2).says("XA ROLLBACK");
    }
}

#[test]
fn a_rollback_leaves_what_the_servers_leaves_in_an_inherited_json_value() {
    let accident = Accident::on(MYSQL[0]);
    assert_ne!(accident.truth("moved", "rolled_back"), accident.truth("moved", "end"));
    assert_eq!(accident.run("dump held --table moved").exits(0).rows(), accident.truth("moved", "rolled_back"));
    accident.assert_before("moved", "kept");
}

#[test]
fn transactions_are_listed_by_their_commits_with_what_each_did() {
    for accident in SERVERS.map(Accident::on) {
        let (id, listed) = (|name: &str| &accident.ids[name], accident.run("transactions held").exits(0).rows());
        let order = "prepared open kept audited keyless documents wide narrow later delete late update".split(' ');
        assert_eq!(picked(&listed[..12], &["id"]), order.map(|name| json!([id(name)])).collect::<Vec<_>>());
        assert_eq!(
            picked(&listed[2..3], &["tables", "inserted", "updated", "deleted"]),
            [json!([["shop/kept"], 0, 1, 1])]
        );

        let of_orders = accident.run("transactions held --table orders --limit 4").exits(0).rows();
        let wanted = [
            json!([id("open"), "open", 1, 2, 1, ["note"], 3]),
            json!([id("later"), "committed", 0, 1, 0, ["note"], 1]),
            json!([id("delete"), "committed", 2, 0, 11, [], 11]),
            json!([id("update"), "committed", 0, 60, 0, ["n", "note"], 60]),
        ];
        assert_eq!(
            picked(&of_orders, &["id", "state", "inserted", "updated", "deleted", "columns", "readable"]),
            wanted
        );
    }
}

#[test]
fn a_table_comes_out_as_it_was_before_each_transaction() {
    for accident in SERVERS.map(Accident::on) {
        ["update", "delete", "later"].into_iter().for_each(|name| accident.assert_before("orders", name));
        // In MySQL 8 `documents` has partial JSON updates of both kinds, beside replaced and deleted off-page values.
        ["documents", "keyless", "kept"].into_iter().for_each(|name| accident.assert_before(name, name));
        // `late` has a lower id than `update`, and had not committed.
        ["update", "delete"].into_iter().for_each(|name| accident.assert_before("other", name));
    }
}

#[test]
fn earlier_rows_have_todays_columns_after_an_instant_add_and_drop() {
    for accident in [MYSQL[0], MARIADB].map(Accident::on) {
        accident.assert_before("altered", "wide");
        let widened = |row: &Value| json!({"id": row["id"], "tier": 7, "note": row["note"]});
        let wanted: Vec<Value> = accident.truth("altered", "narrow").iter().map(widened).collect();
        assert_eq!(accident.before("held", "altered", "narrow").exits(0).rows(), wanted);
    }
}

#[test]
fn versions_are_the_committed_forms_of_each_row() {
    for accident in SERVERS.map(Accident::on) {
        let (id, all) =
            (|name: &str| &accident.ids[name], accident.run("dump held --table orders --versions").exits(0).rows());
        let forms = |key: usize| -> Vec<Value> {
            let form = |row: &Value| json!([row["note"], row["_record"]["state"], row["_record"]["ended_by"]]);
            all.iter().filter(|row| row["id"] == key).map(form).collect()
        };
        let first = |key: usize| json!([accident.truth("orders", "update")[key - 1]["note"], "replaced", id("update")]);
        assert_eq!(forms(3), [json!(["mended", "current", null]), json!(["oops", "replaced", id("later")]), first(3)]);
        assert_eq!(forms(4), [json!(["oops", "current", null]), first(4)]);
        assert_eq!(forms(60), [json!(["oops", "deleted", id("delete")]), first(60)]);
        assert_eq!((forms(90).len(), &all[0]["_record"]["trx_id"]), (0, id("update")));
    }
}

#[test]
fn a_system_versioned_table_shows_its_history_only_with_versions() {
    let export = Accident::on(MARIADB).folder.run("dump held --format sql").says("its history is not exported").text();
    assert!(export.contains("shop/kept\n/*M!101100 SET system_versioning_insert_history = 1 */;"), "{export}");

    let accident = Accident::on(MARIADB);
    let history: Value = serde_json::from_slice(&fs::read(accident.folder.path("history.json")).unwrap()).unwrap();
    for directory in ["held", "purged"] {
        assert_eq!(
            accident.run(&format!("dump {directory} --table kept")).exits(0).rows(),
            accident.truth("kept", "end")
        );
        let rows = accident.run(&format!("dump {directory} --table kept --versions")).exits(0).rows();
        let as_text =
            |row: &Value| json!([row["id"].to_string(), row["n"].to_string(), row["row_start"], row["row_end"]]);
        assert_eq!(rows.iter().map(as_text).collect::<Value>(), history);
        let states: Vec<&Value> = rows.iter().map(|row| &row["_record"]["state"]).collect();
        assert_eq!(states, ["history", "current", "history", "current"]);
    }
}

#[test]
fn undo_matches_what_the_mistake_wrote_and_frees_unique_values_first() {
    for accident in SERVERS.map(Accident::on) {
        let script = accident.undo("held", "update").exits(1).says("12 rows changed since").says("shop/orders id = 3;");
        assert!(script.text().contains("-- Changed since: shop/orders id = 3\n") && !script.text().contains("Caution"));
        assert!(script.text().contains("START TRANSACTION;\n") && script.text().ends_with("COMMIT;\n"));
        let (updates, dots) = (statements(&script), ".".repeat(120));
        assert_eq!(updates.len(), 60);
        let matching = "WHERE `id` = 1 AND `n` = 2 AND CAST(`note` AS BINARY) = 'oops'";
        assert_eq!(updates[0], format!("UPDATE `shop`.`orders` SET `n` = 1, `note` = 'it''s 1{dots}' {matching};"));

        let mixed = statements(&accident.undo("held", "delete").exits(0));
        assert!(
            mixed[..2].contains(&"DELETE FROM `shop`.`orders` WHERE `id` = 70 AND `n` = 70 AND `note` IS NULL;".into())
        );
        let insert = "INSERT INTO `shop`.`orders` (`id`, `n`, `note`) SELECT 9, 10, 'oops' FROM DUAL";
        assert_eq!(mixed[2], format!("{insert} WHERE NOT EXISTS (SELECT 1 FROM `shop`.`orders` WHERE `id` = 9);"));
        assert_eq!(mixed.len(), 13);

        let twin =
            "UPDATE `shop`.`keyless` SET `what` = 'twin' WHERE `n` = 1 AND CAST(`what` AS BINARY) = 'oops' LIMIT 1;";
        let wanted = [twin, twin, "INSERT INTO `shop`.`keyless` (`n`, `what`) SELECT 2, NULL;"];
        assert_eq!(statements(&accident.undo("held", "keyless").exits(0)), wanted);
    }
}

#[test]
fn undo_reports_old_and_new_values_and_tells_of_triggers() {
    for accident in SERVERS.map(Accident::on) {
        let lines = accident.run(&format!("undo held --trx {}", accident.ids["documents"])).exits(0).rows();
        let (old, new) = (accident.truth("documents", "documents"), accident.truth("documents", "end"));
        let update =
            |(at, column): (usize, &str)| json!([{"id": at + 1}, "updated", column, old[at][column], new[at][column]]);
        let delete = |column: &str| json!([{"id": 4}, "deleted", column, old[3][column], null]);
        let wanted = [[(0, "body"), (1, "doc"), (2, "doc")].map(update), ["id", "body", "doc"].map(delete)].concat();
        assert_eq!(picked(&lines, &["key", "change", "column", "old", "new"]), wanted);

        let script = accident.undo("held", "audited").exits(0).says("shop/audited has triggers");
        assert!(script.text().contains("-- Caution: shop/audited has triggers"));
    }
}

#[test]
fn after_purge_no_row_is_printed_that_was_not_so() {
    for accident in SERVERS.map(Accident::on) {
        for (table, name) in [("orders", "update"), ("orders", "delete"), ("keyless", "keyless"), ("other", "update")] {
            let (dump, truth) = (accident.before("purged", table, name).exits(1), accident.truth(table, name));
            assert!(dump.rows().iter().all(|row| truth.contains(row)), "{table} before {name}: {}", dump.text());
        }
        let dump =
            accident.before("purged", "documents", "documents").exits(1).says("left out, because").says("id = 1");
        assert!(dump.rows().iter().all(|row| accident.truth("documents", "documents").contains(row)));
    }
}

#[test]
fn freed_undo_pages_still_give_old_rows() {
    // MariaDB's freed pages are only in its redo log.
    for (server, directory) in SERVERS.into_iter().zip(["purged", "purged", "running"]) {
        let accident = Accident::on(server);
        let rows = accident.before(directory, "orders", "update").says("rows deleted since may be missing").rows();
        // Later transactions have not taken the log's last pages.
        let is_on_last_pages = |row: &&Value| (10..=30).contains(&row["id"].as_u64().unwrap());
        assert!(accident.truth("orders", "update").iter().filter(is_on_last_pages).all(|row| rows.contains(row)));
    }
}

#[test]
fn a_script_that_lacks_changes_says_so_itself() {
    let script = Accident::on(MARIADB).undo("purged", "delete").exits(1).says("is not whole");
    assert!(script.text().contains("-- Caution: the script may lack some of the changes"));
}

#[test]
fn what_cannot_be_answered_is_refused_with_the_reason() {
    let accident = Accident::on(MYSQL[1]);
    accident.run("undo held --trx 999999").exits(2).says("`ibdinspect transactions` lists");
    accident.run("dump held --table orders --before-trx 999999").exits(2).says("transaction 999999");
    accident.run("transactions held --as-stored").exits(2).says("Leave out --as-stored");
    accident.run("dump held/shop/orders.ibd --before-trx 5").exits(2).says("undo logs");
    accident.folder.run("dump held --table orders --versions --format sql").exits(2).says("no sql format");
}
