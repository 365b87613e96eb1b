//! `sql`, `tsv` and `csv`, threads, page ranges and output files. `tests/tools/load-back` puts them to a server.

use std::fs;

use serde_json::{Value, json};

use crate::built::{Record, one_leaf, two_levels};
use crate::common::*;

const ROWS: u64 = 150 * 100;

/// A row of `member` in its newest version.
fn member(id: u64, name: &str) -> Record {
    Record::row(&[name.len() as u8, 0, 2], 0x40, id, &[name.as_bytes(), &(id as u32 | 1 << 31).to_be_bytes()].concat())
}

fn name(id: u64) -> String {
    "O'Neil, \"주문\"\t".repeat(id as usize % 7)
}

/// 150 leaves, which make several jobs.
fn large() -> Scratch {
    let leaf = |leaf: u64| (leaf * 100..leaf * 100 + 100).map(|id| member(id, &name(id))).collect();
    Scratch::with("t.ibd", two_levels(&(0..ROWS / 100).map(leaf).collect::<Vec<_>>()))
}

fn large_rows() -> Vec<Value> {
    (0..ROWS).map(|id| json!({"id": id, "name": name(id), "age": id})).collect()
}

#[test]
fn one_thread_and_several_give_the_same_bytes() {
    let folder = large();
    assert_eq!(folder.run("dump t.ibd --format jsonl --threads 3").exits(0).rows(), large_rows());
    for format in ["sql", "tsv", "csv", "json", "jsonl --meta", "table"] {
        let with =
            |threads: u8| folder.run(&format!("dump t.ibd --format {format} --threads {threads}")).exits(0).bytes;
        assert!(with(1) == with(7), "{format}");
    }
}

#[test]
fn page_ranges_that_cover_the_file_give_each_row_once() {
    let folder = large();
    let rows = |range: &str| folder.run(&format!("dump t.ibd --format jsonl --pages {range}")).exits(0).rows();
    assert_eq!(["0..8", "8..90", "90..=90", "91..1000"].map(rows).concat(), large_rows());
}

#[test]
fn a_limit_holds_across_pages_and_statements() {
    let folder = large();
    assert_eq!(folder.run("dump t.ibd --format json --limit 4321").exits(0).rows(), [json!(large_rows()[..4321])]);
    let script = folder.run("dump t.ibd --format sql --limit 4321").exits(0).text();
    let statements = script.split("INSERT INTO `member` (`id`, `name`, `age`) VALUES\n(").skip(1);
    let counts = statements.map(|rows| rows.split_once(");\n").unwrap().0.split("),\n(").count());
    assert_eq!(counts.sum::<usize>(), 4321);
}

#[test]
fn text_stays_text_in_each_format() {
    let names = ["=1+1", "", "a,\"b\"\r\n", "it's \\ \0\t\x1a"];
    let mut records: Vec<Record> = (1..).zip(names).map(|(id, name)| member(id, name)).collect();
    records.push(Record::row(&[0b11, 2], 0x40, 5, b""));
    let folder = Scratch::with("t.ibd", one_leaf(&records));
    let dump = |format: &str| folder.run(&format!("dump t.ibd --columns name,id --format {format}")).exits(0);
    let csv = "name,id\r\n'=1+1,1\r\n\"\",2\r\n\"a,\"\"b\"\"\r\n\",3\r\n\"it's \\ \0\t\x1a\",4\r\n,5\r\n";
    assert_eq!(dump("csv").says("1 cell").text(), csv);
    assert_eq!(dump("csv --verbatim").text(), csv.replace("'=", "="));
    assert_eq!(dump("tsv").text(), "=1+1\t1\n\t2\na,\"b\"\r\\\n\t3\nit's \\\\ \\0\\\t\x1a\t4\n\\N\t5\n");
    let values = "VALUES\n('=1+1',1),\n('',2),\n('a,\"b\"\\r\\n',3),\n('it''s \\\\ \\0\t\\Z',4),\n(NULL,5);\n";
    assert!(dump("sql").text().contains(values));
}

