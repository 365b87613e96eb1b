//! Running the binary, and changing copies of fixtures.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_ibdinspect");
pub const PAGE: usize = 16 << 10;

pub fn fixture(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures").join(path)
}

pub fn json_lines(text: &[u8]) -> Vec<Value> {
    serde_json::Deserializer::from_slice(text).into_iter().map(Result::unwrap).collect()
}

/// A file of the server's rows.
pub fn expected(path: &str) -> Vec<Value> {
    json_lines(&fs::read(fixture(path)).unwrap())
}

pub struct Run {
    pub status: i32,
    pub bytes: Vec<u8>,
    /// Standard error.
    pub said: String,
}

impl Run {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes).into_owned()
    }

    pub fn rows(&self) -> Vec<Value> {
        json_lines(&self.bytes)
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}", self.said);
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.said.contains(words), "{words:?} is not in {:?}", self.said);
        self
    }
}

/// Panics if a signal ends the binary.
pub fn run_with(folder: &Path, arguments: impl IntoIterator<Item: AsRef<OsStr>>) -> Run {
    let output = Command::new(BINARY).current_dir(folder).args(arguments).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr).into_owned();
    Run {
        status: output.status.code().unwrap_or_else(|| panic!("{}: {said}", output.status)),
        bytes: output.stdout,
        said,
    }
}

/// Runs a line of arguments in `fixtures`.
pub fn run(line: &str) -> Run {
    run_with(&fixture(""), line.split_whitespace())
}

/// A temporary folder to run the binary in.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder with one file.
    pub fn with(name: &str, content: impl AsRef<[u8]>) -> Self {
        Self::new().and(name, content)
    }

    pub fn and(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn run(&self, line: &str) -> Run {
        run_with(self.0.path(), line.split_whitespace())
    }
}

/// A folder with the content of a `.tar.xz` in `fixtures`.
pub fn unpacked(archive: &str) -> Scratch {
    let (scratch, packed) = (Scratch::new(), bytes_of(archive));
    tar::Archive::new(lzma_rust2::XzReader::new(&packed[..], true)).unpack(scratch.path("")).unwrap();
    scratch
}

pub fn bytes_of(path: &str) -> Vec<u8> {
    fs::read(fixture(path)).unwrap()
}

pub fn page_mut(file: &mut [u8], number: usize) -> &mut [u8] {
    &mut file[number * PAGE..][..PAGE]
}

/// Gives a changed page a valid CRC-32C checksum, as buf/checksum.cc defines it.
pub fn seal(page: &mut [u8]) {
    let trailer = page.len() - 8;
    let sum = crc_fast::crc32_iscsi(&page[4..26]) ^ crc_fast::crc32_iscsi(&page[38..trailer]);
    page[..4].copy_from_slice(&sum.to_be_bytes());
    page[trailer..][..4].copy_from_slice(&sum.to_be_bytes());
    page.copy_within(20..24, trailer + 4);
}

/// Ends a redo block, or a page of MariaDB's `full_crc32`, with the CRC-32C of its other bytes.
pub fn seal_end(bytes: &mut [u8]) {
    let (covered, sum) = bytes.split_last_chunk_mut().unwrap();
    *sum = crc_fast::crc32_iscsi(covered).to_be_bytes();
}
