//! The rows of a MyISAM table, as far as the server's own tables need: those of 5.x that hold programs and accounts.
//!
//! The `.MYD` holds the records, the `.MYI` starts with a header that says how each column is packed, and the `.frm`
//! has the columns' names and types. Numbers in headers are big-endian, and those in values little-endian.

use std::path::Path;

use super::system_row::SystemRow;
use crate::catalog::dictionary::frm;
use crate::model::schema::{Column, ColumnType};
use crate::model::value::{Family, text_of};
use crate::support::error::{Error, Result, bail};
use crate::support::text::read_file;

const MAGIC: [u8; 4] = [0xFE, 0xFE, 0x07, 0x01];
// Places in the `.MYI`, each an offset and a size.
const OPTIONS: (usize, usize) = (4, 2);
const HEADER_LENGTH: (usize, usize) = (6, 2);
const BASE_POSITION: (usize, usize) = (12, 2);
/// Not 0 while a server has the table open for writing, and so after a crash.
const OPEN_COUNT: (usize, usize) = (24, 2);
const RECORD_COUNT: (usize, usize) = (28, 8);
// Places from `BASE_POSITION` on.
const FIXED_RECORD_LENGTH: (usize, usize) = (48, 4);
const FIELD_COUNT: (usize, usize) = (64, 4);
const PACK_BITS_LENGTH: (usize, usize) = (76, 2);
/// The header ends with an entry of this size for each field.
const FIELD_ENTRY_SIZE: usize = 7;

const HA_OPTION_PACK_RECORD: usize = 1;
const HA_OPTION_COMPRESS_RECORD: usize = 4;

// `en_fieldtype`: how a packed record shortens a field.
const FIELD_NORMAL: usize = 0;
const FIELD_SKIP_ENDSPACE: usize = 1;
const FIELD_SKIP_PRESPACE: usize = 2;
const FIELD_SKIP_ZERO: usize = 3;
const FIELD_BLOB: usize = 4;
const FIELD_VARCHAR: usize = 8;
/// A BLOB field's length counts the pointer that it has in memory.
const BLOB_POINTER_SIZE: usize = 8;

/// Bounds-checked reading, front to back.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    pub fn bytes(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(|| Error::new("it is damaged or cut short"))
    }

    pub fn big_endian(&mut self, size: usize) -> Result<usize> {
        Ok(self.bytes(size)?.iter().fold(0, |number, byte| number << 8 | usize::from(*byte)))
    }

    pub fn little_endian(&mut self, size: usize) -> Result<usize> {
        Ok(self.bytes(size)?.iter().rfold(0, |number, byte| number << 8 | usize::from(*byte)))
    }

    pub fn from(mut self, offset: usize) -> Result<Self> {
        self.bytes(offset).map(|_| self)
    }

    pub fn field(self, (offset, size): (usize, usize)) -> Result<usize> {
        self.from(offset)?.big_endian(size)
    }
}

/// One column's place in a record. The first field may be no column, but the bits that mark NULL.
struct Field {
    packing: usize,
    length: usize,
    null_mask: u8,
    null_position: usize,
}

struct Header {
    fields: Vec<Field>,
    /// `None` where records are packed, and vary in length.
    fixed_length: Option<usize>,
    pack_bits_length: usize,
    /// Known only where the server closed the table.
    record_count: Option<usize>,
}

