//! Small files that ask for much memory, read under a cap of 200 MiB.

use std::process::Command;

use super::forge::{self, put};
use super::member_with;
use crate::common::{BINARY, PAGE, Run, Scratch, bytes_of, page_mut};

fn run_capped(scratch: &Scratch, line: &str) -> Run {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("ulimit -v 204800 && exec \"$0\" {line} --threads 1"), BINARY]);
    let output = shell.current_dir(scratch.path("")).env("RUST_BACKTRACE", "0").output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    Run { status: output.status.code().expect("a signal ended it"), bytes: output.stdout, said }
}

#[test]
fn running_out_of_memory_is_an_error_and_no_signal() {
    let scratch = Scratch::with("t.ibd", member_with(format!("[{}0]", r#"{"a":0},"#.repeat(900_000))));
    run_capped(&scratch, "dump t.ibd").exits(2).says("there is not enough memory");
}

#[test]
fn a_wide_record_that_is_its_own_successor_is_split_only_a_few_times() {
    let mut file = bytes_of("tables/member.ibd");
    let page = page_mut(&mut file, 4);
    // 4,000 NULLs. The origin is at 625, a link of a whole page leads back to it, and the heap claims 32,767 records.
    forge::only_record(page, &[0xFF; 500], &[0; 17]);
    put(page, 623, (PAGE as u16).to_be_bytes());
    put(page, 42, [0xFF, 0xFF]);
    let columns: String = (0..4000).map(|number| format!(", c{number} INT")).collect();
    let scratch = Scratch::with("t.ibd", file).and("t.sql", format!("CREATE TABLE t (id INT PRIMARY KEY{columns})"));
    run_capped(&scratch, "dump t.ibd --dict t.sql --trust-dict --format tsv")
        .exits(1)
        .says("the record list is broken");
}
