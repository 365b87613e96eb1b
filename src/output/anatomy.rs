//! Records and page headers as named runs of bytes, with what each means.

use std::ops::Range;

use anstyle::{AnsiColor, Style};
use jiff::tz::TimeZone;

use super::style::{DIM, PALETTE};
use crate::format::page::fsp::*;
use crate::format::page::index::*;
use crate::format::page::*;
use crate::format::record::{Content, Field, Fields, Span};
use crate::model::schema::{Column, ColumnType, InstantDefault};
use crate::model::value::{self, Buffer};
use crate::storage::btree::Reference;

const LENGTHS: Style = AnsiColor::BrightBlue.on_default();
const NULLS: Style = AnsiColor::BrightMagenta.on_default();
const VERSION: Style = AnsiColor::BrightYellow.on_default().bold().invert();
const HEADER: Style = AnsiColor::Yellow.on_default();
const SYSTEM: Style = AnsiColor::BrightBlack.on_default();
const DROPPED: Style = AnsiColor::Red.on_default();

/// What the colours of a hexdump stand for.
pub(super) const LEGEND: [(&str, Style); 8] = [
    ("lengths", LENGTHS),
    ("nulls", NULLS),
    ("version", VERSION),
    ("header", HEADER),
    ("system", SYSTEM),
    ("columns", PALETTE[0]),
    ("in turn", PALETTE[1]),
    ("dropped", DROPPED),
];

pub(crate) struct Part {
    /// In the page; empty for a field that takes no bytes.
    pub range: Range<usize>,
    pub name: String,
    pub value: String,
    pub style: Style,
    /// A field's place among all that the table has had, and among those that this record stores.
    pub position: Option<usize>,
    pub actual: Option<usize>,
}

fn part(range: Range<usize>, name: &str, style: Style, value: impl ToString) -> Part {
    Part { range, name: name.into(), value: value.to_string(), style, position: None, actual: None }
}

fn listed(items: impl Iterator<Item = String>) -> String {
    Some(items.collect::<Vec<_>>().join(", ")).filter(|list| !list.is_empty()).unwrap_or_else(|| "none".into())
}

fn text(column: &Column, bytes: &[u8], zone: Option<&TimeZone>) -> String {
    let mut out = Buffer::default();
    match value::write_text(column, bytes.into(), zone, &mut out) {
        Ok(_) => out.text().into_owned(),
        Err(_) => "not a valid value".into(),
    }
}

fn header_parts(fields: Fields<'_>) -> Vec<Part> {
    let (record, layout) = (fields.record, fields.layout);
    let origin = usize::from(record.origin);
    let (header, header_start) = (fields.page.header(origin, layout.compact), origin - fields.page.style().header_size);
    let name = |field: &Field| layout.column(field).original_name();
    let count = fields.shape().fields.len();
    let (marker_size, marker, said) = match fields.layout_name() {
        "versioned" if fields.page.level() == 0 => (1, "row version", fields.version().into()),
        "instant" if fields.page.level() == 0 => {
            (1 + usize::from(fields.page.u8(header_start - 1) >= 0x80), "field count", count)
        }
        _ => (0, "", 0),
    };
    let marker_start = header_start - marker_size;
    let mut parts = if layout.compact {
        let bitmap_start = marker_start - fields.shape().null_bytes;
        let sized = fields.iter().filter(|(field, span)| field.fixed == 0 && span.content != Content::Null);
        let lengths: Vec<String> = sized.map(|(field, span)| format!("{}: {}", name(field), span.len)).collect();
        let nulls =
            fields.iter().filter(|(_, span)| span.content == Content::Null).map(|(field, _)| name(field).into());
        vec![
            part(record.start.into()..bitmap_start, "lengths", LENGTHS, listed(lengths.into_iter().rev())),
            part(bitmap_start..marker_start, "null bitmap", NULLS, listed(nulls)),
        ]
    } else {
        let ends: Vec<String> =
            fields.iter().map(|(_, span)| (span.start + span.len - record.origin).to_string()).collect();
        vec![part(record.start.into()..marker_start, "field ends", LENGTHS, listed(ends.into_iter().rev()))]
    };
    parts.push(part(marker_start..header_start, marker, VERSION, said));

    let flags = [
        (REC_INFO_INSTANT_FLAG, "INSTANT flag"),
        (REC_INFO_VERSION_FLAG, "VERSION flag"),
        (REC_INFO_DELETED_FLAG, "DELETED flag"),
        (REC_INFO_MIN_REC_FLAG, "MIN_REC flag"),
    ];
    let flags = flags.into_iter().filter(|(flag, _)| header.info & flag != 0).map(|(_, name)| name.to_owned());
    let next = if layout.compact { i32::from(fields.page.u16(origin - 2) as i16) } else { header.next as i32 };
    let facts = [
        (header.owned > 0).then(|| format!("owns {}", header.owned)),
        Some(format!("heap {}", header.heap_number)),
        (!layout.compact).then(|| format!("{count} fields")),
        Some(format!("next {next}")),
    ];
    parts.push(part(header_start..origin, "header", HEADER, listed(flags.chain(facts.into_iter().flatten()))));
    parts.retain(|part| !part.range.is_empty());
    parts
}

