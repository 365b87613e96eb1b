//! A file that a running server shrinks, grows or rewrites while it is mapped.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::process::{Command, Stdio};
use std::time::SystemTime;

use crate::common::{BINARY, PAGE, Run, Scratch, bytes_of};

/// Changes the file in the middle of a run, which a full pipe holds up: `--hex` prints megabytes.
fn changed_during(line: &str, change: impl FnOnce(&File)) -> Run {
    let scratch = Scratch::with("t.ibd", bytes_of("tables/three_levels.ibd"));
    let file = File::options().write(true).open(scratch.path("t.ibd")).unwrap();
    // A file system's clock is coarse, so the first write must not look as new as the second.
    file.set_modified(SystemTime::UNIX_EPOCH).unwrap();
    let mut command = Command::new(BINARY);
    command.current_dir(scratch.path("")).args(line.split(' ')).args(["--hex", "--threads", "1"]);
    let mut child = command.stdout(Stdio::piped()).stderr(File::create(scratch.path("said")).unwrap()).spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    change(&file);
    let output = child.wait_with_output().unwrap();
    let said = std::fs::read_to_string(scratch.path("said")).unwrap();
    Run { status: output.status.code().expect("a signal ended it"), bytes: output.stdout, said }
}

#[test]
fn a_file_that_shrinks_ends_in_an_error() {
    for line in ["dump t.ibd", "carve t.ibd --table three_levels"] {
        changed_during(line, |file| file.set_len(PAGE as u64).unwrap()).exits(2).says("shrank while it was read");
    }
}

#[test]
fn a_file_that_grows_is_a_finding() {
    let grow = |file: &File| file.set_len(file.metadata().unwrap().len() + PAGE as u64).unwrap();
    changed_during("dump t.ibd", grow).exits(1).says("t.ibd: the file changed while it was read");
}

#[test]
fn a_file_that_is_rewritten_is_a_finding() {
    let other = bytes_of("tables/no_key.ibd");
    changed_during("dump t.ibd", |file| file.write_all_at(&other, 0).unwrap())
        .exits(1)
        .says("t.ibd: the file changed while it was read");
}
