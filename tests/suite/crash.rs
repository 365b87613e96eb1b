//! Killed servers, read through their redo logs, and the same with those logs broken. `fixtures/redo/make` says what
//! each server did. Only the directory of 5.7 has its dictionary.

use std::fs;
use std::ops::Range;

use serde_json::Value;

use crate::common::*;

const SMALL_PAGE: usize = 4096;
const BLOCK: usize = 512;
const RING: &str = "data/ib_logfile0";

struct Killed(Scratch);

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, byte| number << 8 | u64::from(*byte))
}

fn field(record: &Value, key: &str) -> u64 {
    record[key].as_u64().unwrap()
}

impl Killed {
    fn new(version: &str) -> Self {
        Self(unpacked(&format!("redo/mysql-{version}.tar.xz")))
    }

    fn run(&self, line: &str) -> Run {
        let keyring = if self.0.path("keyring.json").exists() { "--keyring keyring.json" } else { "" };
        self.0.run(&format!("{line} --format jsonl {keyring}"))
    }

    fn dump(&self, table: &str) -> Run {
        self.run(&format!("dump data --table shop/{table}"))
    }

    fn truth(&self, table: &str) -> Vec<Value> {
        json_lines(&fs::read(self.0.path(&format!("{table}.jsonl"))).unwrap())
    }

    fn change(&self, file: &str, change: impl FnOnce(&mut Vec<u8>)) {
        let mut bytes = fs::read(self.0.path(file)).unwrap();
        change(&mut bytes);
        fs::write(self.0.path(file), bytes).unwrap();
    }

    /// Where the block of an LSN lies in a log that has not left its first file, whose header gives its first LSN.
    fn block_of(&self, file: &str, lsn: u64) -> Range<usize> {
        let first = number(&fs::read(self.0.path(file)).unwrap()[8..16]);
        let start = 4 * BLOCK + (lsn - first) as usize / BLOCK * BLOCK;
        start..start + BLOCK
    }

    /// The LSNs of the first and last records of the page split of `plain` that spans the most bytes.
    fn longest_split(&self) -> (u64, u64) {
        let records = self.run("logs data --table plain").exits(0).rows();
        let groups = records.chunk_by(|one, other| one["group"] == other["group"]);
        let splits = groups.filter(|group| group.iter().any(|record| record["type"] == "COMP_LIST_END_COPY_CREATED"));
        let spans = splits.map(|group| (field(&group[0], "lsn"), field(group.last().unwrap(), "lsn")));
        spans.max_by_key(|(first, last)| last - first).unwrap()
    }

    #[cfg(unix)]
    fn files(&self) -> Vec<std::path::PathBuf> {
        let entries = walkdir::WalkDir::new(self.0.path("data")).sort_by_file_name();
        entries.into_iter().map(|entry| entry.unwrap().into_path()).collect()
    }
}

#[test]
fn every_table_is_as_the_server_recovers_it() {
    for version in ["5.7", "8.0.28", "9.7"] {
        let killed = Killed::new(version);
        let secret = (version != "5.7").then_some("secret");
        for table in ["plain", "redundant", "zipped", "renamed", "emptied", "created"].into_iter().chain(secret) {
            let run = killed.dump(table).exits((version != "5.7").into()).says("applied the redo log from LSN");
            assert_eq!(run.rows(), killed.truth(table), "{version} {table}");
            assert!(!run.said.contains("stale"), "{}", run.said);
        }
        killed.dump("dropped").exits(2);
    }
}

#[cfg(unix)]
#[test]
fn a_read_only_directory_is_read_and_left_as_it_was() {
    use std::os::unix::fs::PermissionsExt;
    let killed = Killed::new("5.7");
    let allow = |mode| {
        killed.files().iter().for_each(|path| fs::set_permissions(path, PermissionsExt::from_mode(mode)).unwrap())
    };
    let content = || -> Vec<_> { killed.files().into_iter().map(|path| (fs::read(&path).ok(), path)).collect() };
    let before = content();
    allow(0o555);
    let (recovered, stored) = (killed.dump("plain"), killed.run("dump data --table plain --as-stored"));
    allow(0o755);
    assert_eq!(recovered.exits(0).rows(), killed.truth("plain"));
    assert_eq!(stored.exits(0).rows().len(), 120);
    assert!(before == content());
}

#[test]
fn a_torn_page_comes_from_the_doublewrite_buffer() {
    for version in ["5.7", "9.7"] {
        let killed = Killed::new(version);
        killed.change("data/shop/torn.ibd", |file| {
            let newest = file.chunks_mut(SMALL_PAGE).filter(|page| page[24..26] == [0x45, 0xBF]);
            newest.max_by_key(|page| number(&page[16..24])).unwrap()[SMALL_PAGE / 2..].fill(0);
        });
        assert_eq!(killed.dump("torn").exits((version != "5.7").into()).rows(), killed.truth("torn"));
    }
}

