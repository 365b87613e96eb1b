//! One redo record (log/log0recv.cc): a type, mostly a space and a page, and a body.
//!
//! A record does not give its length, so the only way to the next one is to understand this one.

mod changes;

use super::description::Description;
pub(crate) use super::input::Unread;
use super::input::{Input, Parsed};
use super::types::{self, *};

/// In a change's flags: DB_TRX_ID and DB_ROLL_PTR stay as they are.
const BTR_KEEP_SYS_FLAG: u8 = 4;
const UNIV_SQL_NULL: u32 = u32::MAX;
const PM_INDEX_CORRUPTED: u8 = 1;
const PM_TABLE_AUTO_INC: u8 = 2;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Record<'a> {
    record_type: u8,
    /// Whether it is a whole group.
    pub is_single: bool,
    /// Its space and page.
    pub target: Option<(u32, u32)>,
    pub body: Body<'a>,
    pub size: usize,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Body<'a> {
    Page(PageChange<'a>),
    File(FileChange<'a>),
    GroupEnd,
    /// A table's next AUTO_INCREMENT value, which the server keeps outside its pages for a while.
    AutoIncrement {
        table: u64,
        version: u64,
        value: u64,
    },
    /// Says nothing that a reader of pages needs.
    Other,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum FileChange<'a> {
    /// A new file, or in 5.7 one that is changed for the first time since a checkpoint.
    Name(&'a [u8]),
    Rename {
        from: &'a [u8],
        to: &'a [u8],
    },
    Delete(&'a [u8]),
    /// 5.7's TRUNCATE TABLE, which keeps the space's id and voids its redo before this LSN.
    Truncate(u64),
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum PageChange<'a> {
    /// Fills the page with zeros.
    Init,
    Number {
        at: usize,
        size: usize,
        value: u64,
    },
    Bytes {
        at: usize,
        bytes: &'a [u8],
    },
    CreateIndexPage {
        compact: bool,
        page_type: u16,
    },
    InitBitmap,
    /// A whole compressed page: its two links, its bytes from FIL_PAGE_TYPE on, and its last bytes.
    Compressed {
        links: &'a [u8],
        head: &'a [u8],
        tail: &'a [u8],
    },
    MinimumMark {
        origin: usize,
    },
    SecondaryDeleteMark {
        origin: usize,
        deleted: bool,
    },
    Index(Description<'a>, IndexChange<'a>),
    Undo(UndoChange<'a>),
}

/// A change to an index page that needs the sizes of its records.
#[derive(Debug, Clone, Copy)]
pub(crate) enum IndexChange<'a> {
    Insert {
        after: usize,
        record: Inserted<'a>,
    },
    /// A run of [`Inserted`] for a page that was just made.
    Fill(&'a [u8]),
    DeleteMark {
        origin: usize,
        deleted: bool,
        writer: Option<Writer>,
    },
    /// `fields` is a run of [`NewValue`].
    Update {
        origin: usize,
        info: u8,
        writer: Option<Writer>,
        fields: &'a [u8],
    },
    Delete {
        origin: usize,
    },
    DeleteFrom {
        origin: usize,
    },
    DeleteBefore {
        origin: usize,
    },
    Reorganize,
    /// The server compresses the page again, which leaves the plain page as it is.
    Recompress,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum UndoChange<'a> {
    Init { log_type: u32 },
    Append(&'a [u8]),
    EraseEnd,
    CreateHeader { trx_id: u64 },
    ReuseHeader { trx_id: u64 },
    DiscardHeader,
}

/// A new record, as the bytes in which it differs from the one before it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Inserted<'a> {
    /// Its info and status bits, the size of its header, and how many bytes it shares. `None` where the bits and
    /// both sizes are those of the record before it.
    pub(super) own: Option<(u8, usize, usize)>,
    pub(super) tail: &'a [u8],
}

/// New values for DB_TRX_ID, which is field `position`, and for DB_ROLL_PTR after it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Writer {
    pub(super) position: usize,
    pub(super) trx_id: u64,
    pub(super) roll_ptr: u64,
}

/// A field's logical position, and its bytes or NULL.
pub(super) struct NewValue<'a>(pub usize, pub Option<&'a [u8]>);

impl<'a> Inserted<'a> {
    pub(super) fn parse(input: &mut Input<'a>) -> Parsed<Self> {
        let word = input.compressed()? as usize;
        let own = match word & 1 {
            0 => None,
            _ => Some((input.u8()?, input.compressed()? as usize, input.compressed()? as usize)),
        };
        Ok(Self { own, tail: input.bytes(within_page(word >> 1)?)? })
    }
}

impl Writer {
    fn parse(input: &mut Input<'_>, flags: u8) -> Parsed<Option<Self>> {
        let (position, roll_ptr, trx_id) = (input.compressed()? as usize, input.fixed(7)?, input.compressed_u64()?);
        Ok((flags & BTR_KEEP_SYS_FLAG == 0).then_some(Self { position, trx_id, roll_ptr }))
    }
}

impl<'a> NewValue<'a> {
    pub fn parse(input: &mut Input<'a>) -> Parsed<Self> {
        let position = input.compressed()? as usize;
        match input.compressed()? {
            UNIV_SQL_NULL => Ok(Self(position, None)),
            len => Ok(Self(position, Some(input.bytes(within_page(len as usize)?)?))),
        }
    }
}

/// Tells a wild length from a record that the log's end cuts.
fn within_page(len: usize) -> Parsed<usize> {
    if len <= 1 << 16 { Ok(len) } else { Err(Unread::Malformed) }
}

impl<'a> Record<'a> {
    /// The record at the start of `bytes`.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Unread> {
        let input = &mut Input(bytes);
        let first = input.u8()?;
        let record_type = first & !SINGLE_REC_FLAG;
        let (target, body) = match record_type {
            MULTI_REC_END => (None, Body::GroupEnd),
            DUMMY_RECORD => (None, Body::Other),
            CHECKPOINT => (None, input.bytes(8).map(|_| Body::Other)?),
            TABLE_DYNAMIC_META => (None, table_metadata(input)?),
            _ => (Some((input.compressed()?, input.compressed()?)), body(record_type, input)?),
        };
        let is_single = first & SINGLE_REC_FLAG != 0 || matches!(record_type, DUMMY_RECORD | CHECKPOINT);
        Ok(Self { record_type, is_single, target, body, size: bytes.len() - input.0.len() })
    }

    pub fn type_name(&self) -> &'static str {
        types::name(self.record_type)
    }
}

