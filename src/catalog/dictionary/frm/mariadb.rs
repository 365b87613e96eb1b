//! What MariaDB adds to a `.frm`: a list of items after the header, and its own section of expressions.
//!
//! Each item is a type, a length and a value. They name what the old layout has no room for: invisible columns,
//! periods, the types that plugins bring, and the engine's options.

use super::layout::header;
use super::reader::{Reader, text};
use crate::model::schema::{Check, ColumnDefault, EngineOption, Generated, Hidden, Period, SystemTime, Table};
use crate::sql::ddl::expression_text;
use crate::support::error::{Result, bail};

// `extra2_frm_value_type`.
const APPLICATION_PERIOD: u8 = 3;
const SYSTEM_PERIOD: u8 = 4;
const INDEX_FLAGS: u8 = 5;
/// A server must refuse a file with an item from this number on that it does not know.
const ENGINE_OPTIONS: u8 = 128;
const FIELD_FLAGS: u8 = 129;
const TYPE_NAMES: u8 = 130;
const WITHOUT_OVERLAPS: u8 = 131;

// A byte of `FIELD_FLAGS`.
const VISIBILITY: u8 = 3;
const INVISIBLE: u8 = 1;
const IMPLICIT_PERIOD: u8 = 2;
const KEY_HASH: u8 = 3;
const UNVERSIONED: u8 = 8;

const IGNORED_KEY: u8 = 1;
const QUOTED_OPTION: usize = 0x8000;

// `enum_vcol_info_type`.
const VIRTUAL: u8 = 0;
const STORED: u8 = 1;
const DEFAULT: u8 = 2;
const COLUMN_CHECK: u8 = 3;
const TABLE_CHECK: u8 = 4;
const SPARE_BEFORE_EXPRESSIONS: usize = 16;

#[derive(Default)]
pub(super) struct Items<'a>(Vec<(u8, Reader<'a>)>);

impl<'a> Items<'a> {
    pub fn read(file: &'a [u8], head: Reader) -> Result<Self> {
        let mut list = Reader::at(file, header::SIZE, "header");
        let mut list = list.section(head.field(header::FORM_NAMES_LENGTH)?, "header")?;
        let mut items = Vec::new();
        // MySQL and MariaDB 5 keep the name of a form here, which is `//`.
        while list.remaining() > 0 && list.field((0, 1))? != usize::from(b'/') {
            let kind = list.byte()?;
            if kind > WITHOUT_OVERLAPS {
                bail!("it has a feature, number {kind}, of a later MariaDB than can be read");
            }
            let length = short_length(&mut list)?;
            items.push((kind, list.section(length, "header")?));
        }
        Ok(Self(items))
    }

