//! What goes into the HTML report. `tests/tools/check-report` tries it in a browser.

use std::fs;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::common::*;
use crate::indexes::{change_page, tables};

const DATA_START: &str = r#"<script id="data" type="application/json">"#;

struct Report {
    html: String,
    data: Value,
}

impl Report {
    #[track_caller]
    fn of(folder: &Scratch, arguments: &str, status: i32) -> Self {
        folder.run(&format!("report {arguments} -o report.html")).exits(status);
        let html = fs::read_to_string(folder.path("report.html")).unwrap();
        let data = html.split_once(DATA_START).unwrap().1.split_once("</script>").unwrap().0;
        Self { data: serde_json::from_str(data).unwrap(), html }
    }

    fn list(&self, pointer: &str) -> &[Value] {
        self.data.pointer(pointer).unwrap().as_array().unwrap()
    }

    fn page(&self, number: usize) -> &Value {
        self.list("/pages").iter().find(|page| page["number"] == number).unwrap()
    }

    fn page_numbers(&self) -> Vec<u64> {
        let mut numbers: Vec<u64> = self.list("/pages").iter().map(|page| page["number"].as_u64().unwrap()).collect();
        numbers.sort_unstable();
        numbers
    }
}

fn bytes_in(page: &Value) -> Vec<u8> {
    let mut bytes = vec![0; PAGE];
    for block in page["bytes"].as_array().unwrap() {
        let decoded = BASE64_STANDARD.decode(block[1].as_str().unwrap()).unwrap();
        bytes[block[0].as_u64().unwrap() as usize..][..decoded.len()].copy_from_slice(&decoded);
    }
    bytes
}

fn copy_of(table: &str) -> Scratch {
    Scratch::with("t.ibd", bytes_of(&format!("tables/{table}.ibd")))
}

#[test]
fn it_has_the_definition_and_its_history() {
    let report = Report::of(&copy_of("member"), "t.ibd", 0);
    let steps = report.list("/tables/0/history").iter();
    let steps = steps.map(|step| json!([step["label"], step["added"], step["dropped"], step["rows"]]));
    assert_eq!(Value::from_iter(steps), json!([["v0", "", "", 2], ["v1", "age", "", 1], ["v2", "", "email", 1]]));
    assert_eq!(report.list("/tables/0/definition")[3], "  `age` int DEFAULT '25',");
    assert_eq!(report.list("/map/cells")[4]["versions"], json!([[0, 5], [2, 5]]));
}

#[test]
fn a_page_has_the_files_bytes_and_the_labels_of_hexdump() {
    let mariadb = unpacked("mariadb-records/instant.tar.xz");
    for (folder, file, number) in [(&copy_of("member"), "t.ibd", 4), (&mariadb, "dynamic/member.ibd", 3)] {
        let report = Report::of(folder, file, 0);
        let page = report.page(number);
        assert_eq!(bytes_in(page), page_mut(&mut fs::read(folder.path(file)).unwrap(), number));

        let records = page["records"].as_array().unwrap().iter().map(|record| (&record["label"], &record["parts"]));
        let mut labels = Vec::new();
        for (label, parts) in [(&Value::Null, &page["headers"])].into_iter().chain(records) {
            let stored = parts.as_array().unwrap().iter().filter(|part| part[1] != 0 && part[2] != "page directory");
            labels.extend(stored.map(|part| json!([label, part[2], part[4]])));
        }
        let of_hexdump = folder.run(&format!("hexdump {file} --format jsonl")).exits(0).rows();
        let of_hexdump = of_hexdump.iter().map(|part| json!([part["record"], part["field"], part["value"]]));
        assert_eq!(labels, of_hexdump.collect::<Vec<_>>(), "{file}");
    }
}

#[test]
fn a_files_text_cannot_become_markup_and_nothing_is_fetched() {
    let report = Report::of(&tables("9.7", "markup"), "markup.ibd", 0);
    assert!(report.page(4).to_string().contains("</script><script>alert(4)</script>"));
    assert_eq!(["<script", "</script", "<img", "<!--"].map(|tag| report.html.matches(tag).count()), [2, 2, 0, 0]);
    assert!(report.html.contains("content=\"default-src 'none';"));
}

