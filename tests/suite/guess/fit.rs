//! What the pages say of a definition that leaves something open, or does not fit them.

use std::fs;

use super::{server_rows, tables};
use crate::common::{Run, Scratch};

/// Dumps a table of `fit` by its own CREATE TABLE, changed.
fn dump_by(tables: &Scratch, table: &str, arguments: &str, change: impl Fn(&str) -> String) -> Run {
    let statement = fs::read_to_string(tables.path(&format!("fit/{table}.create.sql"))).unwrap();
    assert_ne!(change(&statement), statement);
    fs::write(tables.path("t.sql"), change(&statement)).unwrap();
    tables.run(&format!("dump {arguments} --dict t.sql --format jsonl"))
}

fn without_set(statement: &str) -> String {
    let words = statement.split_inclusive([' ', '\n', ';']).filter(|word| !word.starts_with("CHARSET="));
    words.collect::<String>().replace("InnoDB DEFAULT ", "InnoDB ")
}

#[test]
fn a_definition_that_is_out_of_date_is_told_how_the_pages_differ() {
    let tables = tables();
    let (score, visits) = ("`score` int(11) DEFAULT NULL,", "`visits` bigint(20) NOT NULL,");
    for (old, new, difference) in [
        (score, "", "the records have one more nullable field of 4 bytes, after `email`"),
        (visits, "", "the records have one more field of 8 bytes, after `joined`"),
        ("`city` varchar(40) DEFAULT NULL,", "", "one more nullable field of variable length, after `visits`"),
        (visits, "visits INT NOT NULL,", "`visits` is a field of 8 bytes in the records, not 4"),
        (score, "score INT NOT NULL,", "`score` is NOT NULL, but is NULL in some records"),
        ("PRIMARY", "since DATE NOT NULL, PRIMARY", "the records have no field for `since`"),
    ] {
        let run = dump_by(&tables, "members", "fit/members.ibd", |statement| statement.replace(old, new));
        assert_eq!(run.exits(2).says(difference).text(), "");
    }
    let two_behind = |statement: &str| statement.replace(score, "").replace(visits, "");
    dump_by(&tables, "members", "fit/members.ibd", two_behind).exits(2).says("after `email`").says("after `joined`");
}

#[test]
fn the_pages_choose_a_character_set_that_is_not_named() {
    let tables = tables();
    // A set that only the language's letters speak for is a doubt.
    let cases = [("utf8", "utf8mb4", 0), ("latin1", "latin1", 0), ("cp1251", "cp1251", 1), ("gbk", "gbk", 1)];
    for (table, set, status) in cases.into_iter().chain([("ascii_char", "utf8mb4", 0)]) {
        let table = format!("in_{table}");
        let run = dump_by(&tables, &table, &format!("fit/{table}.ibd"), without_set).exits(status);
        let rows = run.says(&format!("text is read as {set}")).says("--default-charset").rows();
        assert_eq!(rows, server_rows(&tables, &format!("fit/{table}")));
    }
}

#[test]
fn a_partition_of_plain_ascii_leaves_the_choice_to_the_next() {
    let tables = tables();
    let run = dump_by(&tables, "in_parts", "fit/in_parts#P#a.ibd fit/in_parts#P#b.ibd", without_set);
    assert_eq!(run.exits(0).says("read as latin1").rows(), server_rows(&tables, "fit/in_parts"));
}

#[test]
fn the_flag_and_then_db_opt_come_before_the_pages() {
    let tables = tables().and("fit/db.opt", "default-character-set=cp1251\ndefault-collation=cp1251_general_ci\n");
    let run = dump_by(&tables, "in_cp1251", "fit/in_cp1251.ibd", without_set);
    assert_eq!(run.exits(0).says("db.opt").rows(), server_rows(&tables, "fit/in_cp1251"));
    let run = dump_by(&tables, "in_gbk", "fit/in_gbk.ibd --default-charset gbk", without_set);
    assert_eq!(run.exits(0).rows(), server_rows(&tables, "fit/in_gbk"));
}

#[test]
fn the_pages_show_which_unique_key_holds_the_rows_or_it_is_in_doubt() {
    let tables = tables();
    for table in ["fit/told_by_index", "fit/told_by_size", "fit/unmoved"] {
        let run = tables.run(&format!("dump {table}.ibd --format jsonl")).exits(0);
        assert_eq!(run.said.contains("stored by key `ub`, not `ua`"), table != "fit/unmoved");
        // The server answers from whichever index covers the query.
        let [mut rows, mut wanted] = [run.rows(), server_rows(&tables, table)];
        [&mut rows, &mut wanted].into_iter().for_each(|rows| rows.sort_by_key(|row| row.to_string()));
        assert_eq!(rows, wanted);
    }
    tables.run("dump fit/twins.ibd").exits(1).says("in doubt which key").says("may be swapped");
}
