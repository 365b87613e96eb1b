//! Data directories and folders: finding each table's files and definition.

use std::fs;

use serde_json::{Value, json};

use crate::common::*;

const SERVERS: [&str; 2] = ["5.7", "9.7"];

fn directory(server: &str) -> Scratch {
    unpacked(&format!("directories/{server}.tar.xz"))
}

fn rows_of(folder: &Scratch, table: &str) -> Vec<Value> {
    let mut rows = json_lines(&fs::read(folder.path(&format!("answers/{table}.rows.jsonl"))).unwrap());
    // The server orders this one by `a`, and InnoDB still stores it by `b`.
    rows.sort_by_key(|row| row["b"].as_i64());
    rows
}

fn create_of(folder: &Scratch, table: &str) -> String {
    fs::read_to_string(folder.path(&format!("answers/{table}.create.sql"))).unwrap()
}

fn dump(folder: &Scratch, paths: &str, table: &str) -> Run {
    folder.run(&format!("dump {paths} --table shop/{table} --format jsonl"))
}

fn change(folder: &Scratch, file: &str, edit: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(folder.path(file)).unwrap();
    edit(&mut bytes);
    fs::write(folder.path(file), bytes).unwrap();
}

#[test]
fn the_dictionary_leads_to_each_table() {
    for server in SERVERS {
        let folder = directory(server);
        for table in ["orders", "parted", "searched", "pooled_full", "pooled_empty", "rekeyed"] {
            assert_eq!(dump(&folder, "data", table).exits(0).rows(), rows_of(&folder, table), "{server} {table}");
        }
        assert_eq!(dump(&folder, "data/ibdata1", "orders").exits(0).rows(), rows_of(&folder, "orders"));
        assert_eq!(
            folder.run("dump data --table other-shop.customers --format jsonl").exits(0).rows(),
            [json!({"id": 9})]
        );
        folder.run("dump data --table customers").exits(2).says("other-shop/customers, shop/customers");
        dump(&folder, "data", "old_name").exits(2).says("no table `shop/old_name`");
        dump(&folder, "data", "plain").exits(2).says("MyISAM");
        // The foreign key is in SYS_FOREIGN before 8.0.
        assert_eq!(folder.run("ddl data --table orders").exits(0).text(), create_of(&folder, "orders"));
        for command in ["columns", "history", "hexdump", "recover"] {
            folder.run(&format!("{command} data --table shop/orders")).exits(0);
        }
        folder.run("check data elsewhere").exits(0).says("the shutdown was clean");
    }
}

#[test]
fn files_are_found_by_space_id_among_the_given_paths() {
    for server in SERVERS {
        let folder = directory(server);
        dump(&folder, "data", "far").exits(2).says("is missing");
        fs::rename(folder.path("elsewhere/shop/far.ibd"), folder.path("elsewhere/f0001.ibd")).unwrap();
        assert_eq!(dump(&folder, "data elsewhere", "far").exits(0).rows(), rows_of(&folder, "far"));

        let listed = folder.run("tables data --format jsonl").exits(1).rows();
        let problem = |name: &str| listed.iter().find(|row| row["name"] == name).map(|row| row["problem"].to_string());
        assert!(
            problem("shop/far").unwrap().contains("is missing") && problem("shop/plain").unwrap().contains("MyISAM")
        );
        assert_eq!((problem("shop/orders"), problem("shop/names")), (Some("null".into()), None));
    }
}

#[test]
fn mysql_ibd_defines_a_table_whose_sdi_is_destroyed() {
    let folder = directory("9.7");
    let files = ["customers", "typed", "priced", "searched", "parted#p#nul@@@#sp#nulsp0"];
    for (file, table) in files.map(|file| (file, file.split('#').next().unwrap())) {
        change(&folder, &format!("data/shop/{file}.ibd"), |bytes| page_mut(bytes, 3).fill(0));
        // AUTO_INCREMENT is 5 there, above the rows that are left.
        assert_eq!(folder.run(&format!("ddl data --table shop/{table}")).exits(1).text(), create_of(&folder, table));
    }
    let run = dump(&folder, "data", "typed").exits(1).says("mysql.ibd gives the definition");
    assert_eq!(run.rows(), rows_of(&folder, "typed"));
}

#[test]
fn sys_columns_define_a_table_whose_frm_is_gone() {
    let folder = directory("5.7");
    for table in ["customers", "typed", "parted", "searched", "rekeyed", "orders"] {
        fs::remove_file(folder.path(&format!("data/shop/{table}.frm"))).unwrap();
        assert_eq!(
            dump(&folder, "data", table).exits(0).says("SYS_COLUMNS").rows(),
            rows_of(&folder, table),
            "{table}"
        );
    }
    assert_eq!(dump(&folder, "data/shop/typed.ibd", "typed").exits(0).rows(), rows_of(&folder, "typed"));
    assert_eq!(dump(&folder, "data/pool.ibd", "pooled_empty").exits(0).rows(), rows_of(&folder, "pooled_empty"));
    fs::remove_file(folder.path("data/shop/priced.frm")).unwrap();
    let run = dump(&folder, "data", "priced").exits(1).says("DECIMAL of unknown scale").says("unknown members");
    // DECIMAL(8,2) keeps 12 in three bytes, the first with the sign bit, and 50 in one.
    assert_eq!(run.rows(), [json!({"id": 1, "price": "0x80000c32", "size": 2})]);
}

