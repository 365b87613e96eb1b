//! The public library.

use ibdinspect::{OpenOptions, Table, Value};

use crate::common::*;

fn count(table: &Table) -> usize {
    table.rows().map(Result::unwrap).count()
}

#[test]
fn opens_a_table_of_a_data_directory_by_name() {
    let folder = unpacked("directories/5.7.tar.xz");
    let table = OpenOptions::new().table("shop/orders").open(folder.path("data")).unwrap();
    let first = table.rows().next().unwrap().unwrap();
    assert_eq!(first.values, [Value::Signed(1), Value::Unsigned(1), Value::Text("first".into())]);
    let far = OpenOptions::new().table("far").open_all([folder.path("data"), folder.path("elsewhere")]).unwrap();
    assert_eq!(count(&far), 1);
    assert!(
        OpenOptions::new().table("old_name").open(folder.path("data")).unwrap_err().to_string().contains("old_name")
    );
}

#[test]
fn takes_a_keyring_and_a_definition() {
    let file = fixture("storage/encrypted_zip.ibd");
    assert!(Table::open(&file).is_err());
    let options = OpenOptions::new().keyring(fixture("storage/keyring.json"));
    let rows = expected("storage/encrypted_zip.rows.jsonl").len();
    assert_eq!(count(&options.open(&file).unwrap()), rows);
    assert_eq!(count(&options.definition(fixture("storage/encrypted_zip.create.sql")).open(&file).unwrap()), rows);
}

#[cfg(unix)]
#[test]
fn a_file_that_has_shrunk_is_an_error() {
    let folder = Scratch::with("member.ibd", bytes_of("tables/member.ibd"));
    let table = Table::open(folder.path("member.ibd")).unwrap();
    std::fs::File::options().write(true).open(folder.path("member.ibd")).unwrap().set_len(0).unwrap();
    let results: Vec<_> = table.rows().collect();
    assert!(matches!(&results[..], [Err(error)] if error.to_string().contains("changed")));
}
