//! Names the files that people give in place of a tablespace, each with the command that helps.

use crate::format::page::Page;
use crate::support::error::Error;
use crate::support::text;

/// A signature's offset and bytes, what it marks, and what to do.
const PACKED: [(usize, &[u8], &str, &str); 12] = [
    (0, b"\x1F\x8B\x08", "compressed with gzip", "Unpack it with `gunzip -k FILE`, or `tar -xf FILE` for a .tar.gz"),
    (0, b"\xFD7zXZ\0", "compressed with xz", "Unpack it with `unxz -k FILE`, or `tar -xf FILE` for a .tar.xz"),
    (0, b"\x28\xB5\x2F\xFD", "compressed with zstd", "Unpack it with `unzstd FILE`, or `tar -xf FILE` for a .tar.zst"),
    (4, b"1AY&SY", "compressed with bzip2", "Unpack it with `bunzip2 -k FILE`, or `tar -xf FILE` for a .tar.bz2"),
    (0, b"\x04\x22\x4D\x18", "compressed with lz4", "Unpack it with `unlz4 FILE`"),
    (0, b"qpress10", "compressed with qpress", "Unpack its backup with `xtrabackup --decompress --target-dir=FOLDER`"),
    (0, b"PK\x03\x04", "a zip archive", "Unpack it with `unzip FILE`"),
    (0, b"7z\xBC\xAF\x27\x1C", "a 7z archive", "Unpack it with `7z x FILE`"),
    (0, b"Rar!\x1A\x07", "a RAR archive", "Unpack it with `unrar x FILE`"),
    (0, b"XBSTCK01", "an xbstream archive", "Unpack it with `xbstream -x < FILE`, or MariaDB's `mbstream -x < FILE`"),
    (0, b"XBCRYP0", "encrypted with xbcrypt", "Decrypt its backup with `xtrabackup --decrypt=AES256` and its key"),
    (257, b"ustar", "a tar archive", "Unpack it with `tar -xf FILE`"),
];

/// The server's other files.
const OTHERS: [(&[u8], &str, &str); 5] = [
    (b"\xFE\x01", "a .frm, which holds a table's definition and no rows", FRM_HINT),
    (b"TYPE=VIEW\n", "the .frm of a view, which has no rows", "Name the .ibd file of a table that the view reads"),
    (b"\xFEbin", "a binary log", "Read it with `mysqlbinlog FILE`"),
    (b"\xFE\xFE\x07", "the index file of a MyISAM table", "Only InnoDB is read here; try `myisamchk`"),
    (b"\xFE\xFE\x09", "the index file of an Aria table", "Only InnoDB is read here; try `aria_chk`"),
];
const FRM_HINT: &str = "Name the .ibd beside it, or the data directory with --table if the table is in ibdata1; \
    `ibdinspect ddl FILE` prints the definition";
const SQL_HINT: &str =
    "Load it into a server with `mysql < FILE`; to use it as a table's definition, name the .ibd and give it as --dict";
/// How much of a file is searched for SQL.
const TEXT_SAMPLE: usize = 64 << 10;

/// Says so if the file is compressed or an archive.
pub(crate) fn packed(file: &[u8]) -> Option<Error> {
    let (.., what, hint) = PACKED.iter().find(|(at, mark, ..)| Page(file).slice(*at, mark.len()) == Some(mark))?;
    Some(Error::new(format!("it is {what}")).hint(*hint))
}

/// Says what a file is in which no page was found.
pub(super) fn other(file: &[u8]) -> Option<Error> {
    let known = OTHERS.iter().find(|(mark, ..)| file.starts_with(mark)).map(|(_, what, hint)| (*what, *hint));
    let (what, hint) =
        known.or_else(|| is_sql(file).then_some(("a SQL dump or script, not a tablespace", SQL_HINT)))?;
    Some(Error::new(format!("it is {what}")).hint(hint))
}

fn is_sql(file: &[u8]) -> bool {
    let Ok(start) = text::utf8_bytes(&file[..file.len().min(TEXT_SAMPLE)]) else { return false };
    let is_text = !start.iter().take(32).any(|byte| *byte == 0);
    let start = String::from_utf8_lossy(&start).to_ascii_uppercase();
    let marks =
        ["CREATE TABLE", "INSERT INTO", "REPLACE INTO", "-- MYSQL DUMP", "-- MARIADB DUMP", "SQL DUMP", "/*!40"];
    is_text && marks.iter().any(|mark| start.contains(mark))
}

pub(super) fn is_redo_log(file: &[u8], name: &str) -> bool {
    let creator = file.get(16..).unwrap_or_default();
    let by_mysql =
        Page(file).u32(0) < 100 && [&b"MySQL "[..], b"MEB ", b"Clone"].iter().any(|by| creator.starts_with(by));
    by_mysql || creator.starts_with(b"MariaDB 1") || name.starts_with("ib_logfile") || name.starts_with("#ib_redo")
}