#[test]
fn a_new_file_that_was_never_written_comes_from_the_log_with_its_key() {
    for (version, len) in [("5.7", 0), ("9.7", 8 * SMALL_PAGE)] {
        let killed = Killed::new(version);
        killed.change("data/shop/created.ibd", |file| *file = vec![0; len]);
        assert_eq!(killed.dump("created").exits((version != "5.7").into()).rows(), killed.truth("created"));
    }
}

#[test]
fn without_its_redo_log_a_table_is_read_as_it_lies() {
    let killed = Killed::new("5.7");
    fs::remove_file(killed.0.path("data/ib_logfile1")).unwrap();
    let whole = killed.dump("plain").exits(1).says("ib_logfile1: the redo file is missing or cut short");
    assert_eq!(whole.rows(), killed.truth("plain"));
    fs::remove_file(killed.0.path(RING)).unwrap();
    let stale = killed.dump("plain").exits(1).says("the redo log is missing").says("it may be stale");
    assert_eq!(stale.rows().len(), 120);
    killed.run("logs data").exits(2);
}

#[test]
fn half_a_page_split_is_never_applied() {
    let killed = Killed::new("5.7");
    let (first, last) = killed.longest_split();
    let cut = killed.block_of(RING, last).start;
    assert!(killed.block_of(RING, first).start < cut);
    killed.change(RING, |log| log.truncate(cut));
    let dumped = killed.dump("plain").exits(1).says("is cut short").says(&format!(" to {first}, "));
    let keys: Vec<u64> = dumped.rows().iter().map(|row| field(row, "id")).collect();
    assert!(keys.is_sorted_by(|one, other| one < other) && keys.len() >= 59, "{keys:?}");
    assert!(!dumped.said.contains("plain.ibd: page"), "{}", dumped.said);
}

#[test]
fn pages_newer_than_its_end_show_that_a_log_was_blanked() {
    let killed = Killed::new("5.7");
    let cut = killed.block_of(RING, killed.longest_split().1).start;
    killed.change(RING, |log| log[cut..].fill(0));
    killed.dump("plain").exits(1).says("some pages are newer than the redo log");
}

#[test]
fn a_full_file_ends_the_log_only_if_the_server_had_not_gone_on_to_another() {
    const FLAGS: usize = 51;
    let killed = Killed::new("9.7");
    let [earlier, newest] = [0, 1].map(|number| format!("data/#innodb_redo/#ib_redo{number}"));
    let set_header = |file: &str, change: &dyn Fn(&mut [u8])| {
        killed.change(file, |log| {
            change(log);
            seal_end(&mut log[..BLOCK]);
        })
    };
    // The full file takes the place of the one after it, and stays as one that starts earlier.
    fs::copy(killed.0.path(&earlier), killed.0.path(&newest)).unwrap();
    set_header(&earlier, &|log| log[12] = 0);
    killed.run("logs data").says("the redo log is cut short");
    set_header(&newest, &|log| log[FLAGS] = 0);
    assert!(!killed.run("logs data").said.contains("the redo log is cut short"));
}

#[test]
fn a_group_that_holds_the_checkpoint_is_applied() {
    let killed = Killed::new("5.7");
    let records = killed.run("logs data").exits(0).rows();
    let mut groups = records.chunk_by(|one, other| one["group"] == other["group"]);
    let first = groups.find(|group| group.iter().any(|record| !record["page"].is_null()));
    let lsn = field(&first.unwrap()[0], "lsn") + 1;
    let offset = killed.block_of(RING, lsn).start as u64 + lsn % BLOCK as u64;
    killed.change(RING, |log| {
        for block in log.chunks_mut(BLOCK).skip(1).step_by(2).take(2) {
            block[8..24].copy_from_slice(&[lsn.to_be_bytes(), offset.to_be_bytes()].concat());
            seal_end(block);
        }
    });
    assert_eq!(killed.dump("plain").exits(0).says(&format!("from LSN {lsn}")).rows(), killed.truth("plain"));
    assert_eq!(field(&killed.run("logs data").exits(0).rows()[0], "lsn"), lsn - 1);
}

#[test]
fn a_garbled_block_ends_the_log() {
    let killed = Killed::new("5.7");
    let (first, last) = killed.longest_split();
    let block = killed.block_of(RING, last);
    killed.change(RING, |log| log[block.start + 100] ^= 1);
    let garbled = format!("has a garbled block at LSN {}", last - last % BLOCK as u64);
    let listed = killed.run("logs data").exits(1).says(&garbled).rows();
    assert!(field(listed.last().unwrap(), "lsn") < first);
    killed.change(RING, |log| log[block].fill(0));
    killed.dump("plain").exits(1).says("has a gap").says("may be stale");
}

