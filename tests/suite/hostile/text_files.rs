//! Definitions and keyrings as editors and shells save them: the same result, or a message that names the cause.

use crate::common::{Scratch, bytes_of, expected};

fn with_member(name: &str, content: impl AsRef<[u8]>) -> Scratch {
    Scratch::with("t.ibd", bytes_of("tables/member.ibd")).and(name, content)
}

fn dictionary() -> String {
    String::from_utf8(bytes_of("tables/member.sdi.json")).unwrap()
}

#[test]
fn a_dictionary_that_powershell_saved_gives_the_same_rows() {
    let text = format!("\u{feff}{}", dictionary().replace('\n', "\r\n"));
    let scratch = with_member("t.json", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let rows = scratch.run("dump t.ibd --dict t.json --format jsonl").exits(0).rows();
    assert_eq!(rows, expected("tables/member.rows.jsonl"));
}

#[test]
fn a_name_in_a_legacy_code_page_is_refused() {
    let latin1 = |text: &str| text.chars().map(|character| character as u8).collect::<Vec<_>>();
    let scratch = with_member("t.json", latin1(&dictionary().replace("\"age\"", "\"âge\"")))
        .and("rows.json", latin1(r#"[{"NAME": "âge", "SE_PRIVATE_DATA": ""}]"#));
    for line in ["dump t.ibd --dict t.json", "columns rows.json"] {
        scratch.run(line).exits(2).says("is not UTF-8. Save the file as UTF-8");
    }
}

#[test]
fn a_file_that_is_not_what_it_seems_is_told_why() {
    with_member("t.json", format!("```json\n{}\n```", dictionary()))
        .run("ddl t.json")
        .exits(2)
        .says("does not start with [");
    with_member("t.sql", "").run("dump t.ibd --dict t.sql").exits(2).says("t.sql: the file is empty. Export");
    with_member("k", "{\"elements\": [],\n}").run("dump t.ibd --keyring k").exits(2).says("JSON at line 2, column 1");
}