fn field_part(fields: Fields<'_>, (field, span): (&Field, Span), actual: usize, zone: Option<&TimeZone>) -> Part {
    let (column, bytes) = (fields.layout.column(field), fields.stored(span).bytes());
    let range = usize::from(span.start)..usize::from(span.start) + bytes.len();
    if fields.page.level() > 0 && actual == fields.layout.key_len {
        return part(range, "child page", SYSTEM, fields.child());
    }
    let mut value = match (span.content, Reference::split(bytes).1) {
        (Content::Null, _) => "NULL".into(),
        (Content::OffPage, reference) => format!("off-page: {} bytes from page {}", reference.len, reference.page),
        _ if column.kind == ColumnType::RollPtr => {
            if fields.page.u8(range.start) >= 0x80 { "insert" } else { "update" }.into()
        }
        _ => text(column, bytes, zone),
    };
    if column.is_dropped() {
        value += &format!(" (dropped in v{})", column.instant.version_dropped);
    }
    let style = match () {
        _ if column.is_system() => SYSTEM,
        _ if column.is_dropped() => DROPPED,
        _ => PALETTE[actual % 2],
    };
    let name = format!("{}{}", column.original_name(), if field.prefix { " (prefix)" } else { "" });
    Part { actual: Some(actual), ..part(range, &name, style, value) }
}

/// Every byte of a record in order, and a part with no bytes for each field that it does not store.
pub(super) fn record_parts(fields: Fields<'_>, zone: Option<&TimeZone>) -> Vec<Part> {
    let mut parts = header_parts(fields);
    let mut stored = fields.iter().enumerate().peekable();
    for (position, field) in fields.layout.fields.iter().enumerate().filter(|_| fields.page.level() == 0) {
        let column = fields.layout.column(field);
        let found = stored.next_if(|(_, (stored, _))| (stored.column, stored.prefix) == (field.column, field.prefix));
        let absent = || {
            let why = match &column.instant.default {
                _ if column.is_dropped() && column.instant.version_added <= fields.version() => {
                    format!("dropped in v{}", column.instant.version_dropped)
                }
                Some(InstantDefault::Bytes(bytes)) => format!("default {}", text(column, bytes, zone)),
                Some(InstantDefault::Null) => "default NULL".into(),
                None => format!("added in v{}", column.instant.version_added),
            };
            part(0..0, column.original_name(), DIM, format!("not stored: {why}"))
        };
        let made = found.map_or_else(absent, |(actual, stored)| field_part(fields, stored, actual, zone));
        parts.push(Part { position: Some(position), ..made });
    }
    parts.extend(stored.map(|(actual, stored)| field_part(fields, stored, actual, zone)));
    parts
}

