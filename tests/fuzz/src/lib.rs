//! What the targets share: a folder to work in, changed copies of fixtures, and checks on what a command prints.

#[path = "../../suite/hostile/forge.rs"]
pub mod forge;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use forge::put;

/// Checking longer output would take most of the time.
const LONGEST_CHECKED: u64 = 16 << 10;

static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = std::env::temp_dir().join(format!("ibdinspect-fuzz-{}", std::process::id()));
    fs::create_dir_all(&folder).unwrap();
    folder
});

/// Writes a file in this process's own folder. A command line finds it if its name starts with `t.`.
pub fn write(name: &str, content: &[u8]) -> PathBuf {
    fs::write(FOLDER.join(name), content).unwrap();
    FOLDER.join(name)
}

pub fn fixture(name: &str) -> Option<Vec<u8>> {
    let is_plain = !name.contains("..") && !name.starts_with('/');
    is_plain.then(|| fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures").join(name)).ok())?
}

/// Splits off an input's first byte, which picks a command, and its first line, which names a fixture.
pub fn heading(input: &[u8]) -> Option<(usize, &str, &[u8])> {
    let (choice, rest) = input.split_first()?;
    let end = rest.iter().position(|byte| *byte == b'\n')?;
    Some(((*choice).into(), str::from_utf8(&rest[..end]).ok()?, &rest[end + 1..]))
}

/// Runs one of the command lines. JSON must parse, and the table format must hold no control character.
pub fn run(lines: &[&str], choice: usize) {
    let line = lines[choice % lines.len()];
    let placed = |word: &str| if word.starts_with("t.") { FOLDER.join(word).into() } else { word.into() };
    let words = line.split(' ').chain(["--threads", "1", "-o", "t.out"]);
    let status = ibdinspect::fuzzing::command(words.map(placed).collect());
    if status == 2 || fs::metadata(FOLDER.join("t.out")).unwrap().len() > LONGEST_CHECKED {
        return;
    }
    let printed = fs::read(FOLDER.join("t.out")).unwrap();
    if line.contains("--format json") {
        for value in serde_json::Deserializer::from_slice(&printed).into_iter::<serde_json::Value>() {
            value.expect(line);
        }
    } else if line.contains("--format table") {
        let text = str::from_utf8(&printed).expect(line);
        assert!(!text.contains(|character: char| character.is_control() && character != '\n'), "{line}: {text:?}");
    }
}

/// The size of a file's pages, and whether they are of ROW_FORMAT=COMPRESSED.
fn page_size(file: &[u8]) -> (usize, bool) {
    let flags = u16::from_be_bytes([file[56], file[57]]);
    match (flags >> 1 & 15, flags >> 6 & 15) {
        (0, 0) => (16 << 10, false),
        (0, shift) => (512 << shift, false),
        (shift, _) => (512 << shift, true),
    }
}

fn seal(page: &mut [u8], is_zip: bool, has_checksum: bool) {
    if is_zip {
        return put(page, 0, forge::NO_CHECKSUM);
    }
    forge::waive_checksum(page);
    if has_checksum {
        let trailer = page.len() - 8;
        let sum = crc_fast::crc32_iscsi(&page[4..26]) ^ crc_fast::crc32_iscsi(&page[38..trailer]);
        [0, trailer].into_iter().for_each(|at| put(page, at, sum.to_be_bytes()));
    }
}

/// A tablespace with patches laid over it, and the changed pages made sound again. A patch is a page number,
/// an offset and a length, two bytes each, and then its bytes.
pub fn patched(name: &str, mut patches: &[u8], has_checksums: bool) -> Option<Vec<u8>> {
    let mut file = fixture(name).filter(|_| name.ends_with(".ibd"))?;
    let (size, is_zip) = page_size(&file);
    let count = file.len() / size;
    while let Some(head) = patches.split_off(..6) {
        let [number, at, len] = [0, 2, 4].map(|at| usize::from(u16::from_be_bytes([head[at], head[at + 1]])));
        let (page, at) = (&mut file[number % count * size..][..size], at % size);
        let bytes = patches.split_off(..len.min(patches.len()))?;
        put(page, at, &bytes[..bytes.len().min(size - at)]);
        seal(page, is_zip, has_checksums);
    }
    Some(file)
}
