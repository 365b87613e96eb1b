//! `recover` and `carve`. Beside each table in `fixtures/deleted` are the rows that the server deleted from it.

use serde_json::{Value, json};

use crate::common::*;

fn recovered(table: &str, flags: &str) -> Run {
    run(&format!("recover deleted/{table}.ibd --format jsonl {flags}"))
}

fn deleted(table: &str) -> Vec<Value> {
    expected(&format!("deleted/{table}.deleted.jsonl"))
}

#[test]
fn each_deleted_row_comes_once_in_its_newest_form() {
    for table in ["keyless", "text_key", "updated", "before_drop", "zipped"] {
        assert_eq!(recovered(table, "").exits(0).rows(), deleted(table), "{table}");
    }
}

#[test]
fn a_purged_range_gives_every_row_whose_bytes_are_left() {
    let file = bytes_of("deleted/purged_range.ibd");
    let mut left = deleted("purged_range");
    left.retain(|row| {
        // From the length byte on, a whole record is: null bitmap, header, key, transaction, address.
        let (key, email) =
            ((row["id"].as_u64().unwrap() as u32 | 1 << 31).to_be_bytes(), row["email"].as_str().unwrap().as_bytes());
        file.windows(24 + email.len())
            .any(|record| usize::from(record[0]) == email.len() && record[7..11] == key && record[24..] == *email)
    });
    assert!(left.len() > 300);
    assert_eq!(recovered("purged_range", "").exits(0).rows(), left);
}

#[test]
fn a_row_deleted_before_a_drop_column_still_has_its_value() {
    assert_eq!(recovered("before_drop", "--dropped").exits(0).rows()[0]["_dropped"], json!({"gone": "secret"}));
}

#[test]
fn a_reused_off_page_value_is_reported_and_never_filled_in() {
    assert_eq!(recovered("off_page", "").exits(1).says("row id = 1").rows(), deleted("off_page")[1..]);
    let rest = &recovered("off_page", "--salvage").exits(1).rows()[0];
    assert_eq!((&rest["v"], &rest["body"]), (&json!("purged"), &Value::Null));
}

#[test]
fn meta_says_where_a_row_was_found() {
    assert_eq!(recovered("updated", "--meta").rows()[0]["_record"]["source"], "free_list");
    assert_eq!(recovered("off_page", "--meta").rows()[0]["_record"]["source"], "delete_marked");
}

#[test]
fn page_splits_and_updates_are_no_deletions() {
    for table in ["three_levels", "no_key", "ninth_null", "patched", "member"] {
        assert!(
            run(&format!("recover tables/{table}.ibd --format jsonl"))
                .exits(0)
                .says("no deleted row")
                .rows()
                .is_empty()
        );
    }
}

#[test]
fn the_middle_of_other_data_is_no_row() {
    // Each is a whole record of `member` in the unused space, with one field that no server writes.
    let record = |bitmap: u8, transaction: &str| {
        let id_and_transaction = hex::decode(format!("8000000000000009{transaction}")).unwrap();
        [&[2, bitmap, 2, 0x40, 0, 0x30, 0, 0][..], &id_and_transaction, b"zz\x80\0\0\x01"].concat()
    };
    for (bytes, rows) in [
        (record(0, "00000000063081000001240110"), 1),
        (record(0x10, "00000000063081000001240110"), 0),
        (record(0, "00000000000481000001240110"), 0),
        (record(0, "00010010000b81000001240110"), 0),
        (record(0, "00000000063065613932313332"), 0),
        (record(0, "00000000063000000000000000"), 0),
    ] {
        let mut file = bytes_of("tables/member.ibd");
        page_mut(&mut file, 4)[1000..][..bytes.len()].copy_from_slice(&bytes);
        seal(page_mut(&mut file, 4));
        let found = Scratch::with("t.ibd", file).run("recover t.ibd --format jsonl").exits(0).rows();
        assert_eq!(found, vec![json!({"id": 9, "name": "zz", "age": 1}); rows], "{bytes:x?}");
    }
}

/// The files' pages in reverse, each after some sectors of other data.
fn image(files: &[Vec<u8>]) -> Scratch {
    let pages = files.iter().flat_map(|file| file.chunks(PAGE)).rev().enumerate();
    let image: Vec<u8> =
        pages.flat_map(|(index, page)| [&vec![index as u8; 512 * (index % 5)], page].concat()).collect();
    Scratch::with("disk.img", image)
}

#[test]
fn carve_lists_prints_and_rebuilds_tables() {
    let folder = image(&[bytes_of("tables/member.ibd"), bytes_of("tables/lob_dynamic.ibd")]);
    let listed = folder.run("carve disk.img --format jsonl").exits(0).rows();
    assert_eq!(
        listed.iter().map(|table| &table["name"]).collect::<Vec<_>>(),
        ["examples/member", "layouts/lob_dynamic"]
    );
    let rows = expected("tables/lob_dynamic.rows.jsonl");
    assert_eq!(folder.run("carve disk.img --table lob_dynamic --format jsonl").exits(0).rows(), rows);
    folder.run("carve disk.img -o out").exits(0);
    assert_eq!(folder.run("dump out/lob_dynamic.ibd --format jsonl").exits(0).rows(), rows);
    folder.run("check out").exits(0);
}

#[test]
fn carve_keeps_the_newest_copy_of_a_page() {
    let mut older = page_mut(&mut bytes_of("tables/member.ibd"), 4).to_vec();
    // An earlier LSN, and another first letter in the first name.
    (older[20], older[0x95]) = (0, b'x');
    seal(&mut older);
    let folder = image(&[older.clone(), bytes_of("tables/member.ibd"), older]);
    assert_eq!(folder.run("carve disk.img --table member --format jsonl").rows(), expected("tables/member.rows.jsonl"));
}

#[test]
fn carve_takes_a_definition_where_no_dictionary_is_left() {
    let folder = image(&[bytes_of("legacy/orders.ibd")]).and("orders.sql", bytes_of("legacy/orders.create.sql"));
    let run = folder.run("carve disk.img --dict orders.sql --table orders --format jsonl");
    assert_eq!(run.exits(0).rows(), expected("legacy/orders.rows.jsonl"));
}
