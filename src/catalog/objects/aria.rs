//! The names of the routines and events that MariaDB keeps in Aria tables. Their bodies are not read.
//!
//! The `.MAD` is a run of pages. Each row starts on a head page, whose directory, at its end, says where. A row holds
//! its columns of fixed size, a list of the others' lengths, and then those others; `db` and `name` lead the strings.

use std::path::Path;

use super::Name;
use super::myisam::{Cursor, parse_file};
use crate::catalog::dictionary::frm;
use crate::support::error::{Result, bail};

const MAGIC: [u8; 4] = [0xFE, 0xFE, 0x09, 0x03];
// Places in the `.MAI`, each an offset and a size.
const HEADER_LENGTH: (usize, usize) = (6, 2);
const OPEN_COUNT: (usize, usize) = (24, 2);
const RECORD_COUNT: (usize, usize) = (49, 8);
/// The header ends with an entry for each column, in the rows' order, and then two more bytes for each.
const COLUMN_ENTRY_SIZE: usize = 20;
const COLUMN_OFFSET: (usize, usize) = (2, 2);
const COLUMN_PACKING: (usize, usize) = (4, 2);
const COLUMN_LENGTH: (usize, usize) = (6, 2);
const COLUMN_NULL_POSITION: (usize, usize) = (10, 2);
const COLUMN_EMPTY_POSITION: (usize, usize) = (12, 2);
const COLUMN_NULL_MASK: (usize, usize) = (14, 1);
const COLUMN_EMPTY_MASK: (usize, usize) = (15, 1);
const FIELD_NORMAL: usize = 0;
const FIELD_SKIP_ENDSPACE: usize = 1;

const PAGE_SIZE: usize = 8192;
/// A bitmap page, which has no header, comes first and then after this many others.
const PAGES_IN_BITMAP: usize = (PAGE_SIZE - PAGE_CHECKSUM_SIZE) / 6 * 16;
const PAGE_CHECKSUM_SIZE: usize = 4;
const PAGE_TYPE: (usize, usize) = (7, 1);
const PAGE_ROW_COUNT: (usize, usize) = (8, 1);
const HEAD_PAGE: usize = 1;
/// The bits of a row's first byte that bring a field of their own, with its size.
const OPTIONAL_FIELDS: [(usize, usize); 4] = [(1, 6), (2, 7), (4, 6), (8, 1)];
const ROW_FLAG_EXTENTS: usize = 0x80;
const EXTENT_SIZE: usize = 7;

/// Where a bit is in a row's run of bits.
struct Bit {
    position: usize,
    mask: usize,
}

impl Bit {
    fn is_set(&self, bits: &[u8]) -> bool {
        bits.get(self.position).is_some_and(|byte| usize::from(*byte) & self.mask != 0)
    }
}

struct Field {
    offset: usize,
    packing: usize,
    length: usize,
    null: Bit,
    empty: Bit,
}

fn fields(index: Cursor<'_>, count: usize) -> Result<Vec<Field>> {
    let mut entries = index.from(index.field(HEADER_LENGTH)?.wrapping_sub(count * (COLUMN_ENTRY_SIZE + 2)))?;
    let field = |_| {
        let entry = Cursor(entries.bytes(COLUMN_ENTRY_SIZE)?);
        Ok(Field {
            offset: entry.field(COLUMN_OFFSET)?,
            packing: entry.field(COLUMN_PACKING)?,
            length: entry.field(COLUMN_LENGTH)?,
            null: Bit { position: entry.field(COLUMN_NULL_POSITION)?, mask: entry.field(COLUMN_NULL_MASK)? },
            empty: Bit { position: entry.field(COLUMN_EMPTY_POSITION)?, mask: entry.field(COLUMN_EMPTY_MASK)? },
        })
    };
    (0..count).map(field).collect()
}

/// A number of one byte, or of as many as a first byte from 251 up says.
fn packed_number(row: &mut Cursor<'_>) -> Result<usize> {
    match row.big_endian(1)? {
        first @ 251.. => row.little_endian(first - 250),
        number => Ok(number),
    }
}

fn name_in(mut row: Cursor<'_>, fields: &[Field]) -> Result<Name> {
    let flags = row.big_endian(1)?;
    row.bytes(OPTIONAL_FIELDS.iter().filter(|(bit, _)| flags & bit != 0).map(|(_, size)| size).sum())?;
    let extents = if flags & ROW_FLAG_EXTENTS != 0 { packed_number(&mut row)? } else { 0 };
    row.bytes(extents.min(1) * EXTENT_SIZE)?;
    let lengths_size = packed_number(&mut row)?;
    let nulls = row.bytes(fields.iter().map(|field| field.offset).min().unwrap_or(0))?;
    let empties = row.bytes(fields.iter().map(|field| field.empty.position + 1).max().unwrap_or(0))?;
    row.bytes(extents.saturating_sub(1).saturating_mul(EXTENT_SIZE))?;

    let is_first = |field: &&Field| field.packing == FIELD_NORMAL && field.null.mask == 0;
    row.bytes(fields.iter().take_while(is_first).map(|field| field.length).sum())?;
    let mut lengths = Cursor(row.bytes(lengths_size)?);
    let is_stored = |field: &&Field| !field.null.is_set(nulls) && !field.empty.is_set(empties);
    let before_strings = fields.iter().skip_while(is_first).take_while(|field| field.packing != FIELD_SKIP_ENDSPACE);
    row.bytes(before_strings.filter(is_stored).map(|field| field.length).sum())?;
    let mut text = || Ok::<_, crate::Error>(String::from_utf8_lossy(row.bytes(lengths.big_endian(1)?)?).into_owned());
    Ok(Name { schema: text()?, own: text()? })
}

/// Adds the names in `mysql.proc` or `mysql.event`. `table` is its files' path with no extension.
pub(super) fn read_names(table: &Path, names: &mut Vec<Name>) -> Result<()> {
    let column_count = parse_file(table, "frm", frm::columns_of_any_engine)?.len();
    let (fields, count) = parse_file(table, "MAI", |file| {
        let index = Cursor(file);
        if !file.starts_with(&MAGIC) {
            bail!("it is not the index of an Aria table");
        }
        Ok((fields(index, column_count)?, (index.field(OPEN_COUNT)? == 0).then_some(index.field(RECORD_COUNT)?)))
    })?;
    parse_file(table, "MAD", |file| {
        let pages = file.chunks_exact(PAGE_SIZE).enumerate().filter(|(number, _)| number % (PAGES_IN_BITMAP + 1) != 0);
        for page in pages.map(|(_, page)| Cursor(page)) {
            let rows = if page.field(PAGE_TYPE)? & 7 == HEAD_PAGE { page.field(PAGE_ROW_COUNT)? } else { 0 };
            for slot in 1..=rows {
                let mut entry = page.from(PAGE_SIZE - PAGE_CHECKSUM_SIZE - 4 * slot)?;
                // A free slot has no offset.
                if let (offset @ 1.., length) = (entry.little_endian(2)?, entry.little_endian(2)?) {
                    names.push(name_in(Cursor(page.from(offset)?.bytes(length)?), &fields)?);
                }
            }
        }
        match count {
            Some(count) if count != names.len() => bail!("it holds {} of the table's {count} rows", names.len()),
            _ => Ok(()),
        }
    })
}
