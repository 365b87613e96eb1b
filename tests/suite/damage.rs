//! Damaged copies of fixtures: every intact row comes out, none is invented, and the loss is told.

use serde_json::Value;

use crate::common::*;

const TABLE: &str = "tables/churned";

/// The leaves in key order, each with the server's rows that it holds.
fn leaves() -> Vec<(usize, Vec<Value>)> {
    let places = run(&format!("dump {TABLE}.ibd --meta --format jsonl")).exits(0).rows();
    let mut leaves: Vec<(usize, Vec<Value>)> = Vec::new();
    for (place, row) in places.iter().zip(expected(&format!("{TABLE}.rows.jsonl"))) {
        match (leaves.last_mut(), place["_record"]["page"].as_u64().unwrap() as usize) {
            (Some((last, rows)), page) if *last == page => rows.push(row),
            (_, page) => leaves.push((page, vec![row])),
        }
    }
    leaves
}

fn rows_on(is_kept: impl Fn(usize) -> bool) -> Vec<Value> {
    leaves().into_iter().filter(|(page, _)| is_kept(*page)).flat_map(|(_, rows)| rows).collect()
}

fn damaged(table: &str, page: usize, change: impl FnOnce(&mut [u8])) -> Scratch {
    let mut file = bytes_of(&format!("{table}.ibd"));
    change(page_mut(&mut file, page));
    Scratch::with("t.ibd", file).and("good.ibd", bytes_of(&format!("{table}.ibd")))
}

#[track_caller]
fn assert_check_finds(folder: &Scratch, kind: &str, page: usize) {
    let findings = folder.run("check t.ibd --format jsonl").exits(1).rows();
    assert!(findings.iter().any(|finding| finding["kind"] == kind && finding["page"] == page), "{findings:?}");
}

#[test]
fn a_bad_leaf_costs_its_own_rows_and_the_report_gives_their_range() {
    let leaves = leaves();
    let (page, after, before) = (leaves[2].0, &leaves[1].1.last().unwrap()["id"], &leaves[3].1[0]["id"]);
    let zeroed: fn(&mut [u8]) = |page| page.fill(0);
    for (kind, change) in
        [("zeroed", zeroed), ("checksum", |page| page[300] ^= 1), ("torn", |page| page[PAGE / 2..].fill(9))]
    {
        let folder = damaged(TABLE, page, change);
        let run = folder.run("dump t.ibd --format jsonl").exits(1).says(&format!("page {page}:"));
        assert_eq!(
            run.says(&format!("after id = {after} and before id = {before}")).rows(),
            rows_on(|other| other != page)
        );
        assert_check_finds(&folder, kind, page);
    }
}

#[test]
fn salvage_marks_the_rows_of_a_page_that_fails_its_checksum() {
    let (page, lost) = leaves().swap_remove(2);
    let folder = damaged(TABLE, page, |page| page[0] ^= 1);
    let mut rows = folder.run("dump t.ibd --salvage --format jsonl").exits(1).rows();
    let marks = rows.iter_mut().filter_map(|row| row.as_object_mut().unwrap().shift_remove("_unverified"));
    assert_eq!(marks.filter(|mark| mark.is_string()).count(), lost.len());
    assert_eq!(rows, rows_on(|_| true));
    for format in ["table", "sql", "csv", "tsv"] {
        let lines =
            |file: &str| folder.run(&format!("dump {file} --salvage --format {format} --pages {page}..={page}")).text();
        assert_ne!(lines("t.ibd"), lines("good.ibd"), "{format}");
    }
}

#[test]
fn a_broken_link_behind_a_valid_checksum_loses_nothing() {
    let leaves = leaves();
    for next in [u32::MAX, leaves[2].0 as u32, leaves[0].0 as u32, leaves[4].0 as u32, 9999] {
        let folder = damaged(TABLE, leaves[2].0, |page| {
            page[12..16].copy_from_slice(&next.to_be_bytes());
            seal(page);
        });
        assert_eq!(folder.run("dump t.ibd --format jsonl").exits(1).rows(), rows_on(|_| true), "link to {next}");
        folder.run("check t.ibd").exits(1);
    }
}