impl Header {
    fn parse(file: &[u8]) -> Result<Self> {
        let file = Cursor(file);
        let options = file.field(OPTIONS)?;
        if !file.0.starts_with(&MAGIC) || options & HA_OPTION_COMPRESS_RECORD != 0 {
            bail!("it is not the index of an uncompressed MyISAM table");
        }
        let base = file.from(file.field(BASE_POSITION)?)?;
        let count = base.field(FIELD_COUNT)?;
        let mut entries = file.from(file.field(HEADER_LENGTH)?.wrapping_sub(count.saturating_mul(FIELD_ENTRY_SIZE)))?;
        let field = |_| {
            let (packing, length) = (entries.big_endian(2)?, entries.big_endian(2)?);
            Ok(Field {
                packing,
                length,
                null_mask: entries.big_endian(1)? as u8,
                null_position: entries.big_endian(2)?,
            })
        };
        Ok(Self {
            fields: (0..count).map(field).collect::<Result<_>>()?,
            fixed_length: (options & HA_OPTION_PACK_RECORD == 0).then_some(base.field(FIXED_RECORD_LENGTH)?.max(1)),
            pack_bits_length: base.field(PACK_BITS_LENGTH)?,
            record_count: (file.field(OPEN_COUNT)? == 0).then_some(file.field(RECORD_COUNT)?),
        })
    }

    /// Each field's bytes. A packed record starts with a bit for each field that can be shortened, set where it is.
    fn unpack(&self, record: &[u8]) -> Result<Vec<Vec<u8>>> {
        let mut rest = Cursor(record);
        if self.fixed_length.is_some() {
            return self.fields.iter().map(|field| Ok(rest.bytes(field.length)?.to_vec())).collect();
        }
        let bits = rest.bytes(self.pack_bits_length)?;
        let mut shortened = bits.iter().flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1 == 1));
        let value = |field: &Field| {
            let has_bit = !matches!(field.packing, FIELD_NORMAL | FIELD_VARCHAR);
            field.unpack(has_bit && shortened.next() == Some(true), &mut rest)
        };
        self.fields.iter().map(value).collect()
    }
}

impl Field {
    fn unpack(&self, is_shortened: bool, rest: &mut Cursor<'_>) -> Result<Vec<u8>> {
        let length = match (self.packing, is_shortened) {
            (FIELD_BLOB, true) => 0,
            (FIELD_SKIP_ZERO, true) => return Ok(vec![0; self.length]),
            (FIELD_BLOB, false) => rest.little_endian(self.length.wrapping_sub(BLOB_POINTER_SIZE))?,
            (FIELD_SKIP_ENDSPACE | FIELD_SKIP_PRESPACE, true) => match rest.big_endian(1)? {
                low @ 0x80.. if self.length > 255 => (low & 0x7F) | rest.big_endian(1)? << 7,
                length => length,
            },
            (FIELD_VARCHAR, _) => match rest.big_endian(1)? {
                0xFF if self.length > 256 => rest.big_endian(2)?,
                length => length,
            },
            (FIELD_NORMAL..=FIELD_SKIP_ZERO, _) => self.length,
            (packing, _) => bail!("a column is packed in way {packing}, which is not supported"),
        };
        let (value, spaces) = (rest.bytes(length)?, vec![b' '; self.length.saturating_sub(length)]);
        Ok(match self.packing {
            FIELD_SKIP_ENDSPACE => [value, &spaces].concat(),
            FIELD_SKIP_PRESPACE => [&spaces, value].concat(),
            _ => value.to_vec(),
        })
    }
}

/// A piece of the data file of packed records: a whole record, a part of one, or free space.
struct Block<'a> {
    starts_record: bool,
    data: &'a [u8],
    /// Where the record goes on.
    next: Option<usize>,
    end: usize,
}

impl<'a> Block<'a> {
    fn at(file: &'a [u8], offset: usize) -> Result<Self> {
        let mut rest = Cursor(file).from(offset)?;
        let kind = rest.big_endian(1)?;
        // The sizes of: the whole record's length, this block's, its count of unused bytes, the next block's place.
        let [whole, own, unused, next] = match kind {
            0 => {
                let end = offset + rest.big_endian(3)?.max(4);
                return Ok(Self { starts_record: false, data: &[], next: None, end });
            }
            1 | 7 => [0, 2, 0, 0],
            2 | 8 => [0, 3, 0, 0],
            3 | 9 => [0, 2, 1, 0],
            4 | 10 => [0, 3, 1, 0],
            5 => [2, 2, 0, 8],
            6 => [3, 3, 0, 8],
            11 => [0, 2, 0, 8],
            12 => [0, 3, 0, 8],
            13 => [4, 3, 0, 8],
            _ => return Err(Error::new("no block starts here").at_offset(offset)),
        };
        rest.bytes(whole)?;
        let (length, unused) = (rest.big_endian(own)?, rest.big_endian(unused)?);
        let next = (next > 0).then_some(rest.big_endian(next)?);
        let data = rest.bytes(length)?;
        Ok(Self { starts_record: matches!(kind, 1..=6 | 13), data, next, end: file.len() - rest.0.len() + unused })
    }
}

