//! Files as they reach a rescuer: with other bytes round them, packed, or something else altogether.

use std::io::Write;

use crate::common::*;

const TABLE: &str = "tables/churned";

fn table() -> Vec<u8> {
    bytes_of(&format!("{TABLE}.ibd"))
}

fn noise(len: usize) -> Vec<u8> {
    (0..len as u32).map(|at| (at.wrapping_mul(2_654_435_761) >> 13) as u8).collect()
}

#[track_caller]
fn assert_whole(run: Run) -> Run {
    assert_eq!(run.rows(), expected(&format!("{TABLE}.rows.jsonl")), "{}", run.said);
    run
}

fn dump(parts: &[&[u8]]) -> Run {
    Scratch::with("t.locked", parts.concat()).run("dump t.locked --format jsonl")
}

#[test]
fn bytes_before_and_after_the_pages_are_passed_over_and_counted() {
    for len in [1, 83, 512, PAGE, 3 * PAGE + 7] {
        assert_whole(dump(&[&noise(len), &table()])).exits(1).says(&format!("passed over {len} byte")).says("before");
        let run = assert_whole(dump(&[&table(), &noise(len)])).exits(1).says(&format!("passed over {len} byte"));
        assert!(!run.says("after").said.contains("cut short"));
    }
    assert_whole(dump(&[b"Your files are encrypted. CREATE TABLE is no use.\n", &table(), b"key"])).exits(1);
    // The server itself leaves empty pages at a file's end.
    assert_whole(dump(&[&table(), &[0; PAGE]])).exits(0);
}

#[test]
fn stray_pages_of_another_table_are_not_taken_for_this_one() {
    let other = bytes_of("tables/member.ibd");
    assert_whole(dump(&[&other[3 * PAGE + 9..5 * PAGE], &table(), &other[4 * PAGE..]]))
        .exits(1)
        .says("before")
        .says("after");
}

#[test]
fn a_file_whose_head_is_gone_is_placed_by_its_page_numbers() {
    assert_whole(dump(&[&table()[1000..]])).exits(1).says("page 0");
    assert_whole(dump(&[&noise(PAGE + 21), &table()[PAGE..]])).exits(1).says("passed over 21 bytes");
}

#[test]
fn pieces_and_several_tables_are_left_to_carve() {
    let (table, other) = (table(), bytes_of("tables/member.ibd"));
    let pieces = [&noise(13), &table[..9 * PAGE], &noise(301), &table[9 * PAGE..], &noise(7), &other[..]].concat();
    let folder = Scratch::with("disk.img", pieces);
    folder.run("dump disk.img").exits(2).says("carve");
    assert_whole(folder.run("carve disk.img --table churned --format jsonl")).exits(0).says("passed over");
    folder.run("carve disk.img -o out").exits(0);
    assert_whole(folder.run("dump out/churned.ibd --format jsonl")).exits(0);
}

#[test]
fn a_packed_file_is_named_with_the_command_that_unpacks_it() {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&table()).unwrap();
    let mut tar = tar::Builder::new(Vec::new());
    tar.append_path_with_name(fixture(&format!("{TABLE}.ibd")), "churned.ibd").unwrap();
    let signed = |signature: &[u8]| [signature, &noise(500)].concat();
    for (file, name, command) in [
        (gzip.finish().unwrap(), "gzip", "gunzip"),
        (tar.into_inner().unwrap(), "tar archive", "tar -xf"),
        (bytes_of("mariadb-pages/formats.tar.xz"), "xz", "unxz"),
        (signed(b"PK\x03\x04\x14\0"), "zip", "unzip"),
        (signed(b"\x28\xB5\x2F\xFD"), "zstd", "unzstd"),
        (signed(b"XBSTCK01\0P"), "xbstream", "xbstream -x"),
    ] {
        let folder = Scratch::with("t.ibd", &file).and("backup", &file).and("good.ibd", table());
        for line in ["dump t.ibd", "dump backup", "ddl backup", "dump good.ibd --dict backup"] {
            folder.run(line).exits(2).says(name).says(command);
        }
        // The pages in a tar archive are not packed.
        if name == "tar archive" {
            assert_whole(folder.run("carve backup --table churned --format jsonl"));
        } else {
            folder.run("carve backup").exits(2).says(command);
        }
    }
}

#[test]
fn a_definition_given_as_the_table_is_named() {
    let script = "-- MySQL dump 10.13\nINSERT INTO t VALUES (1);\n";
    let folder = Scratch::with("dump.sql", script).and("t.frm", bytes_of("plan/5.7/keyed/t.frm"));
    folder.run("dump dump.sql").exits(2).says("SQL dump").says("mysql <");
    folder.run("dump t.frm").exits(2).says("it is a .frm").says(".ibd");
}