#[test]
fn no_row_is_lost_with_the_header_the_inodes_the_dictionary_or_the_root() {
    for page in [0, 2, 3, 4] {
        let folder = damaged(TABLE, page, |page| page.fill(0));
        assert_eq!(folder.run("dump t.ibd --dict good.ibd --format jsonl").rows(), rows_on(|_| true), "page {page}");
        assert_check_finds(&folder, "zeroed", page);
    }
    damaged(TABLE, 3, |page| page.fill(0)).run("dump t.ibd").exits(2).says("--dict");
}

#[test]
fn a_file_cut_short_gives_the_rows_before_the_cut() {
    let folder = Scratch::with("t.ibd", &bytes_of(&format!("{TABLE}.ibd"))[..14 * PAGE + 500]);
    assert_eq!(folder.run("dump t.ibd --format jsonl").exits(1).says("cut short").rows(), rows_on(|page| page < 14));
    assert_check_finds(&folder, "truncated", 14);
}

/// Servers before 5.1.7 left the field as it was in memory, so later ones do not look at it in these row formats.
#[test]
fn a_blob_page_of_a_compact_table_may_have_any_type() {
    const BLOB: [u8; 2] = [0, 10];
    let mut file = bytes_of("legacy/old_blobs.ibd");
    let mut changed = 0;
    for page in file.chunks_mut(PAGE).filter(|page| page[24..26] == BLOB) {
        page[24..26].fill(0);
        seal(page);
        changed += 1;
    }
    let folder = Scratch::with("t.ibd", file).and("t.frm", bytes_of("legacy/old_blobs.frm"));
    assert!(changed > 0);
    assert_eq!(folder.run("dump t.ibd --format jsonl").exits(0).rows(), expected("legacy/old_blobs.rows.jsonl"));
}

#[test]
fn a_bad_off_page_pointer_costs_one_value() {
    let rows = expected("tables/lob_dynamic.rows.jsonl");
    // The first record's origin is 132. Its key, transaction and the reference's space id precede the page number.
    for target in [3u32, 6, 9999] {
        let folder = damaged("tables/lob_dynamic", 4, |page| {
            page[132 + 4 + 13 + 4..][..4].copy_from_slice(&target.to_be_bytes());
            seal(page);
        });
        assert_eq!(folder.run("dump t.ibd --format jsonl").exits(1).says("row id = 1").says("`t`").rows(), rows[1..]);
        let salvaged = folder.run("dump t.ibd --salvage --format jsonl").exits(1).rows();
        assert_eq!((&salvaged[0]["t"], &salvaged[0]["b"]), (&Value::Null, &rows[0]["b"]));
        assert!(salvaged[0]["_unverified"].as_str().unwrap().contains("`t` is lost"));
        assert_check_finds(&folder, "off_page", 4);
    }
}

#[test]
fn a_stale_leaf_is_not_taken_for_a_live_one_where_its_neighbours_are_lost_too() {
    let (leaves, mut file) = (leaves(), bytes_of(&format!("{TABLE}.ibd")));
    let (number, lost) = ((file.len() / PAGE) as u32, leaves[3].0);
    // A freed page that was once the first leaf.
    let mut stale = page_mut(&mut file, leaves[0].0).to_vec();
    stale[4..16].copy_from_slice(&[number, u32::MAX, lost as u32].map(u32::to_be_bytes).concat());
    seal(&mut stale);
    file.extend(stale);
    [0, 2, 4, lost].into_iter().for_each(|page| page_mut(&mut file, page).fill(0));
    let run = Scratch::with("t.ibd", file).run("dump t.ibd --format jsonl").exits(1);
    assert_eq!(run.says(&format!("page {number}: this leaf may be a stale copy")).rows(), rows_on(|page| page != lost));
}