fn each_packed_record(file: &[u8], mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    // Records share no block, so all together they are no longer than the file.
    let (mut offset, mut allowance) = (0, file.len());
    while offset < file.len() {
        let first = Block::at(file, offset)?;
        offset = first.end;
        let (mut record, mut next) = (first.data.to_vec(), first.next.filter(|_| first.starts_record));
        while let Some(place) = next {
            let block = Block::at(file, place)?;
            let left =
                allowance.checked_sub(block.end - place).filter(|_| !block.starts_record && !block.data.is_empty());
            allowance = left.ok_or_else(|| Error::new("a record's chain of blocks is broken").at_offset(place))?;
            record.extend(block.data);
            next = block.next;
        }
        if first.starts_record {
            visit(&record)?;
        }
    }
    Ok(())
}

/// A value in the server's row format as a [`SystemRow`] holds it.
fn row_value(column: &Column, mut bytes: Vec<u8>) -> Result<Vec<u8>> {
    // InnoDB's format, which the decoder takes, is big-endian and flips the sign bit.
    let is_signed = match column.kind {
        ColumnType::Integer { .. } => Some(!column.unsigned),
        ColumnType::OldDateTime => Some(true),
        ColumnType::Enum | ColumnType::Set | ColumnType::OldTimestamp => Some(false),
        _ => None,
    };
    if let (Some(is_signed), Some(last)) = (is_signed, bytes.last_mut()) {
        *last ^= u8::from(is_signed) << 7;
        bytes.reverse();
    }
    match Family::of(column) {
        Family::Bytes => Ok(bytes),
        _ => text_of(column, &bytes).map(String::into_bytes),
    }
}

fn row_of(header: &Header, columns: &[Column], record: &[u8]) -> Result<SystemRow> {
    let (values, mut row) = (header.unpack(record)?, SystemRow::default());
    let null_bits = values.first().cloned().unwrap_or_default();
    let of_columns = header.fields.iter().zip(values).skip(header.fields.len() - columns.len());
    for ((field, value), column) in of_columns.zip(columns) {
        if null_bits.get(field.null_position).is_none_or(|byte| byte & field.null_mask == 0) {
            row.set(column, row_value(column, value)?);
        }
    }
    Ok(row)
}

/// Reads one of a table's files. `table` is their path with no extension.
pub(super) fn parse_file<T>(table: &Path, extension: &str, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
    let path = table.with_extension(extension);
    parse(&read_file(&path)?).map_err(|error| error.in_file(&path))
}

/// Adds the rows that come before any damage.
pub(super) fn read_rows(table: &Path, rows: &mut Vec<SystemRow>) -> Result<()> {
    let (columns, header) =
        (parse_file(table, "frm", frm::columns_of_any_engine)?, parse_file(table, "MYI", Header::parse)?);
    parse_file(table, "MYD", |file| {
        if !matches!(header.fields.len().checked_sub(columns.len()), Some(0 | 1)) {
            bail!("its .frm and .MYI have different columns");
        }
        let mut add = |record: &[u8]| row_of(&header, &columns, record).map(|row| rows.push(row));
        match header.fixed_length {
            // A deleted record starts with a zero.
            Some(length) => file.chunks(length).filter(|record| record[0] != 0).try_for_each(&mut add)?,
            None => each_packed_record(file, &mut add)?,
        }
        match header.record_count {
            Some(count) if count != rows.len() => bail!("it holds {} of the table's {count} rows", rows.len()),
            _ => Ok(()),
        }
    })
}
