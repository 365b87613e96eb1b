//! What the targets share: a folder to work in, changed copies of fixtures, and checks on what a command prints.

#[path = "../../suite/hostile/forge.rs"]
pub mod forge;

pub mod directory;
mod pages;

use std::fs;
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use forge::put;
pub use pages::patched;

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

/// Where a fixture is. `NAME.tar.xz/PATH` is a path in an archive, which is unpacked when it is first named.
pub fn fixture_path(name: &str) -> Option<PathBuf> {
    let is_plain = !name.contains("..") && !name.contains("./") && !name.contains("//") && !name.contains(' ');
    let fixtures = (is_plain && !name.starts_with('/')).then(|| Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures"))?;
    let Some((archive, inside)) = name.split_once(".tar.xz/") else { return Some(fixtures.join(name)) };
    let unpacked = FOLDER.join("unpacked").join(archive);
    if !unpacked.is_dir() {
        let packed = fs::read(fixtures.join(format!("{archive}.tar.xz"))).ok()?;
        unpack_sparsely(&packed, &unpacked);
    }
    Some(unpacked.join(inside))
}

/// Most of a data directory is zeros, and the folder may be in memory.
fn unpack_sparsely(packed: &[u8], folder: &Path) {
    for entry in tar::Archive::new(lzma_rust2::XzReader::new(packed, true)).entries().unwrap() {
        let mut entry = entry.unwrap();
        let (path, mut content) = (folder.join(entry.path().unwrap()), Vec::new());
        if entry.read_to_end(&mut content).unwrap() > 0 {
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            let file = fs::File::create(path).unwrap();
            file.set_len(content.len() as u64).unwrap();
            let written = content.chunks(4096).enumerate().filter(|(_, block)| **block != [0; 4096][..block.len()]);
            written.for_each(|(at, block)| file.write_all_at(block, at as u64 * 4096).unwrap());
        }
    }
}

pub fn fixture(name: &str) -> Option<Vec<u8>> {
    fs::read(fixture_path(name)?).ok()
}

/// The keyring in a path's folder, or in the one above.
pub fn keyring_beside(path: &Path) -> Option<PathBuf> {
    let folders = path.ancestors().skip(1).take(2);
    folders.flat_map(|folder| ["keyring.json", "keys.txt"].map(|name| folder.join(name))).find(|keyring| keyring.is_file())
}

/// Ends a block in the CRC-32C of the rest of it.
fn put_final_crc(block: &mut [u8]) {
    let end = block.len() - 4;
    put(block, end, crc_fast::crc32_iscsi(&block[..end]).to_be_bytes());
}

/// Runs a command on a patched copy of a table's file, `t.ibd`, with its `t.frm`, its `t.sql` and its keyring.
pub fn fuzz_table(input: &[u8], lines: &[&str]) {
    let Some((choice, name, patches)) = heading(input) else { return };
    let Some(file) = patched(name, patches, choice < 192) else { return };
    write("t.ibd", &file);
    let stem = name.trim_end_matches(".ibd").split('#').next().unwrap_or(name);
    match fixture(&format!("{stem}.frm")) {
        Some(frm) => _ = write("t.frm", &frm),
        None => _ = fs::remove_file(FOLDER.join("t.frm")),
    }
    write("t.sql", &fixture(&format!("{stem}.create.sql")).unwrap_or_default());
    let keyring = fixture_path(name).as_deref().and_then(keyring_beside).filter(|_| name.contains("encrypted"));
    let flag = keyring.map_or(String::new(), |path| format!(" --keyring {}", path.display()));
    run(&[&format!("{}{flag}", lines[choice % lines.len()])], 0);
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
    // The export of a directory is a folder.
    let _ = fs::remove_file(FOLDER.join("t.out")).or_else(|_| fs::remove_dir_all(FOLDER.join("t.out")));
    let status = ibdinspect::fuzzing::command(words.map(placed).collect());
    if std::env::var_os("SHOW_STATUS").is_some() {
        println!("exit {status}: {line}");
    }
    let is_short = |printed: fs::Metadata| printed.is_file() && printed.len() <= LONGEST_CHECKED;
    if status == 2 || !fs::metadata(FOLDER.join("t.out")).is_ok_and(is_short) {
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
