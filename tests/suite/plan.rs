//! `plan` against the answers of real servers in `fixtures/plan`, and the command's own behaviour.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::common::{fixture, run_with};

fn folder(server: &str) -> PathBuf {
    fixture("plan").join(server)
}

struct Run {
    status: i32,
    plans: Vec<Value>,
    said: String,
}

fn run_in(server: &str, arguments: &str, sql: &str) -> Run {
    let words = ["plan"].into_iter().chain(arguments.split(' ')).chain(["--sql", sql, "--format", "jsonl"]);
    let run = run_with(&folder(server), words);
    Run { status: run.status, plans: run.rows(), said: run.said }
}

fn run(arguments: &str, sql: &str) -> Run {
    run_in("9.7", arguments, sql)
}

/// In the words of `answers.tsv`.
fn answer(plan: &Value) -> String {
    let word = |key: &str, yes, no| if plan[key] == true { yes } else { no };
    let (rebuilds, writes) = (word("rebuilds", "rebuilds", "keeps"), word("concurrent_dml", "online", "blocks"));
    match plan["algorithm"].as_str() {
        Some(algorithm) => format!("{algorithm} {rebuilds} {writes} {}", plan["row_versions_after"]),
        None => format!("ERROR {}", plan["error"]),
    }
}

fn answers(run: &Run) -> Vec<String> {
    run.plans.iter().map(answer).collect()
}

