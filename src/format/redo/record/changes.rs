//! The bodies of the records that change a page.

use super::{IndexChange, Inserted, NewValue, PageChange, UndoChange, Writer};
use crate::format::page::types::{INDEX, RTREE, SDI};
use crate::format::record::BTR_EXTERN_FIELD_REF_SIZE;
use crate::format::redo::description::Description;
use crate::format::redo::input::{Input, Parsed, Unread};
use crate::format::redo::types::*;

#[inline]
pub(super) fn page_change<'a>(record_type: u8, input: &mut Input<'a>) -> Parsed<PageChange<'a>> {
    let create = |compact, page_type| PageChange::CreateIndexPage { compact, page_type };
    Ok(match record_type {
        // These types are numbered by their sizes.
        WRITE_1BYTE | WRITE_2BYTES | WRITE_4BYTES => {
            PageChange::Number { at: input.u16()?, size: record_type.into(), value: input.compressed()?.into() }
        }
        WRITE_8BYTES => PageChange::Number { at: input.u16()?, size: 8, value: input.compressed_u64()? },
        WRITE_STRING => PageChange::Bytes { at: input.u16()?, bytes: input.counted()? },
        INIT_FILE_PAGE | INIT_FILE_PAGE2 => PageChange::Init,
        IBUF_BITMAP_INIT => PageChange::InitBitmap,
        PAGE_CREATE | COMP_PAGE_CREATE => create(record_type == COMP_PAGE_CREATE, INDEX),
        PAGE_CREATE_RTREE | COMP_PAGE_CREATE_RTREE => create(record_type == COMP_PAGE_CREATE_RTREE, RTREE),
        PAGE_CREATE_SDI | COMP_PAGE_CREATE_SDI => create(record_type == COMP_PAGE_CREATE_SDI, SDI),
        REC_MIN_MARK | COMP_REC_MIN_MARK => PageChange::MinimumMark { origin: input.u16()? },
        REC_SEC_DELETE_MARK | COMP_REC_SEC_DELETE_MARK => {
            if record_type == COMP_REC_SEC_DELETE_MARK {
                Description::parse_old(input)?;
            }
            PageChange::SecondaryDeleteMark { deleted: input.u8()? != 0, origin: input.u16()? }
        }
        UNDO_INSERT..=UNDO_HDR_CREATE => PageChange::Undo(undo_change(record_type, input)?),
        ZIP_WRITE_NODE_PTR..=ZIP_PAGE_COMPRESS => compressed_change(record_type, input)?,
        _ => PageChange::Index(description(record_type, input)?, index_change(record_type, input)?),
    })
}

fn undo_change<'a>(record_type: u8, input: &mut Input<'a>) -> Parsed<UndoChange<'a>> {
    Ok(match record_type {
        UNDO_INSERT => UndoChange::Append(input.counted()?),
        UNDO_ERASE_END => UndoChange::EraseEnd,
        UNDO_INIT => UndoChange::Init { log_type: input.compressed()? },
        UNDO_HDR_DISCARD => UndoChange::DiscardHeader,
        UNDO_HDR_REUSE => UndoChange::ReuseHeader { trx_id: input.compressed_u64()? },
        _ => UndoChange::CreateHeader { trx_id: input.compressed_u64()? },
    })
}

fn compressed_change<'a>(record_type: u8, input: &mut Input<'a>) -> Parsed<PageChange<'a>> {
    Ok(match record_type {
        ZIP_WRITE_HEADER => {
            let (at, len) = (input.u8()?.into(), input.u8()?.into());
            PageChange::Bytes { at, bytes: input.bytes(len)? }
        }
        ZIP_PAGE_COMPRESS => {
            let (head, tail) = (input.u16()?, input.u16()?);
            PageChange::Compressed { links: input.bytes(8)?, head: input.bytes(head)?, tail: input.bytes(tail)? }
        }
        _ => {
            let (at, _at_when_compressed) = (input.u16()?, input.u16()?);
            let len = if record_type == ZIP_WRITE_NODE_PTR { 4 } else { BTR_EXTERN_FIELD_REF_SIZE };
            PageChange::Bytes { at, bytes: input.bytes(len)? }
        }
    })
}

#[inline]
fn description<'a>(record_type: u8, input: &mut Input<'a>) -> Parsed<Description<'a>> {
    match record_type {
        OLD_REC_INSERT | OLD_REC_CLUST_DELETE_MARK | OLD_REC_UPDATE_IN_PLACE..=OLD_PAGE_REORGANIZE => {
            Ok(Description::default())
        }
        COMP_REC_INSERT..=COMP_PAGE_REORGANIZE | OLD_ZIP_PAGE_COMPRESS_NO_DATA | OLD_ZIP_PAGE_REORGANIZE => {
            Description::parse_old(input)
        }
        REC_INSERT..=LIST_START_DELETE => Description::parse(input),
        _ => Err(Unread::UnknownType(record_type)),
    }
}

#[inline]
fn index_change<'a>(record_type: u8, input: &mut Input<'a>) -> Parsed<IndexChange<'a>> {
    Ok(match record_type {
        OLD_REC_INSERT | COMP_REC_INSERT | REC_INSERT => {
            IndexChange::Insert { after: input.u16()?, record: Inserted::parse(input)? }
        }
        OLD_LIST_END_COPY_CREATED | COMP_LIST_END_COPY_CREATED | LIST_END_COPY_CREATED => {
            let len = input.fixed(4)? as usize;
            IndexChange::Fill(input.bytes(len)?)
        }
        OLD_REC_CLUST_DELETE_MARK | COMP_REC_CLUST_DELETE_MARK | REC_CLUST_DELETE_MARK => {
            let (flags, deleted) = (input.u8()?, input.u8()? != 0);
            IndexChange::DeleteMark { deleted, writer: Writer::parse(input, flags)?, origin: input.u16()? }
        }
        OLD_REC_UPDATE_IN_PLACE | COMP_REC_UPDATE_IN_PLACE | REC_UPDATE_IN_PLACE => update(input)?,
        OLD_REC_DELETE | COMP_REC_DELETE | REC_DELETE => IndexChange::Delete { origin: input.u16()? },
        OLD_LIST_END_DELETE | COMP_LIST_END_DELETE | LIST_END_DELETE => {
            IndexChange::DeleteFrom { origin: input.u16()? }
        }
        OLD_LIST_START_DELETE | COMP_LIST_START_DELETE | LIST_START_DELETE => {
            IndexChange::DeleteBefore { origin: input.u16()? }
        }
        OLD_PAGE_REORGANIZE | COMP_PAGE_REORGANIZE | PAGE_REORGANIZE => IndexChange::Reorganize,
        // The last two give zlib's level.
        OLD_ZIP_PAGE_REORGANIZE | ZIP_PAGE_REORGANIZE => input.u8().map(|_| IndexChange::Reorganize)?,
        _ => input.u8().map(|_| IndexChange::Recompress)?,
    })
}

fn update<'a>(input: &mut Input<'a>) -> Parsed<IndexChange<'a>> {
    let flags = input.u8()?;
    let (writer, origin, info) = (Writer::parse(input, flags)?, input.u16()?, input.u8()?);
    let count = input.compressed()?;
    let start = *input;
    (0..count).try_for_each(|_| NewValue::parse(input).map(drop))?;
    Ok(IndexChange::Update { origin, info, writer, fields: input.since(start) })
}