#[test]
fn sql_keeps_what_text_would_lose() {
    let script = run("dump tables/unmapped.ibd --format sql --ddl").exits(0).text();
    assert!(script.contains("(0,'a',x'6198',x'5c815f',x'ed40fa5c',x'a140','2023-02-31',"), "{script}");
    assert!(script.contains("NO_AUTO_VALUE_ON_ZERO") && !script.contains("DROP"));
    assert!(run("dump tables/computed.ibd --format sql").text().contains("INSERT INTO `computed` (`id`, `z`) VALUES"));
    assert!(run("dump tables/reals.ibd --format sql").text().contains("(3,-0e0,-0e0,"));
}

#[test]
fn large_values_come_whole_in_each_format() {
    let (text, bytes, korean) = ("=\"회원\"\t".repeat(100_000), "00ff0a".repeat(400_000), "a회".repeat(200_000));
    let document = json!(["j\"".repeat(300_000)]).to_string();
    let dump = |flags: &str| run(&format!("dump large/large.ibd --format {flags}")).exits(0);
    assert!(
        dump("jsonl").rows()[1] == json!({"id": 2, "t": text, "b": format!("0x{bytes}"), "j": document, "k": korean})
    );
    assert!(dump("csv --columns id,t").text().contains(&format!("\r\n2,\"'{}\"\r\n3,", text.replace('"', "\"\""))));
    assert!(dump("tsv --columns b").bytes == [b"\\0\n", &b"\\0\xff\\\n".repeat(400_000)[..], b"\n\\N\n"].concat());
    let script = dump("sql --columns id,b").text();
    let pieces: String =
        script.split("CONCAT(@large_value_0, x'").skip(1).map(|rest| rest.split_once('\'').unwrap().0).collect();
    assert!(pieces == bytes && script.contains("(1,x'00');\n") && script.contains("VALUES\n(2,@large_value_0);\n"));
}

#[test]
fn a_folder_becomes_a_file_a_table_and_one_bad_table_stops_nothing() {
    let mut folder = Scratch::with("data/shop/bad.ibd", bytes_of("legacy/orders.ibd")).and("data/auto.cnf", "[auto]");
    for name in ["member", "ranges#p#p0", "ranges#p#p1", "ranges#p#p2"] {
        folder = folder.and(&format!("data/shop/{name}.ibd"), bytes_of(&format!("tables/{name}.ibd")));
    }
    folder.run("dump data --format jsonl -o out").exits(1).says("bad.ibd");
    assert_eq!(fs::read_dir(folder.path("out")).unwrap().count(), 2);
    for (file, table) in [("examples.member", "member"), ("layouts.ranges", "ranges")] {
        let written = json_lines(&fs::read(folder.path(&format!("out/{file}.jsonl"))).unwrap());
        assert_eq!(written, expected(&format!("tables/{table}.rows.jsonl")));
    }
}

#[test]
fn a_table_with_no_file_of_its_own_is_not_missed_in_silence() {
    let folder = Scratch::with("shop/orders.frm", bytes_of("legacy/orders.frm"))
        .and("shop/member.ibd", bytes_of("tables/member.ibd"));
    folder.run("dump . --format sql -o out").exits(1).says("shop/orders has no .ibd");
    folder.run("tables .").exits(0).says("shop/orders has no .ibd");
}

#[test]
fn output_never_replaces_an_input() {
    let (file, sdi) = (bytes_of("tables/member.ibd"), bytes_of("tables/member.sdi.json"));
    let folder = Scratch::with("t.ibd", &file).and("t.json", &sdi);
    folder.run("dump t.ibd -o ./t.ibd").exits(2);
    folder.run("dump t.ibd --dict t.json -o t.json").exits(2);
    assert_eq!((fs::read(folder.path("t.ibd")).unwrap(), fs::read(folder.path("t.json")).unwrap()), (file, sdi));
}

#[cfg(unix)]
#[test]
fn a_failed_write_leaves_no_file_and_a_closed_pipe_is_quiet() {
    let folder = large();
    let shell = |script: &str| {
        std::process::Command::new("sh").current_dir(folder.path("")).args(["-c", script, BINARY]).output().unwrap()
    };
    let full = shell("trap '' XFSZ; ulimit -f 100; \"$0\" dump t.ibd --format sql -o t.sql");
    assert_eq!((full.status.code(), fs::read_dir(folder.path("")).unwrap().count()), (Some(2), 1));
    let closed = shell("\"$0\" dump t.ibd --format tsv | head -c 1");
    assert_eq!((closed.stdout, closed.stderr), (b"0".to_vec(), Vec::new()));
}
