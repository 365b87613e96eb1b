use std::collections::BTreeMap;
use std::io::Read;
use std::sync::LazyLock;

use proptest::prelude::*;

use super::*;
use crate::model::schema::Partition;
use crate::model::value::tests::seeded;

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/fixtures/ddl/legacy/{name}.frm", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn names_partitions_as_the_server_names_their_files() {
    let leaves = |name| {
        let partitions = table(&fixture(name), name).unwrap().partitioning.unwrap().partitions;
        partitions.into_iter().map(|leaf| leaf.subpartition.unwrap_or(leaf.name)).collect::<Vec<_>>()
    };
    assert_eq!(leaves("by_hash"), ["p0"]);
    assert_eq!(leaves("by_old_key"), ["p0", "p1"]);
    assert_eq!(leaves("by_range"), ["select", "b c", "Pz"]);
    assert_eq!(leaves("sub_counted"), ["p0sp0", "p0sp1", "p1sp0", "p1sp1"]);
    assert_eq!(leaves("sub_named"), ["s0", "s1", "s2", "s3"]);
}

/// The files of MariaDB 11.8, by name.
fn mariadb_files() -> &'static BTreeMap<String, Vec<u8>> {
    static FILES: LazyLock<BTreeMap<String, Vec<u8>>> = LazyLock::new(|| {
        let packed = include_bytes!("../../../../fixtures/mariadb-definitions/shown.tar.xz");
        let mut archive = tar::Archive::new(lzma_rust2::XzReader::new(&packed[..], true));
        let read = |mut entry: tar::Entry<_>| {
            let (name, mut bytes) = (entry.path().ok()?.to_str()?.strip_prefix("11.8/")?.to_owned(), Vec::new());
            entry.read_to_end(&mut bytes).ok().map(|_| (name, bytes))
        };
        archive.entries().unwrap().flatten().filter_map(read).collect()
    });
    &FILES
}

#[test]
fn finds_the_partitions_that_mariadb_lists_in_its_par_file() {
    let pars: Vec<_> =
        mariadb_files().iter().filter_map(|(name, par)| Some((name.strip_suffix(".par")?, par))).collect();
    assert_eq!(pars.len(), 18);
    for (name, par) in pars {
        // Three numbers, a byte for each partition's engine, padding, a length, and then the names.
        let count = usize::from(par[8]);
        let listed = par[16 + count.next_multiple_of(4)..].split(|byte| *byte == 0).take(count);
        let listed: Vec<_> = listed.map(|name| String::from_utf8_lossy(name).replace("@0020", " ")).collect();
        let partitioning = table(&mariadb_files()[&format!("{name}.frm")], name).unwrap().partitioning.unwrap();
        let file = |leaf: Partition| [leaf.name].into_iter().chain(leaf.subpartition).collect::<Vec<_>>().join("#SP#");
        assert_eq!(partitioning.partitions.into_iter().map(file).collect::<Vec<_>>(), listed);
    }
}

#[test]
fn refuses_a_file_cut_anywhere() {
    let whole = fixture("computed");
    assert!((0..whole.len()).all(|length| table(&whole[..length], "t").is_err()));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_file_gives_an_error_or_keys_in_range(
        name in prop::sample::select(&["strings", "numbers", "indexes", "computed", "options", "sub_named",
 "m_bitemporal", "m_expressions", "m_hashed", "m_old_times", "m_packed", "m_uuids", "m_vectors"][..]),
        changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4),
    ) {
        let mut bytes = if name.starts_with("m_") { mariadb_files()[&format!("{name}.frm")].clone() } else { fixture(name) };
        let used: Vec<usize> = (0..bytes.len()).filter(|at| bytes[*at] != 0).collect();
        for (place, byte) in changes {
            bytes[*place.get(&used)] = byte;
        }
        if let Ok(table) = table(&bytes, name) {
            let mut parts = table.indexes.iter().flat_map(|index| &index.parts);
            prop_assert!(parts.all(|part| part.column < table.columns.len()));
            prop_assert!(crate::sql::ddl::create_table(&table).starts_with("CREATE TABLE"));
        }
    }
}