fn agrees_with(server: &str) {
    let file = fs::read_to_string(folder(server).join("answers.tsv")).unwrap();
    let disagreement = |line: &&str| {
        let [arguments, sql, expected] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let run = run_in(server, arguments, sql);
        let ours = run.plans.last().map_or(run.said, answer);
        // A refusal need not have a number, but one that it has must be the server's.
        let is_same = ours == expected || (ours == "ERROR null" && expected.starts_with("ERROR"));
        let is_right = is_same && run.status == i32::from(expected.starts_with("ERROR"));
        (!is_right).then(|| format!("{line}\tours: {ours}"))
    };
    let lines: Vec<&str> = file.lines().collect();
    assert!(lines.len() > 700);
    let wrong: Vec<String> = std::thread::scope(|scope| {
        let parts =
            lines.chunks(200).map(|part| scope.spawn(|| part.iter().filter_map(disagreement).collect::<Vec<_>>()));
        parts.collect::<Vec<_>>().into_iter().flat_map(|part| part.join().unwrap()).collect()
    });
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn agrees_with_mysql_9_7() {
    agrees_with("9.7");
}

#[test]
fn agrees_with_mysql_5_7() {
    agrees_with("5.7");
}

#[test]
fn a_long_migration_meets_the_version_limit() {
    for (arguments, limit) in [("plain.json", 255), ("plain.json --server 8.0.29", 64)] {
        let adds: String = (0..limit).map(|number| format!("ALTER TABLE t ADD c{number} TINYINT;\n")).collect();
        let instant: Vec<_> = (1..=limit).map(|version| format!("INSTANT keeps online {version}")).collect();

        let named = run(arguments, &format!("{adds}ALTER TABLE t ADD last INT, ALGORITHM=INSTANT"));
        assert_eq!(answers(&named), [&instant[..], &["ERROR 4092".into()]].concat());
        assert_eq!((named.status, &named.plans[limit]["line"]), (1, &json!(limit + 1)));

        let free = run(arguments, &format!("{adds}ALTER TABLE t ADD last INT; ALTER TABLE t ADD next INT"));
        assert_eq!(answers(&free)[limit..], ["INPLACE rebuilds online 0", "INSTANT keeps online 1"]);
        assert_eq!(free.status, 0);
    }
}

/// The manual's tables of online DDL, for the servers that could not be asked.
#[test]
fn follows_the_manual_for_other_servers() {
    let servers = ["5.6", "8.0.11", "8.0.12", "8.0.28", "8.0.29"];
    let changes = [
        ("ADD x INT", ["INPLACE", "INPLACE", "INSTANT", "INSTANT", "INSTANT"]),
        ("ADD x INT FIRST", ["INPLACE", "INPLACE", "INPLACE", "INPLACE", "INSTANT"]),
        ("DROP n", ["INPLACE", "INPLACE", "INPLACE", "INPLACE", "INSTANT"]),
        ("CHANGE n renamed INT", ["INPLACE", "INPLACE", "INPLACE", "INSTANT", "INSTANT"]),
        ("MODIFY s VARCHAR(30)", ["COPY", "INPLACE", "INPLACE", "INPLACE", "INPLACE"]),
        ("ADD x INT AS (n + 1)", ["ERROR", "INPLACE", "INSTANT", "INSTANT", "INSTANT"]),
        ("RENAME INDEX k TO other", ["ERROR", "INPLACE", "INPLACE", "INPLACE", "INPLACE"]),
        ("ALTER n SET DEFAULT 1, ALGORITHM=INSTANT", ["ERROR", "ERROR", "INSTANT", "INSTANT", "INSTANT"]),
    ];
    for (change, expected) in changes {
        for (server, expected) in servers.iter().zip(expected) {
            let run = run(&format!("plain.json --server {server}"), &format!("ALTER TABLE t {change}"));
            assert!(answers(&run)[0].starts_with(expected), "{change} on {server}: {:?}", answers(&run));
        }
    }
}

#[test]
fn says_what_the_server_picks_for_an_empty_table() {
    let run = run(
        "plain.json",
        "CREATE TABLE e (a INT); ALTER TABLE e ADD b INT; INSERT INTO e VALUES (1, 1); ALTER TABLE e ADD c INT",
    );
    assert_eq!(answers(&run), ["INSTANT keeps online 1", "INSTANT keeps online 1"]);
    assert_eq!([&run.plans[0]["server_picks"], &run.plans[1]["server_picks"]], [&json!("INPLACE"), &Value::Null]);
}

#[test]
fn each_statement_sees_what_the_earlier_ones_left() {
    let sql = "RENAME TABLE t TO u; UPDATE u SET n = 2; ALTER TABLE u CHANGE n x INT; ALTER TABLE u DROP n;
               ALTER TABLE u DROP x; ALTER TABLE t FORCE";
    let expected =
        ["INSTANT keeps online 0", "INSTANT keeps online 0", "ERROR 1091", "INSTANT keeps online 1", "ERROR 1146"];
    assert_eq!(answers(&run("plain.json", sql)), expected);
}

#[test]
fn gives_each_clause_its_own_reason() {
    let plan = &run("plain.json", "ALTER TABLE t ADD x INT, MODIFY n BIGINT, ADD KEY (s), LOCK=SHARED").plans[0];
    let reasons = json!([
        {"clause": "ADD x INT", "algorithm": "INSTANT", "reason": "a new row version, 1 of 255"},
        {"clause": "MODIFY n BIGINT", "algorithm": "COPY", "reason": "the type changes from int to bigint"},
        {"clause": "ADD KEY (s)", "algorithm": "INPLACE", "reason": "index s is built"},
    ]);
    assert_eq!(plan["reasons"], reasons);
}

#[test]
fn require_fails_a_statement_that_falls_short() {
    let changes =
        [("ADD x INT", [0, 0, 0]), ("ADD KEY (n)", [1, 0, 0]), ("FORCE", [1, 1, 0]), ("MODIFY n BIGINT", [1, 1, 1])];
    for (change, expected) in changes {
        let status = |level| run(&format!("plain.json --require {level}"), &format!("ALTER TABLE t {change}")).status;
        assert_eq!(["instant", "no-rebuild", "online"].map(status), expected, "{change}");
    }
    assert_eq!(run("plain.json --require online", "CALL migrate()").status, 1);
}

#[test]
fn clauses_alone_mean_what_they_do_after_alter_table() {
    let file = fs::read_to_string(folder("9.7").join("answers.tsv")).unwrap();
    let cases = file.lines().filter_map(|line| line.strip_prefix("plain.json\tALTER TABLE t ")?.split_once('\t'));
    // One case for each way to start.
    let start = |clauses: &str| clauses.split(' ').take(2).filter(|word| word.len() > 2).collect::<String>();
    let cases: BTreeMap<_, _> = cases
        .filter(|(sql, said)| !sql.contains(';') && !said.starts_with("ERROR"))
        .map(|case| (start(case.0), case))
        .collect();
    assert!(cases.len() > 25);
    for (clauses, expected) in cases.values() {
        assert_eq!(answers(&run("plain.json", clauses)), [*expected], "{clauses}");
    }
    let several = run("parent.json", "ADD COLUMN late INT");
    assert!(several.status == 2 && several.said.contains("--table"), "{}", several.said);
    assert_eq!(run("parent.json --table t", "ADD COLUMN late INT").plans[0]["table"], "d/t");
}

#[test]
fn a_refused_create_table_is_charged_to_its_own_line() {
    let run =
        run("plain.json", "CREATE TABLE c (a INT AUTO_INCREMENT);\nALTER TABLE c ADD b INT;\nALTER TABLE t ADD b INT");
    assert_eq!(answers(&run), ["ERROR 1075", "INSTANT keeps online 1"]);
    assert_eq!((run.status, &run.plans[0]["line"]), (1, &json!(1)));
    assert!(run.said.contains("line 2: it is not planned"), "{}", run.said);
}

#[test]
fn a_computed_sql_mode_may_allow_zero_dates() {
    let create = "CREATE TABLE c (a DATE DEFAULT '0000-00-00')";
    let status = |value| run("plain.json", &format!("SET sql_mode = {value}; {create}")).status;
    assert_eq!(
        ["@mode", "REPLACE(@@sql_mode, 'NO_ZERO_DATE', '')", "@OLD_SQL_MODE", "DEFAULT"].map(status),
        [0, 0, 1, 1]
    );
}

#[test]
fn says_which_character_set_a_new_table_takes() {
    let run = run_in("5.7", "plain", "CREATE TABLE c (a VARCHAR(9))");
    assert!(run.said.contains("takes utf8mb4_general_ci from the other tables"), "{}", run.said);
}

#[test]
fn never_guesses() {
    let faults = [
        ("ALTER TABLE t ADD x INT,\n  FROB y", "line 2, column 3: expected a clause of ALTER TABLE, found FROB"),
        ("ALTER TABLE t ADD x INT SOON", "line 1, column 25"),
        ("ALTR TABLE t FORCE", "line 1, column 1"),
        ("ALTER TABLE t IMPORT TABLESPACE", "line 1, column 15: IMPORT TABLESPACE cannot be planned"),
        ("ALTER TABLE other FORCE", "there is no table other among those given (d.t)"),
    ];
    for (sql, expected) in faults {
        let run = run("plain.json", sql);
        assert!(run.status == 2 && run.plans.is_empty() && run.said.contains(expected), "{sql}: {}", run.said);
    }
}
