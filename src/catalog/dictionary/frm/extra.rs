//! The table's options: those in the header, and those that later servers put in the extra section.
//!
//! Each release added to the end of that section, so it may stop after any item.

use super::column::in_column;
use super::layout::{Place, form, header, option};
use super::reader::{Reader, text};
use crate::catalog::dictionary::json::options::{auto_recalc, named};
use crate::catalog::dictionary::json::types::{column_format, storage_medium};
use crate::model::schema::{Table, TableOptions};
use crate::sql::ddl::quoted_text;
use crate::support::error::Result;

const LONG_COMMENT: usize = 255;
/// A length of two bytes, flags of four, and two unused.
const FORMAT_HEADER_SIZE: usize = 8;
const THREE_BITS: u8 = 7;

// Where each of `header::CHOICES` starts.
const TRANSACTIONAL: u8 = 0;
const PAGE_CHECKSUM: u8 = 2;
const SEQUENCE: u8 = 4;

/// What comes before the names of the FULLTEXT parsers.
pub(super) struct Start<'a> {
    connection: String,
    pub engine: String,
    pub partition_clause: &'a [u8],
}

pub(super) fn start<'a>(extra: &mut Reader<'a>, head: Reader) -> Result<Start<'a>> {
    let mut start = Start { connection: optional_text(extra)?, engine: optional_text(extra)?, partition_clause: &[] };
    if extra.remaining() > 5 {
        start.partition_clause = extra.counted(4)?;
        // A NUL, and from 5.1.10 a byte that says whether the engine partitioned the table by itself.
        extra.bytes(if head.field(header::MYSQL_VERSION)? >= 50110 { 2 } else { 1 })?;
    }
    Ok(start)
}

fn optional_text(extra: &mut Reader) -> Result<String> {
    Ok(if extra.remaining() < 2 { String::new() } else { text(extra.counted(2)?) })
}

pub(super) fn read_options(
    table: &mut Table,
    head: Reader,
    form: Reader,
    mut extra: Reader,
    start: &Start,
) -> Result<()> {
    table.options.comment = comment(form, &mut extra)?;
    let is_mysqls = !table.is_mariadb() && head.field(header::CREATE_OPTIONS)? & option::TEXT_OPTIONS == 0;
    let storage =
        if is_mysqls && extra.remaining() > FORMAT_HEADER_SIZE { read_formats(table, &mut extra)? } else { None };
    if is_mysqls && table.mysql_version >= 50700 {
        read_page_options(&mut table.options, &mut extra)?;
    }
    let choices = if table.is_mariadb() { head.field(header::CHOICES)? } else { 0 };
    table.is_sequence = choice(choices, SEQUENCE) == Some(1);
    table.options.row_format = table.row_format;
    table.options.key_block_size = head.field(header::KEY_BLOCK_SIZE)? as u32;
    table.options.others = other_options(head, choices, storage, &start.connection)?;
    Ok(())
}

fn comment(mut form: Reader, extra: &mut Reader) -> Result<String> {
    if form.field(form::COMMENT_LENGTH)? == LONG_COMMENT {
        return extra.counted(2).map(text);
    }
    form.bytes(form::COMMENT_LENGTH.0)?;
    form.counted(1).map(text)
}

/// COMPRESSION and ENCRYPTION.
fn read_page_options(options: &mut TableOptions, extra: &mut Reader) -> Result<()> {
    options.compression = Some(optional_text(extra)?).filter(|name| !name.is_empty());
    options.encryption_text = Some(optional_text(extra)?).filter(|value| !value.is_empty());
    options.encrypted = options.encryption_text.as_ref().is_some_and(|value| value.eq_ignore_ascii_case("Y"));
    Ok(())
}

/// 0 or 1, where the option is set.
fn choice(choices: usize, shift: u8) -> Option<usize> {
    (choices >> shift & 3).checked_sub(1)
}

fn other_options(
    head: Reader,
    choices: usize,
    storage: Option<String>,
    connection: &str,
) -> Result<Vec<(String, String)>> {
    let flags = head.field(header::CREATE_OPTIONS)?;
    let choice = |shift: u8| choice(choices, shift).map(|value| value.to_string());
    let flag = |bit: usize, value: &str| (flags & bit != 0).then(|| value.to_owned());
    let count = |place: Place| head.field(place).map(|count| (count > 0).then(|| count.to_string()));
    Ok(named([
        ("STORAGE", storage),
        ("MIN_ROWS", count(header::MIN_ROWS)?),
        ("MAX_ROWS", count(header::MAX_ROWS)?),
        ("AVG_ROW_LENGTH", count(header::AVG_ROW_LENGTH)?),
        ("PACK_KEYS", flag(option::PACK_KEYS, "1").or(flag(option::NO_PACK_KEYS, "0"))),
        ("STATS_PERSISTENT", flag(option::STATS_PERSISTENT, "1").or(flag(option::NO_STATS_PERSISTENT, "0"))),
        ("STATS_AUTO_RECALC", auto_recalc(head.field(header::STATS_AUTO_RECALC)? as u8)),
        ("STATS_SAMPLE_PAGES", count(header::STATS_SAMPLE_PAGES)?),
        ("CHECKSUM", flag(option::CHECKSUM, "1")),
        ("PAGE_CHECKSUM", choice(PAGE_CHECKSUM)),
        ("DELAY_KEY_WRITE", flag(option::DELAY_KEY_WRITE, "1")),
        ("TRANSACTIONAL", choice(TRANSACTIONAL)),
        ("CONNECTION", Some(connection).filter(|text| !text.is_empty()).map(quoted_text)),
    ]))
}

/// Reads the tablespace and each column's STORAGE and COLUMN_FORMAT. Returns the table's STORAGE.
fn read_formats(table: &mut Table, extra: &mut Reader) -> Result<Option<String>> {
    let mut formats = extra.section(extra.field((0, 2))?, "options")?;
    let storage = storage_medium(formats.field((2, 1))? as u8 & THREE_BITS);
    formats.bytes(FORMAT_HEADER_SIZE)?;
    let tablespace = text(formats.terminated()?);
    table.options.names_own_file = tablespace == TableOptions::FILE_PER_TABLE;
    table.options.tablespace = Some(tablespace).filter(|name| !name.is_empty() && !table.options.names_own_file);
    for column in &mut table.columns {
        let flags = formats.byte()?;
        column.declared.storage = storage_medium(flags & THREE_BITS);
        column.declared.column_format = column_format(flags >> 3 & THREE_BITS).map_err(in_column(&column.name))?;
    }
    Ok(storage)
}