/// The fields of a page's headers and trailer.
pub(crate) fn page_parts(page: Page<'_>, has_trailer: bool) -> Vec<Part> {
    let number = |at: usize, size: usize| page.u64(at) >> (64 - 8 * size);
    let plain = |name: &str, at: usize, size: usize| part(at..at + size, name, DIM, number(at, size));
    let said = |name: &str, at: usize, size: usize, value: String| Part { value, ..plain(name, at, size) };
    let in_hex = |name: &str, at: usize| said(name, at, 4, format!("{:#010x}", page.u32(at)));
    let link = |name: &str, at: usize| said(name, at, 4, page.link(at).map_or("none".into(), |to| to.to_string()));
    let segment = |name: &str, at: usize| match page.u16(at + 8) {
        0 => said(name, at, 8, "none".into()),
        offset => said(name, at, 8, format!("inode at page {}, offset {offset}", page.u32(at + 4))),
    };
    let ten_bytes = |part: Part| Part { range: part.range.start..part.range.start + 10, ..part };
    let (is_first, page_type) = (page.number() == 0, page.page_type());
    let mut parts = vec![
        in_hex("FIL_PAGE_SPACE_OR_CHKSUM", FIL_PAGE_CHECKSUM),
        plain("FIL_PAGE_OFFSET", FIL_PAGE_OFFSET, 4),
        link(if is_first { "FIL_PAGE_SRV_VERSION" } else { "FIL_PAGE_PREV" }, FIL_PAGE_PREV),
        link(if is_first { "FIL_PAGE_SPACE_VERSION" } else { "FIL_PAGE_NEXT" }, FIL_PAGE_NEXT),
        plain("FIL_PAGE_LSN", FIL_PAGE_LSN, 8),
        said(
            "FIL_PAGE_TYPE",
            FIL_PAGE_TYPE,
            2,
            format!("{} ({page_type})", types::name(page_type).unwrap_or("unknown")),
        ),
        plain("FIL_PAGE_FILE_FLUSH_LSN", FIL_PAGE_FILE_FLUSH_LSN, 8),
        plain("FIL_PAGE_SPACE_ID", FIL_PAGE_SPACE_ID, 4),
    ];
    if types::is_index(page_type) {
        let format = if page.style().compact { "COMPACT or later" } else { "REDUNDANT" };
        parts.extend([
            plain("PAGE_N_DIR_SLOTS", PAGE_N_DIR_SLOTS, 2),
            plain("PAGE_HEAP_TOP", PAGE_HEAP_TOP, 2),
            said("PAGE_N_HEAP", PAGE_N_HEAP, 2, format!("{}, {format}", page.heap_count())),
            plain("PAGE_FREE", PAGE_FREE, 2),
            plain("PAGE_GARBAGE", PAGE_GARBAGE, 2),
            plain("PAGE_LAST_INSERT", PAGE_LAST_INSERT, 2),
            plain("PAGE_DIRECTION", PAGE_DIRECTION, 2),
            plain("PAGE_N_DIRECTION", PAGE_N_DIRECTION, 2),
            plain("PAGE_N_RECS", PAGE_N_RECS, 2),
            plain("PAGE_MAX_TRX_ID", PAGE_MAX_TRX_ID, 8),
            plain("PAGE_LEVEL", PAGE_LEVEL, 2),
            plain("PAGE_INDEX_ID", PAGE_INDEX_ID, 8),
            ten_bytes(segment("PAGE_BTR_SEG_LEAF", PAGE_BTR_SEG_LEAF)),
            ten_bytes(segment("PAGE_BTR_SEG_TOP", PAGE_BTR_SEG_TOP)),
        ]);
    } else if page_type == types::FSP_HDR {
        parts.extend([
            plain("FSP_SPACE_ID", FSP_SPACE_ID, 4),
            plain("FSP_SIZE", FSP_SIZE, 4),
            plain("FSP_FREE_LIMIT", FSP_FREE_LIMIT, 4),
            in_hex("FSP_SPACE_FLAGS", FSP_SPACE_FLAGS),
        ]);
    }
    if let Some(trailer) = page.0.len().checked_sub(FIL_PAGE_DATA_END).filter(|_| has_trailer) {
        parts.extend([in_hex("trailer checksum", trailer), plain("trailer LSN", trailer + 4, 4)]);
    }
    parts
}
