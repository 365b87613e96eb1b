//! Files that were damaged or forged. Whatever they hold, a run ends in exit status 0, 1 or 2.

#[cfg(unix)]
mod changing;
mod forge;
mod limits;
#[cfg(target_os = "linux")]
mod memory;
#[cfg(unix)]
mod terminal;
mod text_files;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

use crate::common::{PAGE, Scratch, bytes_of};

/// The dictionary object of `member.ibd`, as the server's `ibd2sdi` printed it.
fn member_dictionary() -> Value {
    serde_json::from_slice::<Value>(&bytes_of("tables/member.sdi.json")).unwrap()[1]["object"].take()
}

/// `member.ibd` with this text as its own dictionary.
fn member_with(dictionary: impl AsRef<[u8]>) -> Vec<u8> {
    let mut file = bytes_of("tables/member.ibd");
    forge::set_dictionary(&mut file, dictionary.as_ref());
    file
}

/// Each with the size of its pages. Those below 4 KiB are of ROW_FORMAT=COMPRESSED.
const TABLESPACES: &[(&str, usize)] = &[
    ("tables/member.ibd", PAGE),
    ("tables/t1.ibd", PAGE),
    ("tables/redundant_versions.ibd", PAGE),
    ("tables/dropped_types.ibd", PAGE),
    ("tables/strings.ibd", PAGE),
    ("tables/moments.ibd", PAGE),
    ("tables/typed_json.ibd", PAGE),
    ("tables/patched.ibd", PAGE),
    ("deleted/text_key.ibd", PAGE),
    ("page-4k/sized.ibd", 4096),
    ("storage/zip_2k.ibd", 2048),
];
const READERS: &[&str] = &[
    "dump t.ibd --format jsonl --meta --dropped",
    "dump t.ibd --format sql --ddl --salvage",
    "dump t.ibd --hex --limit 9",
    "recover t.ibd --salvage --format csv",
    "check t.ibd",
    "hexdump t.ibd",
    "history t.ibd",
    "pages t.ibd --summary",
    "carve t.ibd",
];
const DEFINITIONS: &[&str] = &[
    "tables/member.sdi.json",
    "ddl/current/computed.json",
    "ddl/current/sub_named.json",
    "ddl/legacy/computed.frm",
    "ddl/legacy/strings.frm",
    "ddl/current/expressions.create.sql",
    "ddl/current/by_range.create.sql",
];

/// Changes bytes that are not zero, since most of a file is. Returns their offsets.
fn change(file: &mut [u8], changes: &[(Index, u8)]) -> Vec<usize> {
    let used: Vec<usize> = (0..file.len()).filter(|at| file[*at] != 0).collect();
    changes.iter().for_each(|(place, byte)| file[*place.get(&used)] = *byte);
    changes.iter().map(|(place, _)| *place.get(&used)).collect()
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(8), failure_persistence: None, max_shrink_iters: 50, ..Config::default() }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn any_bytes_changed_in_a_tablespace_end_in_a_status(
        (name, page_size) in select(TABLESPACES),
        lines in prop::collection::vec(select(READERS), 2),
        changes in prop::collection::vec(any::<(Index, u8)>(), 1..12),
    ) {
        let mut file = bytes_of(name);
        for at in change(&mut file, &changes) {
            let page = &mut file[at / page_size * page_size..][..page_size];
            if page_size < 4096 { forge::put(page, 0, forge::NO_CHECKSUM) } else { forge::waive_checksum(page) }
        }
        let scratch = Scratch::with("t.ibd", file);
        for run in lines.into_iter().map(|line| scratch.run(line)) {
            prop_assert!(matches!(run.status, 0..=2), "{}", run.said);
        }
    }

    #[test]
    fn any_bytes_changed_in_a_definition_end_in_a_status(
        name in select(DEFINITIONS),
        line in select(&["ddl t", "columns t", "history t", "tables t"][..]),
        changes in prop::collection::vec(any::<(Index, u8)>(), 1..3),
    ) {
        let mut file = bytes_of(name);
        change(&mut file, &changes);
        let run = Scratch::with("t", file).run(line);
        prop_assert!(matches!(run.status, 0..=2), "{}", run.said);
    }
}

#[cfg(unix)]
#[test]
fn a_pipe_in_place_of_the_transfer_key_is_not_waited_for() {
    let scratch = Scratch::with("t.ibd", bytes_of("storage/encrypted_zip.ibd"));
    assert!(std::process::Command::new("mkfifo").arg(scratch.path("t.cfp")).status().unwrap().success());
    scratch.run("dump t.ibd").exits(2).says("the file is encrypted");
}