#[test]
fn a_record_for_a_page_far_beyond_the_file_is_named() {
    const WRITE_STRING: u8 = 30;
    let killed = Killed::new("5.7");
    let records = killed.run("logs data --table plain").exits(0).rows();
    let place = |record: &Value| (field(record, "lsn") as usize % BLOCK, field(record, "bytes") as usize);
    let fits = |record: &&Value| matches!(place(record), (at, size @ 20..) if at + size < BLOCK - 4);
    let record = records.iter().rfind(fits).unwrap();
    let (block, (at, size)) = (killed.block_of(RING, field(record, "lsn")), place(record));
    killed.change(RING, |log| {
        // The type and the space, then a page number of five bytes, an offset and the length of what follows.
        let block = &mut log[block];
        block[at] = block[at] & 0x80 | WRITE_STRING;
        block[at + 2..at + 9].copy_from_slice(&[0xF0, 0xFF, 0, 0, 0, 0, 200]);
        block[at + 9..at + 11].copy_from_slice(&(size as u16 - 11).to_be_bytes());
        seal_end(block);
    });
    killed.dump("plain").exits(1).says("names its page 4278190080, far beyond its end");
}

#[test]
fn another_servers_log_is_not_applied() {
    let killed = Killed::new("5.7");
    fs::copy(killed.0.path("other/ib_logfile0"), killed.0.path(RING)).unwrap();
    assert_eq!(killed.dump("plain").exits(1).says("it is another server's").rows().len(), 120);
    fs::copy(Killed::new("8.0.28").0.path(RING), killed.0.path(RING)).unwrap();
    assert_eq!(killed.dump("plain").exits(1).says("it is another server's").rows().len(), 120);
}

#[test]
fn a_log_that_cannot_be_opened_is_named() {
    let killed = Killed::new("5.7");
    killed.change(RING, |log| {
        log[3] = 77;
        seal_end(&mut log[..BLOCK]);
    });
    killed.dump("plain").exits(1).says("unknown format, 77").says("may be stale");
    let without_key = Killed::new("9.7").0.run("dump data --table shop/plain --format jsonl");
    assert_eq!(without_key.exits(1).says("the redo log cannot be opened").says("--keyring").rows().len(), 120);
}

#[test]
fn without_an_undo_tablespace_redo_is_still_applied() {
    let killed = Killed::new("5.7");
    fs::remove_file(killed.0.path("data/undo001")).unwrap();
    fs::remove_file(killed.0.path("data/undo002")).unwrap();
    let rows = killed.dump("plain").exits(1).says("shop/plain may hold uncommitted rows").rows();
    assert_eq!(rows.len(), killed.truth("plain").len());
    assert_eq!(rows[0]["n"], -1);
}

#[test]
fn logs_lists_records_in_order_and_by_table() {
    let killed = Killed::new("5.7");
    let all = killed.run("logs data").exits(0).rows();
    assert!(all.is_sorted_by_key(|record| field(record, "lsn")));
    let renamed = killed.run("logs data --table shop.renamed").exits(0).rows();
    assert!(renamed.iter().eq(all.iter().filter(|record| record["table"] == "shop/renamed")));
    assert!(renamed.iter().any(|record| record["detail"] == "./shop/old_name.ibd to ./shop/renamed.ibd"));
    // DELETE FROM renamed WHERE id > 9, of 120 rows.
    assert_eq!(renamed.iter().filter(|record| record["type"] == "COMP_REC_CLUST_DELETE_MARK").count(), 111);
    assert_eq!(killed.run("logs data --table dropped").exits(0).rows().last().unwrap()["type"], "FILE_DELETE");
    killed.run("logs data --table never").exits(2).says("there is no table");
}

#[test]
fn pages_says_whether_it_shows_stored_or_recovered_pages() {
    let killed = Killed::new("5.7");
    let newest = |line: &str, words: &str| {
        killed.run(line).exits(0).says(words).rows().iter().map(|page| field(page, "lsn")).max().unwrap()
    };
    let stored = newest("pages data/shop/plain.ibd", "shown as stored, with no recovery; name data with --table");
    assert_eq!(newest("pages data --table plain --as-stored", "shown as stored"), stored);
    let by_server = fs::read_to_string(killed.0.path("pages.tsv")).unwrap();
    let recovered = newest("pages data --table plain", "shown as recovered");
    let is_written = |line: &str| line.starts_with("shop/plain.ibd") && line.contains(&format!("\t{recovered}\t"));
    assert!(recovered > stored && by_server.lines().any(is_written));
    killed.run("pages data --table plain --page 3").says("shown as recovered");
    killed.run("pages data/ibdata1 --page 5").says("shown as stored");
}

#[test]
fn a_lone_file_is_read_as_stored_with_the_command_that_recovers_it() {
    let killed = Killed::new("5.7");
    let lone = killed.run("dump data/shop/plain.ibd").says("`ibdinspect dump data --table shop/plain`");
    assert_eq!(lone.exits(1).rows().len(), 120);
}

#[test]
fn check_says_that_the_shutdown_was_not_clean_and_what_is_wrong_with_the_log() {
    let killed = Killed::new("5.7");
    let of_log = |run: Run| run.rows().iter().filter(|finding| finding["kind"] == "redo").count();
    assert_eq!(of_log(killed.run("check data --table plain").exits(0).says("the shutdown was not clean")), 0);
    let block = killed.block_of(RING, killed.longest_split().1);
    killed.change(RING, |log| log[block.start + 100] ^= 1);
    assert_eq!(of_log(killed.run("check data --table plain").exits(1)), 1);
}