#[test]
fn no_data_leaves_out_every_value() {
    let folder = tables("9.7", "secrets");
    let spelled = |report: &Report| {
        let has_it = |page: &&Value| bytes_in(page).windows(4).any(|bytes| bytes == b"secr");
        let in_text = ["secret ", "19360244"].map(|word| report.html.contains(word));
        (in_text, report.list("/pages").iter().filter(has_it).count() > 0)
    };
    assert_eq!(spelled(&Report::of(&folder, "secrets.ibd", 0)), ([true; 2], true));
    let report = Report::of(&folder, "secrets.ibd --no-data", 0);
    assert_eq!(spelled(&report), ([false; 2], false));
    assert!(report.page(4)["records"][0].to_string().contains("DB_TRX_ID"));

    // A finding quotes keys, and on a damaged page any byte may be a value.
    change_page(&folder, "secrets.ibd", 4, |page| page[38..].as_chunks_mut().0[..40].fill(*b"secret "));
    let report = Report::of(&folder, "secrets.ibd --no-data --indexes", 1);
    assert_eq!(spelled(&report), ([false; 2], false));
    assert_eq!(report.list("/findings")[0], json!({"kind": "checksum", "page": 4, "offset": null, "message": null}));
}

#[test]
fn findings_are_those_of_check() {
    let folder = unpacked("indexes/verdicts.tar.xz");
    for (arguments, status) in [("equal_keys.ibd", 1), ("deleted_entry.ibd", 0), ("deleted_entry.ibd --indexes", 1)] {
        let place = |finding: &Value| json!([finding["kind"], finding["page"]]);
        let of_check = folder.run(&format!("check {arguments} --format jsonl")).exits(status).rows();
        let report = Report::of(&folder, arguments, status);
        assert!(report.list("/findings").iter().map(place).eq(of_check.iter().map(place)), "{arguments}");
    }
}

#[test]
fn a_tree_has_its_levels_and_each_page_its_parent() {
    let report = Report::of(&copy_of("three_levels"), "t.ibd", 0);
    let levels = report.list("/indexes/0/levels");
    assert_eq!(levels.last().unwrap()["records"], expected("tables/three_levels.rows.jsonl").len());
    for pair in levels.windows(2) {
        assert_eq!(pair[0]["records"], pair[1]["pages"]);
        for node in pair[1]["nodes"].as_array().unwrap() {
            let pointers = report.page(node["parent"].as_u64().unwrap() as usize)["records"].as_array().unwrap();
            assert!(pointers.iter().any(|pointer| pointer["child"] == node["page"]), "{node}");
        }
    }
}

#[test]
fn a_large_file_has_its_pages_grouped_and_carries_only_the_chosen() {
    const PAGES: u32 = 4100;
    let folder = copy_of("three_levels");
    change_page(&folder, "t.ibd", 0, |header| {
        header[46..50].copy_from_slice(&PAGES.to_be_bytes());
        seal(header);
    });
    change_page(&folder, "t.ibd", 7, |leaf| leaf[300] ^= 1);
    fs::File::options()
        .write(true)
        .open(folder.path("t.ibd"))
        .unwrap()
        .set_len(u64::from(PAGES) * PAGE as u64)
        .unwrap();
    let report = Report::of(&folder, "t.ibd --pages 9,11..13", 1);
    assert_eq!((&report.data["map"]["pagesPerCell"], report.list("/map/cells").len()), (&json!(2), 2050));
    // Beside the named pages: the header, the two roots, the damaged page and the first leaf.
    assert_eq!(report.page_numbers(), [0, 3, 4, 7, 9, 11, 12, 25]);
    assert!(report.html.len() < 400_000, "{}", report.html.len());
    folder.run("report t.ibd --pages 5000 -o report.html").exits(2).says("there is no page 5000");
}
