//! A whole data directory with patches laid over its files. It is changed in place, and put back after the command.
//!
//! After its heading an input has a byte that picks a table, two for a transaction id, and then its patches. A patch
//! is a file's position in the sorted list (two bytes), an offset (four) and a length (two), and then its bytes.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::forge::put;
use crate::pages::Format;
use crate::{fixture_path, heading, keyring_beside, put_final_crc, run};

const LOG_BLOCK: u64 = 512;
/// From MariaDB 10.8 the log has no blocks: two checkpoints, and then mini-transactions.
const RING_MAGIC: &[u8] = b"Phys";
const RING_START: u64 = 12288;
const CHECKPOINT_SIZE: u64 = 64;
const MOST_PATCHES: usize = 32;
/// The server's own databases have many files and nothing of their own to test.
const SKIPPED: [&str; 3] = ["mysql", "sys", "performance_schema"];

/// Runs one of the command lines, in which DATA, TABLE and TRX stand for what the input picks.
pub fn fuzz(input: &[u8], lines: &[&str]) {
    let Some((choice, name, [table, high, low, patches @ ..])) = heading(input) else { return };
    let Some(directory) = fixture_path(name).filter(|path| name.contains(".tar.xz/") && path.join("ibdata1").is_file()) else {
        return;
    };
    let files = files_in(&directory);
    let tables: Vec<String> = files.iter().filter_map(|file| table_name(file.strip_prefix(&directory).ok()?)).collect();
    let keyring = keyring_beside(&directory).map_or(String::new(), |path| format!(" --keyring {}", path.display()));
    let line = lines[choice % lines.len()]
        .replace("TABLE", tables.get(usize::from(*table) % tables.len().max(1)).map_or("none", String::as_str))
        .replace("TRX", &u16::from_be_bytes([*high, *low]).to_string())
        .replace("DATA", &directory.to_string_lossy());

    let originals = lay(&directory, &files, patches);
    run(&[&(line + &keyring)], 0);
    originals.iter().rev().for_each(|(file, at, bytes)| file.write_all_at(bytes, *at).unwrap());
}

/// The files in the directory and one level below it, sorted by their paths' bytes.
fn files_in(directory: &Path) -> Vec<PathBuf> {
    let within = |folder: &Path| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect::<Vec<_>>();
    let mut kept = within(directory);
    kept.retain(|path| !SKIPPED.iter().any(|name| path.ends_with(name)));
    let mut files: Vec<PathBuf> = kept.into_iter().flat_map(|path| if path.is_dir() { within(&path) } else { vec![path] }).collect();
    files.retain(|path| path.is_file());
    files.sort_by(|one, other| one.as_os_str().cmp(other.as_os_str()));
    files
}

fn table_name(file: &Path) -> Option<String> {
    let name = file.to_str()?.strip_suffix(".ibd").or(file.to_str()?.strip_suffix(".frm"))?;
    name.split('#').next().filter(|name| name.contains('/') && !name.contains(' ')).map(String::from)
}

fn read_at(file: &File, at: u64, len: u64) -> Option<Vec<u8>> {
    let mut bytes = vec![0; len as usize];
    file.read_exact_at(&mut bytes, at).ok().map(|()| bytes)
}

/// Returns what puts the files back.
fn lay(directory: &Path, files: &[PathBuf], mut patches: &[u8]) -> Vec<(File, u64, Vec<u8>)> {
    let mut originals = Vec::new();
    for _ in 0..MOST_PATCHES {
        let Some(&[f0, f1, a0, a1, a2, a3, l0, l1]) = patches.split_off(..8) else { break };
        let bytes = patches.split_off(..usize::from(u16::from_be_bytes([l0, l1])).min(patches.len())).unwrap_or_default();
        let path = &files[usize::from(u16::from_be_bytes([f0, f1])) % files.len()];
        let file = File::options().read(true).write(true).open(path).unwrap();
        let at = u64::from(u32::from_be_bytes([a0, a1, a2, a3])) % file.metadata().unwrap().len().max(1);
        if let Some((start, original, changed)) = changed_part(directory, path, &file, at, bytes) {
            file.write_all_at(&changed, start).unwrap();
            originals.push((file, start, original));
        }
    }
    originals
}

/// The start of the page, block or mini-transaction that a patch falls in, and its bytes before and after.
fn changed_part(directory: &Path, path: &Path, file: &File, at: u64, bytes: &[u8]) -> Option<(u64, Vec<u8>, Vec<u8>)> {
    let name = path.file_name()?.to_str()?;
    let part = |start: u64, len: u64, change: &dyn Fn(&mut [u8])| {
        let original = read_at(file, start, len)?;
        let mut changed = original.clone();
        change(&mut changed);
        Some((start, original, changed))
    };
    let summed = |size: u64| {
        part(at - at % size, size, &|block| {
            put(block, (at % size) as usize, &bytes[..bytes.len().min((size - at % size) as usize)]);
            put_final_crc(block);
        })
    };
    if name.starts_with("ib_logfile") || name.starts_with("#ib_redo") {
        return match (read_at(file, 0, 4)? == RING_MAGIC, at) {
            (false, _) | (true, ..LOG_BLOCK) => summed(LOG_BLOCK),
            (true, ..RING_START) => summed(CHECKPOINT_SIZE),
            (true, _) => part(at, bytes.len() as u64, &|log| {
                log.copy_from_slice(bytes);
                seal_mini_transactions(log);
            }),
        };
    }
    if name.ends_with(".ibd") || name.ends_with(".dblwr") || name.starts_with("ibdata") || name.starts_with("undo") {
        let first = if name.ends_with(".ibd") { path.to_owned() } else { directory.join("ibdata1") };
        let format = Format::of(&read_at(&File::open(first).ok()?, 0, 64).filter(|head| head[56] < 0x80 && head[57] & 0x0F < 12)?);
        let size = Some(format.size as u64).filter(|size| *size <= 1 << 16)?;
        return part(at - at % size, size, &|page| format.patch(page, (at % size) as usize, bytes, false));
    }
    part(at, bytes.len() as u64, &|text| text.copy_from_slice(bytes))
}

/// Each is some records, a byte below 2, and the records' CRC. A record's first byte has its length, or 0 for a longer one.
fn seal_mini_transactions(log: &mut [u8]) {
    let (mut start, mut at) = (0, 0);
    while at + 5 <= log.len() {
        at += match (log[at], usize::from(log[at + 1])) {
            (0 | 1, _) => {
                let sum = crc_fast::crc32_iscsi(&log[start..at]);
                put(log, at + 1, sum.to_be_bytes());
                start = at + 5;
                5
            }
            (first, _) if first & 15 != 0 => 1 + usize::from(first & 15),
            (_, more @ ..0x80) => 16 + more,
            (_, high) => 16 + 0x80 + ((high & 0x3F) << 8 | usize::from(log[at + 2])),
        };
    }
}
