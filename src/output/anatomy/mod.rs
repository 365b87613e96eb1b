//! Records as named runs of bytes, with what each means.

mod page;

use std::ops::Range;

use anstyle::{AnsiColor, Style};
use jiff::tz::TimeZone;

pub(super) use page::directory_part;
pub(crate) use page::page_parts;

use super::style::{DIM, PALETTE};
use crate::format::page::index::*;
use crate::format::record::{Content, Field, Fields, Place, Span};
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
    /// Whether its bytes or its text give a user's value, a default included.
    pub is_data: bool,
}

fn part(range: Range<usize>, name: &str, style: Style, value: impl ToString) -> Part {
    Part { range, name: name.into(), value: value.to_string(), style, position: None, actual: None, is_data: false }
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
    let has_instant_status = layout.compact && header.detail == REC_STATUS_INSTANT;
    let is_counted = has_instant_status || (layout.compact && header.info & REC_INFO_INSTANT_FLAG != 0);
    let (marker_size, marker, said) = match fields.layout_name() {
        "versioned" if fields.page.level() == 0 => (1, "row version", fields.version().into()),
        _ if is_counted && fields.page.level() == 0 => {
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
        has_instant_status.then(|| "INSTANT status".into()),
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
        (Content::OffPage, _) if fields.record.place == Place::Indexes => "unknown".into(),
        (Content::OffPage, reference) => format!("off-page: {} bytes from page {}", reference.len, reference.page),
        _ if column.kind == ColumnType::RollPtr => {
            if fields.page.u8(range.start) >= 0x80 { "insert" } else { "update" }.into()
        }
        _ => text(column, bytes, zone),
    };
    if column.is_dropped() {
        value += &format!(" ({})", when_dropped(fields, column));
    }
    let style = match () {
        _ if column.is_system() => SYSTEM,
        _ if column.is_dropped() => DROPPED,
        _ => PALETTE[actual % 2],
    };
    let name = format!(
        "{}{}",
        column.original_name(),
        if field.prefix && !fields.layout.is_secondary() { " (prefix)" } else { "" }
    );
    Part { actual: Some(actual), is_data: !column.is_system(), ..part(range, &name, style, value) }
}

/// MariaDB does not count its ALTERs.
fn when_dropped(fields: Fields<'_>, column: &Column) -> String {
    if fields.layout.core.is_some() {
        "dropped".into()
    } else {
        format!("dropped in v{}", column.instant.version_dropped)
    }
}

/// MariaDB's metadata record: blanks for the table's first fields, perhaps the way to the field map, then defaults.
fn metadata_parts(fields: Fields<'_>, zone: Option<&TimeZone>) -> Vec<Part> {
    let (layout, Some(core)) = (fields.layout, fields.layout.core) else { return Vec::new() };
    let described = |(actual, (field, span)): (usize, (&Field, Span))| {
        let stored = field_part(fields, (field, span), actual, zone);
        if core.has_map && actual == layout.key_len + 2 {
            let map = Reference::split(fields.stored(span).bytes()).1;
            part(stored.range, "field map", VERSION, format!("{} bytes on page {}", map.len, map.page))
        } else if layout.column(field).is_system() {
            stored
        } else if actual < core.fields + usize::from(core.has_map) || layout.column(field).is_dropped() {
            Part { value: "unused".into(), ..stored }
        } else {
            Part { value: format!("default {}", stored.value), ..stored }
        }
    };
    fields.iter().enumerate().map(described).collect()
}

/// Every byte of a record in order, and a part with no bytes for each field that it does not store.
pub(super) fn record_parts(fields: Fields<'_>, zone: Option<&TimeZone>) -> Vec<Part> {
    let values = if fields.record.is_metadata() { metadata_parts(fields, zone) } else { value_parts(fields, zone) };
    header_parts(fields).into_iter().chain(values).collect()
}

/// The same without the header, which a record that was put together in memory lacks.
pub(super) fn value_parts(fields: Fields<'_>, zone: Option<&TimeZone>) -> Vec<Part> {
    let mut parts = Vec::new();
    let mut stored = fields.iter().enumerate().peekable();
    for (position, field) in fields.layout.fields.iter().enumerate().filter(|_| fields.page.level() == 0) {
        let column = fields.layout.column(field);
        let found = stored.next_if(|(_, (stored, _))| (stored.column, stored.prefix) == (field.column, field.prefix));
        let absent = || {
            let why = match &column.instant.default {
                _ if column.is_dropped() && column.instant.version_added <= fields.version() => {
                    when_dropped(fields, column)
                }
                Some(InstantDefault::Bytes(bytes)) => format!("default {}", text(column, bytes, zone)),
                Some(InstantDefault::Null) => "default NULL".into(),
                None if fields.layout.core.is_some() => "its default is lost".into(),
                None => format!("added in v{}", column.instant.version_added),
            };
            let is_data = column.instant.default.is_some();
            Part { is_data, ..part(0..0, column.original_name(), DIM, format!("not stored: {why}")) }
        };
        let made = found.map_or_else(absent, |(actual, stored)| field_part(fields, stored, actual, zone));
        parts.push(Part { position: Some(position), ..made });
    }
    parts.extend(stored.map(|(actual, stored)| field_part(fields, stored, actual, zone)));
    parts
}