    fn get(&self, wanted: u8) -> Option<Reader<'a>> {
        self.0.iter().find(|(kind, _)| *kind == wanted).map(|(_, value)| *value)
    }

    /// The columns whose type is a plugin's, by position: `uuid`, `inet6`.
    pub fn type_names(&self) -> Result<Vec<(usize, String)>> {
        let Some(mut item) = self.get(TYPE_NAMES) else { return Ok(Vec::new()) };
        let mut names = Vec::new();
        while item.remaining() > 0 {
            let (position, length) = (packed_number(&mut item)?, packed_number(&mut item)?);
            names.push((position, text(item.bytes(length)?)));
        }
        Ok(names)
    }

    /// To be called once the table has its columns, keys and checks.
    pub fn apply(&self, table: &mut Table) -> Result<()> {
        self.mark_system_period(table)?;
        self.mark_application_period(table)?;
        self.mark_keys(table)?;
        self.read_engine_options(table)?;
        self.mark_columns(table)
    }

    fn mark_system_period(&self, table: &mut Table) -> Result<()> {
        let Some(mut item) = self.get(SYSTEM_PERIOD) else { return Ok(()) };
        for end in [SystemTime::RowStart, SystemTime::RowEnd] {
            let position = column_position(&mut item, table)?;
            table.columns[position].system_time = Some(end);
            table.columns[position].declared.default = ColumnDefault::Absent;
        }
        table.options.is_system_versioned = true;
        if table.system_period().is_none() { Err(item.damaged()) } else { Ok(()) }
    }

    fn mark_application_period(&self, table: &mut Table) -> Result<()> {
        let Some(mut item) = self.get(APPLICATION_PERIOD) else { return Ok(()) };
        let mut name = || short_length(&mut item).and_then(|length| item.bytes(length)).map(text);
        let (name, own_check) = (name()?, name()?);
        // The period brings a check that its start precedes its end, which the server does not show.
        table.checks.retain(|check| check.name != own_check);
        let mut column = || column_position(&mut item, table).map(|position| table.columns[position].name.clone());
        table.period = Some(Period { name, start: column()?, end: column()? });
        Ok(())
    }

    fn mark_keys(&self, table: &mut Table) -> Result<()> {
        if let Some(mut item) = self.get(INDEX_FLAGS) {
            for index in &mut table.indexes {
                index.invisible = item.byte()? & IGNORED_KEY != 0;
            }
        }
        if let Some(mut item) = self.get(WITHOUT_OVERLAPS) {
            for _ in 0..item.number(2)? {
                table.indexes.get_mut(item.number(2)?).ok_or_else(|| item.damaged())?.without_overlaps = true;
            }
        }
        Ok(())
    }

    /// The table's options, then each column's and each key's.
    fn read_engine_options(&self, table: &mut Table) -> Result<()> {
        let Some(mut item) = self.get(ENGINE_OPTIONS) else { return Ok(()) };
        table.options.engine_options = option_list(&mut item)?;
        for _ in &table.columns {
            option_list(&mut item)?;
        }
        for index in &mut table.indexes {
            index.engine_options = option_list(&mut item)?;
        }
        Ok(())
    }

    /// The hashes of long UNIQUE keys are the last columns. No record holds them, so they are left out.
    fn mark_columns(&self, table: &mut Table) -> Result<()> {
        let Some(mut item) = self.get(FIELD_FLAGS) else { return Ok(()) };
        let flags = item.bytes(table.columns.len())?;
        let kept = flags.iter().take_while(|flags| *flags & VISIBILITY != KEY_HASH).count();
        let is_key_intact = table.indexes.iter().flat_map(|index| &index.parts).all(|part| part.column < kept);
        if kept == 0 || !is_key_intact || flags[kept..].iter().any(|flags| flags & VISIBILITY != KEY_HASH) {
            return Err(item.damaged());
        }
        table.columns.truncate(kept);
        for (column, flags) in table.columns.iter_mut().zip(flags) {
            column.declared.is_unversioned = flags & UNVERSIONED != 0;
            column.hidden = match flags & VISIBILITY {
                INVISIBLE => Hidden::User,
                IMPLICIT_PERIOD => Hidden::Sql,
                _ => Hidden::Visible,
            };
        }
        Ok(())
    }
}

/// The section that version 11 of the file has for generated columns, defaults that are expressions, and checks.
pub(super) fn read_expressions(table: &mut Table, mut section: Reader) -> Result<()> {
    if section.remaining() > 0 {
        section.bytes(SPARE_BEFORE_EXPRESSIONS)?;
    }
    while section.remaining() > 0 {
        let (kind, position, length) = (section.byte()?, section.number(2)?, section.number(2)?);
        let name = text(section.counted(1)?);
        let expression = expression_text(section.bytes(length)?);
        match (kind, table.columns.get_mut(position)) {
            (TABLE_CHECK, _) => table.checks.push(Check { name, expression, not_enforced: false }),
            (VIRTUAL | STORED, Some(column)) => {
                column.generated = Some(Generated { expression, stored: kind == STORED });
                column.declared.default = ColumnDefault::Absent;
            }
            (DEFAULT, Some(column)) => column.declared.default = ColumnDefault::Expression(expression),
            (COLUMN_CHECK, Some(column)) => column.declared.check = Some(expression),
            _ => return Err(section.damaged()),
        }
    }
    Ok(())
}

/// One byte, or 0 and two more.
fn short_length(reader: &mut Reader) -> Result<usize> {
    match reader.number(1)? {
        0 => reader.number(2),
        length => Ok(length),
    }
}

/// As the client protocol packs a number: one byte up to 250, or a marker and two or three bytes.
fn packed_number(reader: &mut Reader) -> Result<usize> {
    match reader.number(1)? {
        number @ ..=250 => Ok(number),
        252 => reader.number(2),
        253 => reader.number(3),
        _ => Err(reader.damaged()),
    }
}

fn column_position(reader: &mut Reader, table: &Table) -> Result<usize> {
    Some(reader.number(2)?).filter(|position| *position < table.columns.len()).ok_or_else(|| reader.damaged())
}

/// Names and values, as far as an empty name.
fn option_list(reader: &mut Reader) -> Result<Vec<EngineOption>> {
    let mut options = Vec::new();
    while reader.remaining() > 0 {
        let name = text(reader.counted(1)?);
        if name.is_empty() {
            break;
        }
        let length = reader.number(2)?;
        let value = text(reader.bytes(length & !QUOTED_OPTION)?);
        options.push(EngineOption { name, value, is_quoted: length & QUOTED_OPTION != 0 });
    }
    Ok(options)
}
