//! Undo records that are forged or damaged, in MySQL 5.7's `ibdata1`.

use std::fs;

use super::{Accident, MYSQL};
use crate::common::seal;

const SMALL_PAGE: usize = 4096;
const KEY: u32 = 30;
/// Where things lie in that row's undo record, counted back from the key, and their sizes.
const OLD_ROLL_PTR: (usize, usize) = (9, 8);
const OLD_TRX_ID: (usize, usize) = (14, 5);

fn find(bytes: &[u8], wanted: &[u8]) -> usize {
    bytes.windows(wanted.len()).position(|window| window == wanted).unwrap()
}

/// Changes the page with the undo record of `update` for the row `KEY`. `change` also gets the offset of the key
/// there, and the row's DB_TRX_ID and DB_ROLL_PTR. Returns whether the row is still printed.
fn prints_row_after(change: impl FnOnce(&mut [u8], usize, (&[u8], &[u8]))) -> bool {
    let accident = Accident::on(MYSQL[1]);
    let (key, trx_id) = ((KEY | 1 << 31).to_be_bytes(), accident.ids["update"].as_u64().unwrap().to_be_bytes());
    let table = fs::read(accident.folder.path("purged/shop/orders.ibd")).unwrap();
    let pointer = &table[find(&table, &[&key, &trx_id[2..]].concat()) + 10..][..7];
    let number = u32::from_be_bytes(pointer[1..5].try_into().unwrap()) as usize;
    let offset = usize::from(u16::from_be_bytes([pointer[5], pointer[6]]));

    let mut system = fs::read(accident.folder.path("purged/ibdata1")).unwrap();
    let page = &mut system[number * SMALL_PAGE..][..SMALL_PAGE];
    let at = offset + find(&page[offset..], &key);
    change(page, at, (&trx_id[2..], pointer));
    fs::write(accident.folder.path("purged/ibdata1"), system).unwrap();

    accident.run("dump purged --table orders --versions").exits(0);
    let (dump, truth) = (accident.before("purged", "orders", "update").exits(1), accident.truth("orders", "update"));
    assert!(dump.rows().iter().all(|row| truth.contains(row)));
    let is_printed = dump.rows().iter().any(|row| row["id"] == KEY);
    assert!(is_printed || dump.said.contains("left out, because the undo record is overwritten or unreadable"));
    is_printed
}

#[test]
fn an_untouched_record_gives_its_row() {
    assert!(prints_row_after(|page, _, _| seal(page)));
}

#[test]
fn a_record_that_leads_to_itself_ends_the_walk() {
    assert!(!prints_row_after(|page, key, (trx_id, pointer)| {
        // Each is a compressed number for the high half, and four bytes for the low one.
        page[key - OLD_TRX_ID.0..][..OLD_TRX_ID.1].copy_from_slice(&trx_id[1..]);
        let high = [0xE0, pointer[0], pointer[1], pointer[2]];
        let place = &mut page[key - OLD_ROLL_PTR.0..][..OLD_ROLL_PTR.1];
        place.copy_from_slice(&[&high, &pointer[3..]].concat());
        seal(page);
    }));
}

#[test]
fn a_record_of_another_row_is_not_used() {
    assert!(!prints_row_after(|page, key, _| {
        page[key + 3] += 1;
        seal(page);
    }));
}

#[test]
fn a_page_with_a_wrong_checksum_is_not_used() {
    assert!(!prints_row_after(|page, key, _| page[key + 20] ^= 1));
}
