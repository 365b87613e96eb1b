//! MariaDB's page formats and redo log.

mod redo;

use std::fs;

use serde_json::Value;

use crate::common::*;

const SIZE: usize = 4096;
const FORMATS: [&str; 2] = ["full", "older"];
const UNENCRYPTED: [&str; 7] = ["plain", "by_zlib", "by_lz4", "by_lzo", "by_lzma", "by_bzip2", "by_snappy"];
const ENCRYPTED: [&str; 3] = ["encrypted", "encrypted_zip", "encrypted_packed"];

/// The same rows in a table of each kind, from servers with `full_crc32` and CBC, and with the older format and CTR.
struct Tables {
    folder: Scratch,
    rows: Vec<Value>,
}

impl Tables {
    fn new() -> Self {
        let folder = unpacked("mariadb-pages/formats.tar.xz");
        Self { rows: json_lines(&fs::read(folder.path("full/plain.rows.jsonl")).unwrap()), folder }
    }

    fn bytes(&self, format: &str, table: &str) -> Vec<u8> {
        fs::read(self.folder.path(&format!("{format}/{table}.ibd"))).unwrap()
    }

    /// Runs a command on other bytes in the table's place.
    fn run_on(&self, command: &str, format: &str, table: &str, bytes: &[u8]) -> Run {
        fs::write(self.folder.path("t.ibd"), bytes).unwrap();
        self.folder
            .run(&format!("{command} t.ibd --dict {format}/{table}.frm --keyring {format}/keys.txt --format jsonl"))
    }
}

fn each<'a>(tables: &'a [&'a str]) -> impl Iterator<Item = (&'a str, &'a str)> {
    FORMATS.into_iter().flat_map(|format| tables.iter().map(move |table| (format, *table)))
}

#[test]
fn every_wrapping_gives_the_servers_rows_and_passes_the_check() {
    let tables = Tables::new();
    for (format, table) in each(&UNENCRYPTED).chain(each(&ENCRYPTED)) {
        let bytes = tables.bytes(format, table);
        assert_eq!(tables.run_on("dump", format, table, &bytes).exits(0).rows(), tables.rows, "{format}/{table}");
        tables.run_on("check", format, table, &bytes).exits(0);
    }
}

#[test]
fn pages_shows_what_is_inside_the_wrapping() {
    let tables = Tables::new();
    for (format, checksum) in [("full", "full_crc32"), ("older", "crc32")] {
        let pages = tables.run_on("pages", format, "encrypted_packed", &tables.bytes(format, "encrypted_packed"));
        let root = pages.exits(0).rows().swap_remove(3);
        assert_eq!((&root["type"], &root["level"], &root["checksum"]), (&"INDEX".into(), &1.into(), &checksum.into()));
    }
}

#[test]
fn page_0_is_not_needed_unless_it_holds_a_part_of_the_key() {
    let tables = Tables::new();
    let without_header = |format: &str, table: &str| {
        let mut bytes = tables.bytes(format, table);
        bytes[..SIZE].fill(0);
        tables.run_on("dump", format, table, &bytes)
    };
    for (format, table) in each(&UNENCRYPTED) {
        assert_eq!(without_header(format, table).exits(1).says("page 0").rows(), tables.rows, "{format}/{table}");
    }
    for (format, table) in each(&["encrypted", "encrypted_packed"]) {
        without_header(format, table).exits(2).says("lost with page 0");
    }
}

#[test]
fn a_changed_byte_costs_its_page_and_invents_nothing() {
    let tables = Tables::new();
    for (format, table) in each(&["plain", "by_lz4", "by_lzo", "by_snappy", "encrypted", "encrypted_packed"]) {
        let mut bytes = tables.bytes(format, table);
        let places = tables.run_on("dump --meta", format, table, &bytes).rows();
        let page_of = |place: &Value| place["_record"]["page"].as_u64().unwrap() as usize;
        let last = page_of(places.last().unwrap());
        bytes[last * SIZE + 150] ^= 0x10;
        let kept = places.iter().filter(|place| page_of(place) != last).count();
        let run = tables.run_on("dump", format, table, &bytes).exits(1).says(&format!("page {last}:"));
        assert_eq!(run.rows(), tables.rows[..kept], "{format}/{table}");
    }
}

#[test]
fn a_key_that_is_missing_or_wrong_is_named() {
    let key = "00112233445566778899aabbccddeeff";
    let folder = Tables::new().folder.and("few.txt", format!("1;{key}")).and("wrong.txt", format!("33;{key}"));
    for format in FORMATS {
        let dump = |flags: &str| folder.run(&format!("dump {format}/encrypted_packed.ibd {flags}")).exits(2);
        dump("").says("key 33").says("--keyring");
        dump("--keyring few.txt").says("not in few.txt");
        assert!(!dump("--keyring wrong.txt").says("the wrong one").said.contains(key));
    }
}

#[test]
fn a_key_file_is_read_as_people_save_it() {
    let Tables { folder, rows } = Tables::new();
    let keys = fs::read_to_string(folder.path("full/keys.txt")).unwrap();
    let edited = format!("\u{feff}# rotated in May\r\n\r\n  {}", keys.to_uppercase().replace('\n', " # a remark\r\n"));
    let folder = folder.and("edited.txt", edited).and("short.txt", "# keys\n1;abcd\n").and("keys.enc", "Salted__1234");
    let folder = folder.and("titled.txt", format!("Our keys\n{keys}"));
    let dump = |file: &str| folder.run(&format!("dump full/encrypted.ibd --keyring {file} --format jsonl"));
    assert_eq!(dump("edited.txt").exits(0).rows(), rows);
    dump("short.txt").exits(2).says("line 2");
    dump("titled.txt").exits(2).says("line 1 is not a number");
    dump("keys.enc").exits(2).says("openssl enc -d");
}

#[test]
fn carve_finds_wrapped_pages_in_any_order_and_gives_each_to_its_space() {
    let tables = Tables::new();
    for format in FORMATS {
        let names = ["by_lzo", "encrypted", "encrypted_packed", "plain"];
        let files = names.map(|table| tables.bytes(format, table));
        let pages = files.iter().flat_map(|file| file.chunks(SIZE)).rev();
        let image: Vec<u8> = pages.flat_map(|page| [&[0xA5; 512], page].concat()).collect();
        for (table, file) in names.iter().zip(&files) {
            let command = format!("carve --space {}", u32::from_be_bytes(*file[34..].first_chunk().unwrap()));
            assert_eq!(tables.run_on(&command, format, table, &image).exits(0).rows(), tables.rows, "{format}/{table}");
        }
        tables.folder.run("carve t.ibd").exits(1).says("--keyring");
    }
}

#[test]
fn a_guess_survives_a_record_too_short_for_its_system_fields() {
    let tables = Tables::new();
    let mut file = tables.bytes("full", "plain");
    let page = &mut file[4 * SIZE..][..SIZE];
    page[47] = 25;
    page[120..122].copy_from_slice(b"7 ");
    page[150..164].copy_from_slice(b"1 row 1 row 1 ");
    seal_end(page);
    let run = Scratch::with("t.ibd", file).run("ddl t.ibd --guess");
    assert!(matches!(run.status, 1 | 2) && run.said.contains("guess"), "{}", run.said);
}