fn table_metadata<'a>(input: &mut Input<'a>) -> Parsed<Body<'a>> {
    let (table, version) = (input.much_compressed()?, input.much_compressed()?);
    match input.u8()? {
        PM_TABLE_AUTO_INC => Ok(Body::AutoIncrement { table, version, value: input.much_compressed()? }),
        PM_INDEX_CORRUPTED => {
            // A space id and an index id for each.
            let count = usize::from(input.u8()?);
            input.bytes(12 * count).map(|_| Body::Other)
        }
        _ => Err(Unread::Malformed),
    }
}

#[inline]
fn body<'a>(record_type: u8, input: &mut Input<'a>) -> Parsed<Body<'a>> {
    Ok(Body::File(match record_type {
        FILE_CREATE | FILE_CREATE2 => {
            let _flags = input.bytes(4)?;
            FileChange::Name(input.counted()?)
        }
        FILE_RENAME | FILE_RENAME2 => FileChange::Rename { from: input.counted()?, to: input.counted()? },
        FILE_NAME => FileChange::Name(input.counted()?),
        FILE_DELETE => FileChange::Delete(input.counted()?),
        TRUNCATE => FileChange::Truncate(input.fixed(8)?),
        INDEX_LOAD => return input.bytes(8).map(|_| Body::Other),
        FILE_EXTEND => return input.bytes(16).map(|_| Body::Other),
        _ => return changes::page_change(record_type, input).map(Body::Page),
    }))
}
