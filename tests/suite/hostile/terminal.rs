//! Escape sequences in names, comments, values, file names and arguments never reach a terminal raw.

use std::fs::File;
use std::io::Read;
use std::process::Command;

use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use serde_json::Value;

use super::{member_dictionary, member_with};
use crate::common::{BINARY, Scratch, bytes_of};

/// Sets the title, clears the screen by the one-character CSI, and turns the text round.
const POISON: &str = "\x1b]0;x\x07\u{9b}2J\u{202e}\u{2067}\u{200f}\u{61c}\x08\x7f";
const FORMATS: [&str; 6] = ["table", "jsonl", "json", "csv", "tsv", "sql"];

/// Colours and progress bars are the program's own sequences, and all of them start with ESC [.
#[track_caller]
fn assert_harmless(shown: &[u8], line: &str) {
    let shown = str::from_utf8(shown).expect(line);
    let mut acting = POISON.chars().filter(|character| !character.is_ascii_graphic() && *character != '\x1b');
    let is_raw =
        acting.any(|character| shown.contains(character)) || shown.contains("\x1b]") || shown.contains("\x1b[2J");
    assert!(!is_raw, "{line}: {shown:?}");
}

/// `@` in the line stands for the poison.
fn command(scratch: &Scratch, line: &str) -> Command {
    let mut command = Command::new(BINARY);
    command.current_dir(scratch.path("")).env("TERM", "xterm").env_remove("NO_COLOR");
    command.args(line.split(' ').map(|word| word.replace('@', POISON)));
    command
}

/// The exit status, and all that a terminal gets on both streams.
fn on_terminal(scratch: &Scratch, line: &str) -> (i32, Vec<u8>) {
    let screen = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    let name = grantpt(&screen).and_then(|()| unlockpt(&screen)).and_then(|()| ptsname(&screen, [])).unwrap();
    let open = || File::options().write(true).open(name.to_str().unwrap()).unwrap();
    let mut child = command(scratch, line).stdout(open()).stderr(open()).spawn().unwrap();
    let mut shown = Vec::new();
    // Linux ends a terminal's output with an error.
    let _ = File::from(screen).read_to_end(&mut shown);
    (child.wait().unwrap().code().unwrap(), shown)
}

fn poison(object: &mut Value, key: &str) {
    object[key] = format!("{}{POISON}", object[key].as_str().unwrap()).into();
}

/// `member` with poison in its file's name, and in every name, comment and type; and the server's `hostile`.
fn poisoned() -> Scratch {
    let mut dictionary = member_dictionary();
    let table = &mut dictionary["dd_object"];
    ["name", "schema_ref", "comment"].into_iter().for_each(|key| poison(table, key));
    ["name", "comment"].into_iter().for_each(|key| poison(&mut table["indexes"][0], key));
    for column in table["columns"].as_array_mut().unwrap() {
        if !column["name"].as_str().unwrap().starts_with("DB_") {
            ["name", "comment", "column_type_utf8"].into_iter().for_each(|key| poison(column, key));
        }
    }
    let script = format!("CALL `{POISON}`; ALTER TABLE `member{POISON}` ADD `{POISON}` INT, DROP `x{POISON}`");
    Scratch::with(&format!("d/{POISON}.ibd"), member_with(dictionary.to_string()))
        .and("hostile.ibd", bytes_of("tables/hostile.ibd"))
        .and("m.sql", script)
}

/// Each shows a poisoned name or value.
const REPORTS: &[&str] = &[
    "dump d/@.ibd --meta --dropped",
    "dump hostile.ibd --dropped",
    "recover d/@.ibd --columns x",
    "hexdump d/@.ibd --table x",
    "columns d/@.ibd",
    "columns d/@.ibd --view raw",
    "tables d",
    "history d/@.ibd",
    "pages d/@.ibd",
    "check d --deny-dropped-data",
    "carve d/@.ibd",
    "plan d --file m.sql",
];
/// In the table format these two print SQL and JSON, which off a terminal must hold the exact names.
const SOURCES: &[&str] = &["ddl d/@.ibd", "sdi d/@.ibd"];

#[track_caller]
fn assert_escaped(shown: &[u8], line: &str) {
    assert_harmless(shown, line);
    let shown = String::from_utf8_lossy(shown);
    assert!(["\\x1b", "\\u001b"].iter().any(|escaped| shown.contains(escaped)), "{line} shows no name: {shown}");
}

#[test]
fn no_format_of_any_command_reaches_a_terminal_raw() {
    let scratch = poisoned();
    for (line, format) in REPORTS.iter().chain(SOURCES).flat_map(|line| FORMATS.map(|format| (line, format))) {
        let line = format!("{line} --format {format}");
        let check = if format == "sql" { assert_harmless } else { assert_escaped };
        check(&on_terminal(&scratch, &line).1, &line);
    }
    for line in ["dump d/@.ibd --hex", "dump d/@.ibd --format sql --ddl", "hexdump d/@.ibd --format csv", "dump d -o @"]
    {
        let (status, shown) = on_terminal(&scratch, line);
        assert_eq!(status, 0, "{line}");
        assert_escaped(&shown, line);
    }
}

#[test]
fn the_table_format_is_escaped_in_a_pipe_too() {
    let scratch = poisoned();
    for line in REPORTS.iter().chain(&["dump d/@.ibd --hex", "sdi d/@.ibd"]) {
        let output = command(&scratch, line).output().unwrap();
        assert_escaped(&[output.stdout, output.stderr].concat(), line);
    }
}

#[test]
fn sql_and_json_in_a_pipe_keep_the_exact_names() {
    let (scratch, name) = (poisoned(), format!("member{POISON}"));
    let printed = |line: &str| command(&scratch, line).output().unwrap().stdout;
    assert!(printed("ddl d/@.ibd").starts_with(format!("CREATE TABLE `{name}`").as_bytes()));
    let dictionary: Value = serde_json::from_slice(&printed("sdi d/@.ibd")).unwrap();
    assert_eq!(dictionary[1]["object"]["dd_object"]["name"], name);
}

#[test]
fn errors_quote_names_and_arguments_escaped() {
    let scratch = poisoned().and("bad.sql", format!("CREATE TABLE t (a `{POISON}`)"));
    let lines = [
        "dump no@",
        "dump hostile.ibd -o no/@",
        "dump hostile.ibd --keyring @",
        "ddl bad.sql",
        "plan d --sql @",
        "@",
        "ddl a @",
        "dump a --@",
        "dump a --format @",
        "dump a --time-zone @",
    ];
    for line in lines {
        let (status, shown) = on_terminal(&scratch, line);
        assert_eq!(status, 2, "{line}");
        assert_escaped(&shown, line);
    }
}
