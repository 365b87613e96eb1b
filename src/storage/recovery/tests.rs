//! Rebuilt pages beside those that each server's own recovery wrote.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use super::Recovery;
use crate::format::page::FIL_PAGE_CHECKSUM;
use crate::storage::tablespace::Keyring;

fn rebuilds_the_servers_pages(version: &str) {
    let archive = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("fixtures/redo/mysql-{version}.tar.xz"));
    let (packed, scratch) = (fs::read(archive).unwrap(), tempfile::tempdir().unwrap());
    tar::Archive::new(lzma_rust2::XzReader::new(&packed[..], true)).unpack(&scratch).unwrap();
    let (data, keyring) = (scratch.path().join("data"), Keyring::open(&scratch.path().join("keyring.json")).ok());
    let recovery = Recovery::open(&data, &[data.join("ibdata1")], keyring.as_ref());
    assert!(recovery.findings().is_empty(), "{:?}", recovery.findings());

    let (end, mut spaces, mut compared) = (recovery.log().unwrap().index().end, BTreeMap::new(), 0);
    for line in fs::read_to_string(scratch.path().join("pages.tsv")).unwrap().lines() {
        let [file, number, lsn, checksum] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let (number, lsn): (u32, u64) = (number.parse().unwrap(), lsn.parse().unwrap());
        // The server changes a few pages again once it runs.
        if lsn > end {
            continue;
        }
        let open = || recovery.open_space(&[data.join(file)], keyring.as_ref()).unwrap();
        let space = spaces.entry(file.to_owned()).or_insert_with(open);
        let (links, buffer) = (space.links(number), space.page(number).unwrap());
        let page = buffer.page();
        assert_eq!((page.lsn(), page.u32(FIL_PAGE_CHECKSUM)), (lsn, checksum.parse().unwrap()), "{line}");
        assert_eq!(links, (page.previous(), page.next()), "{line}");
        compared += usize::from(space.is_rebuilt(number));
    }
    assert!(compared > 80, "only {compared} pages were rebuilt");
}

#[test]
fn redo_format_1() {
    rebuilds_the_servers_pages("5.7");
}

#[test]
fn redo_format_4() {
    rebuilds_the_servers_pages("8.0.28");
}

#[test]
fn redo_format_6_with_encrypted_blocks() {
    rebuilds_the_servers_pages("9.7");
}