#[test]
fn a_lost_dictionary_leaves_each_files_own() {
    let folder = directory("9.7");
    fs::remove_file(folder.path("data/mysql.ibd")).unwrap();
    for table in ["typed", "orders"] {
        assert_eq!(dump(&folder, "data", table).exits(1).says("by their own files").rows(), rows_of(&folder, table));
    }
    let folder = directory("5.7");
    change(&folder, "data/ibdata1", |bytes| page_mut(bytes, 7).fill(0));
    assert_eq!(dump(&folder, "data", "typed").exits(1).says("by their own files").rows(), rows_of(&folder, "typed"));
    dump(&folder, "data", "orders").exits(2).says("no .ibd");
}

#[test]
fn recover_finds_a_table_that_was_dropped_or_truncated_in_ibdata1() {
    for server in SERVERS {
        let folder = directory(server);
        let recover = |table: &str, flags: &str| {
            folder.run(&format!("recover data --dict answers/{table}.create.sql --format jsonl {flags}"))
        };
        assert!(recover("truncated", "").rows() == rows_of(&folder, "truncated"), "{server}");
        // On 5.7 the TRUNCATE has overwritten the dictionary's deleted rows, which told the twins apart.
        let root = if server == "5.7" { "--root 371" } else { "" };
        assert!(recover("dropped", root).rows() == rows_of(&folder, "dropped"), "{server}");
        match server {
            "5.7" => assert!(recover("dropped_twin", "").exits(2).says("--root").bytes.is_empty()),
            _ => assert_eq!(recover("dropped_twin", "").rows(), rows_of(&folder, "dropped_twin")),
        }
        folder.run("recover data --dict answers/typed.create.sql --table never").exits(2).says("no freed page");
    }
}

#[test]
fn stale_links_in_the_change_buffer_are_no_finding() {
    const ITS_ROOT: usize = 4;
    let folder = directory("9.7");
    change(&folder, "data/ibdata1", |bytes| {
        let page = page_mut(bytes, ITS_ROOT);
        page[12..16].copy_from_slice(&5u32.to_be_bytes());
        seal(page);
    });
    folder.run("check data elsewhere").exits(0);
}

#[test]
fn an_empty_table_is_not_given_a_neighbours_rows() {
    let folder = directory("5.7");
    let run =
        folder.run("dump data/pool.ibd --dict data/shop/pooled_empty.frm").exits(2).says("--root").says("(empty)");
    assert!(run.bytes.is_empty());
}

#[test]
fn a_frm_alone_says_that_it_has_no_foreign_keys() {
    let folder = directory("5.7");
    assert!(!folder.run("ddl data/shop/orders.frm").exits(0).says("no foreign keys").text().contains("FOREIGN KEY"));
    folder.run("dump data/shop/typed.ibd --format sql --ddl").exits(0).says("no foreign keys");
}

#[test]
fn a_folder_names_its_missing_partition_and_its_copies() {
    for server in SERVERS {
        let folder = directory(server);
        // The partition `nul` has a name that Windows reserves, so its files have `@@@`.
        assert_eq!(dump(&folder, "data/shop", "parted").exits(0).rows(), rows_of(&folder, "parted"));
        let names = fs::read_dir(folder.path("data/shop")).unwrap().map(|entry| entry.unwrap().path());
        fs::remove_file(names.into_iter().find(|path| path.to_string_lossy().ends_with("highsp1.ibd")).unwrap())
            .unwrap();
        for paths in ["data/shop", "data"] {
            assert_eq!(dump(&folder, paths, "parted").exits(1).says("high#sp#highsp1").rows().len(), 3);
        }
        assert!(folder.run("check data/shop").exits(1).text().contains("high#sp#highsp1"));
    }
}

#[test]
fn the_newest_copy_of_a_table_is_read() {
    let newer = bytes_of("tables/member.ibd");
    let mut older = newer.clone();
    // The same file as it was earlier: lower LSNs, and another name in the first row.
    let name = older.windows(3).rposition(|bytes| bytes == b"may").unwrap();
    older[name..name + 3].copy_from_slice(b"old");
    for page in older.chunks_mut(PAGE).filter(|page| page.iter().any(|byte| *byte != 0)) {
        page[16..22].fill(0);
        seal(page);
    }
    let folder = Scratch::with("t/member.ibd", &older).and("t/new member.ibd", &newer).and("t/#sql-ib7-1.ibd", &newer);
    let run = folder.run("dump t --table member --format jsonl --dropped").exits(1);
    let run = run.says("t/member.ibd: it is a copy of t/new member.ibd").says("#sql-ib7-1.ibd: it is left over");
    assert!(run.text().contains("may@example.com") && !run.text().contains("old"));
}

#[test]
fn a_create_table_takes_its_character_set_from_the_flag_or_db_opt() {
    let folder = directory("5.7");
    let typed = "CREATE TABLE customers (id INT UNSIGNED PRIMARY KEY, name VARCHAR(40) NOT NULL, born DATE)";
    let folder = folder.and("schema.sql", typed);
    let line = "dump data/shop/customers.ibd --dict schema.sql --format jsonl";
    assert_eq!(folder.run(line).exits(0).says("utf8mb4, as db.opt says").rows(), rows_of(&folder, "customers"));
    fs::write(folder.path("data/shop/db.opt"), "default-character-set=latin1\n").unwrap();
    assert_eq!(folder.run(&format!("{line} --default-charset utf8mb4")).exits(0).rows(), rows_of(&folder, "customers"));
}
