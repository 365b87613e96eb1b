//! Rebuilt pages beside those that the server's own recovery wrote.

use std::path::PathBuf;

use super::*;
use crate::format::page::{FIL_PAGE_DATA_END, FIL_PAGE_FILE_FLUSH_LSN, FIL_PAGE_SPACE_ID, FIL_PAGE_TYPE};
use crate::storage::tablespace::Tablespace;

/// All but the checksums, the LSN and the key version, which are set when a page is written.
fn content(page: &[u8]) -> [&[u8]; 3] {
    let body = FIL_PAGE_SPACE_ID..page.len() - FIL_PAGE_DATA_END;
    [4..FIL_PAGE_LSN, FIL_PAGE_TYPE..FIL_PAGE_FILE_FLUSH_LSN, body].map(|range| &page[range])
}

/// Returns how many pages of the file were compared.
fn compare(log: &dyn RedoLog, crashed: PathBuf, recovered: PathBuf, keyring: &Keyring) -> usize {
    let theirs = Tablespace::open(&recovered, Some(keyring)).unwrap();
    let (stored, size) = (std::fs::read(crashed).unwrap(), theirs.size);
    let in_use =
        log.index().spaces[&theirs.id].pages.iter().filter(|(number, _)| theirs.is_free(**number) == Some(false));
    let compared = in_use.inspect(|&(&number, changes)| {
        let onward = stored.get(number as usize * size.physical..).filter(|_| !changes.starts_anew);
        let mut page = theirs.codec().decode(onward.unwrap_or_default(), number).0.into_owned();
        let links = log.links(&changes.relinking, Page(&page));
        log.apply(&changes.records, &mut page, size).unwrap();
        let expected = theirs.page(number).unwrap();
        assert_eq!(changes.lsn, expected.page().lsn(), "{recovered:?}, page {number}");
        assert!(content(&page) == content(&expected.bytes), "{recovered:?}, page {number}");
        assert!(links.is_none_or(|[previous, next]| [previous, next].map(u32::to_be_bytes).concat() == page[8..16]));
    });
    compared.count()
}

#[test]
fn rebuilds_pages_byte_for_byte() {
    let (folder, packed) =
        (tempfile::tempdir().unwrap(), include_bytes!("../../../fixtures/mariadb-pages/crashes.tar.xz"));
    tar::Archive::new(lzma_rust2::XzReader::new(&packed[..], true)).unpack(folder.path()).unwrap();
    let mut compared = 0;
    for form in folder.path().read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let keyring = Keyring::open(&form.join("keys.txt")).unwrap();
        let log = open(&form.join("data"), Some(&keyring)).unwrap().unwrap();
        assert_eq!(log.index().broken, None);
        for file in form.join("recovered").read_dir().unwrap().map(Result::unwrap) {
            compared += compare(&*log, form.join("data/shop").join(file.file_name()), file.path(), &keyring);
        }
    }
    assert!(compared > 100, "{compared}");
}
