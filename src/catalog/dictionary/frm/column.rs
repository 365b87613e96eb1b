//! The columns of a `.frm`: an entry for each, then their names, members, comments and expressions.

use super::Writer;
use super::kind::column_type;
use super::layout::{field, form, header, option};
use super::reader::{Reader, text};
use super::type_text::type_text;
use crate::catalog::dictionary::json::types::{NOT_FIXED_DEC, StoredType, check_limits};
use crate::model::charset::Collation;
use crate::model::schema::{Column, ColumnDefault, ColumnType, Generated, MAX_COLUMNS};
use crate::sql::ddl::{Dialect, default_from_row, expression_text};
use crate::support::error::{Error, Result, bail};
use crate::support::text::quoted_name;

// The bits of `field::FLAGS`.
const SIGNED: usize = 1;
const ZEROFILL: usize = 4;
const SCALE_SHIFT: usize = 8;
const MARIADB_SCALE: u8 = 63;
const NO_DEFAULT: usize = 0x4000;
const MAYBE_NULL: usize = 0x8000;

// The values of `field::AUTOMATIC`.
const GENERATED: usize = 0x80;
const AUTO_INCREMENT: usize = 15;
const TIMESTAMP_OLD: usize = 18;
const DEFAULT_NOW: usize = 21;
const UPDATE_NOW: usize = 22;
const DEFAULT_AND_UPDATE_NOW: usize = 23;
const COMPRESSED: usize = 24;

// `enum_field_types`.
const VARCHAR: u8 = 15;
/// MySQL's JSON, and a generated column of MariaDB before 10.2.
const JSON_OR_VIRTUAL: u8 = 245;
const NEW_DECIMAL: u8 = 246;
const VAR_STRING: u8 = 253;
const STRING: u8 = 254;

/// More bytes of ENUM and SET members than a server writes. Columns share lists, so a small file can name gigabytes.
const MAX_MEMBER_BYTES: usize = 64 << 20;

/// What the rest of the file tells about its columns.
pub(super) struct Context<'a> {
    pub head: Reader<'a>,
    pub writer: Writer,
    pub dialect: Dialect,
    /// The record that holds each column's default.
    pub defaults: Reader<'a>,
    /// The columns whose type is a plugin's, by position.
    pub plugin_types: Vec<(usize, String)>,
}

/// The sections that the columns take from in turn.
struct Sections<'a> {
    file: Context<'a>,
    member_lists: Vec<Vec<&'a [u8]>>,
    member_bytes: usize,
    comments: Reader<'a>,
    expressions: Reader<'a>,
    next_null_bit: usize,
}

/// A column's entry, with what a generated column of an old MariaDB keeps beside its expression instead.
struct Entry<'a> {
    bytes: Reader<'a>,
    type_code: u8,
    member_list: usize,
    generated: Option<Generated>,
}

/// The columns, and the expressions that they have left unread. `rest` is what follows the form.
pub(super) fn columns<'a>(file: Context<'a>, form: Reader, mut rest: Reader<'a>) -> Result<(Vec<Column>, Reader<'a>)> {
    let count = form.field(form::COLUMN_COUNT)?;
    if !(1..=MAX_COLUMNS).contains(&count) {
        bail!("it has {count} columns, and 1 to {MAX_COLUMNS} can be read");
    }
    rest.bytes(form.field(form::SCREENS_LENGTH)?)?;
    let mut entries = rest.section(count * field::SIZE, "columns")?;
    let mut name_section = rest.section(form.field(form::NAMES_LENGTH)?, "column names")?;
    let names = name_section.names()?;
    if names.len() != count {
        return Err(name_section.damaged());
    }
    let mut lists = rest.section(form.field(form::MEMBER_LISTS_LENGTH)?, "ENUM and SET members")?;
    let mut sections = Sections {
        member_lists: (0..form.field(form::MEMBER_LIST_COUNT)?).map(|_| lists.names()).collect::<Result<_>>()?,
        member_bytes: 0,
        comments: rest.section(form.field(form::COMMENTS_LENGTH)?, "comments")?,
        expressions: rest.section(form.field(form::EXPRESSIONS_LENGTH)?, "expressions")?,
        // A record of fixed size keeps its first bit to mark deletion.
        next_null_bit: usize::from(file.head.field(header::CREATE_OPTIONS)? & option::PACK_RECORD == 0),
        file,
    };
    let column = |(position, name)| {
        let (name, entry) = (text(name), entries.section(field::SIZE, "columns")?);
        sections.column(position, &name, entry).map_err(in_column(&name))
    };
    let columns = names.into_iter().enumerate().map(column).collect::<Result<_>>()?;
    Ok((columns, sections.expressions))
}

pub(super) fn in_column(name: &str) -> impl FnOnce(Error) -> Error {
    move |error| error.context(format_args!("column {}", quoted_name(name)))
}

impl<'a> Sections<'a> {
    fn column(&mut self, position: usize, name: &str, entry: Reader<'a>) -> Result<Column> {
        let entry = self.entry(entry)?;
        let plugin = self.file.plugin_types.iter().find(|(at, _)| *at == position).map(|(_, name)| name.clone());
        let mut column = self.typed_column(name, &entry, plugin.as_deref())?;
        let members = self.members(&column, &entry)?;
        column.members = members.iter().map(|member| column.collation.charset.to_utf8(member)).collect();
        check_limits(&column, self.file.writer.is_mariadb())?;
        let (width, shape) = (entry.bytes.field(field::WIDTH)?, entry.bytes.field(field::COLLATION_LOW)?);
        column.type_text = match column.kind {
            ColumnType::Varchar { bytes } if plugin.is_some() => format!("vector({})", bytes / 4),
            ColumnType::Year if self.file.writer.is_mariadb() => format!("year({width})"),
            _ => type_text(&column, width, shape, &members),
        };
        column.declared.comment = text(self.comments.bytes(entry.bytes.field(field::COMMENT_LENGTH)?)?);
        column.generated = entry.generated.clone();
        self.declare_default(&mut column, &members, &entry)?;
        Ok(column)
    }

    fn entry(&mut self, bytes: Reader<'a>) -> Result<Entry<'a>> {
        let (type_code, member_list) = (bytes.field(field::TYPE)? as u8, bytes.field(field::MEMBER_LIST)?);
        let mut entry = Entry { bytes, type_code, member_list, generated: None };
        if bytes.field(field::AUTOMATIC)? & GENERATED != 0 {
            entry.generated = Some(self.mysql_expression()?);
        } else if type_code == JSON_OR_VIRTUAL && member_list > 0 {
            self.read_old_mariadb_expression(&mut entry)?;
        }
        Ok(entry)
    }

    fn mysql_expression(&mut self) -> Result<Generated> {
        if self.expressions.byte()? != 1 {
            return Err(self.expressions.damaged());
        }
        let length = self.expressions.number(2)?;
        let stored = self.expressions.byte()? != 0;
        Ok(Generated { expression: expression_text(self.expressions.bytes(length)?), stored })
    }

    /// A form (1, or 2 with a list of members), the real type, whether it is stored, that list, and the text.
    /// The entry's own number of a list gives the length of all this.
    fn read_old_mariadb_expression(&mut self, entry: &mut Entry) -> Result<()> {
        let mut item = self.expressions.section(entry.member_list, "expressions")?;
        let (form, type_code, stored) = (item.byte()?, item.byte()?, item.byte()? & 1 != 0);
        entry.type_code = type_code;
        entry.member_list = match form {
            1 => 0,
            2 => item.number(1)?,
            _ => return Err(item.damaged()),
        };
        entry.generated = Some(Generated { expression: expression_text(item.bytes(item.remaining())?), stored });
        Ok(())
    }

    fn typed_column(&self, name: &str, entry: &Entry, plugin: Option<&str>) -> Result<Column> {
        let writer = self.file.writer;
        let (flags, width) = (entry.bytes.field(field::FLAGS)?, entry.bytes.field(field::WIDTH)?);
        let is_compressed = writer.is_mariadb() && entry.bytes.field(field::AUTOMATIC)? == COMPRESSED;
        let has_long_scale = writer.is_mariadb() && entry.type_code == NEW_DECIMAL;
        let stored = StoredType {
            code: if self.is_old_varchar(entry)? { VARCHAR } else { entry.type_code },
            width: width.saturating_sub(is_compressed.into()) as u32,
            scale: (flags >> SCALE_SHIFT) as u8 & if has_long_scale { MARIADB_SCALE } else { NOT_FIXED_DEC },
            unsigned: flags & SIGNED == 0,
        };
        let kind = column_type(&stored, plugin, writer)?;
        let mut column = Column::new(name, kind);
        column.is_compressed = is_compressed && kind.is_string();
        column.nullable = flags & MAYBE_NULL != 0;
        column.unsigned = kind == ColumnType::Year || (kind.is_number() && stored.unsigned);
        column.zerofill = (kind.is_number() && flags & ZEROFILL != 0).then_some(width as u16);
        let collation = (entry.bytes.field(field::COLLATION_HIGH)?, entry.bytes.field(field::COLLATION_LOW)?);
        column.collation = match (kind, collation) {
            (ColumnType::Geometry, _) | (_, (0, 0)) => Collation::binary(),
            _ if plugin.is_some() && !kind.is_string() => Collation::binary(),
            (_, (high, low)) => writer.collation(high, low)?,
        };
        Ok(column)
    }

    /// VARCHAR from before 5.0.3. In a table of 4.1 whose rows vary in size, a CHAR of four bytes or more is one too.
    fn is_old_varchar(&self, entry: &Entry) -> Result<bool> {
        let head = self.file.head;
        let is_from_4_1 = head.field(header::FRM_VERSION)? == 9 && head.field(header::GENERATION)? != 5;
        let varies = head.field(header::CREATE_OPTIONS)? & option::PACK_RECORD != 0;
        let is_long_char = entry.type_code == STRING && entry.bytes.field(field::WIDTH)? >= 4;
        Ok(entry.type_code == VAR_STRING || (is_long_char && is_from_4_1 && varies))
    }

    /// In the column's character set.
    fn members(&mut self, column: &Column, entry: &Entry) -> Result<Vec<Vec<u8>>> {
        if !matches!(column.kind, ColumnType::Enum | ColumnType::Set) {
            return Ok(Vec::new());
        }
        let list = entry.member_list.checked_sub(1).and_then(|at| self.member_lists.get(at));
        let list = list.ok_or_else(|| entry.bytes.damaged())?;
        self.member_bytes += list.iter().map(|member| member.len() + size_of::<String>()).sum::<usize>();
        if self.member_bytes > MAX_MEMBER_BYTES {
            bail!("the table's ENUM and SET members take more than {} MiB", MAX_MEMBER_BYTES >> 20);
        }
        // UTF-16 and its kin hold NUL bytes, so their members are written in hexadecimal.
        let member = |stored: &&[u8]| match column.collation.charset.min_width {
            1 => Ok(stored.to_vec()),
            _ => hex::decode(stored).map_err(|_| entry.bytes.damaged()),
        };
        list.iter().map(member).collect()
    }

    /// DEFAULT, ON UPDATE and AUTO_INCREMENT.
    fn declare_default(&mut self, column: &mut Column, members: &[Vec<u8>], entry: &Entry) -> Result<()> {
        let (dialect, automatic) = (self.file.dialect, entry.bytes.field(field::AUTOMATIC)?);
        // MySQL puts the bits of virtual columns after all the others.
        let has_bit_here = !column.is_virtual() || entry.bytes.field(field::TYPE)? != usize::from(entry.type_code);
        let is_null = column.nullable && has_bit_here && self.next_default_is_null()?;
        column.declared.auto_increment = automatic == AUTO_INCREMENT;
        if matches!(automatic, TIMESTAMP_OLD | UPDATE_NOW | DEFAULT_AND_UPDATE_NOW) {
            column.declared.on_update = Some(dialect.current_timestamp(column));
        }
        let has_none = entry.bytes.field(field::FLAGS)? & NO_DEFAULT != 0 || column.generated.is_some();
        column.declared.default = match automatic {
            TIMESTAMP_OLD | DEFAULT_NOW | DEFAULT_AND_UPDATE_NOW => {
                ColumnDefault::Sql(dialect.current_timestamp(column))
            }
            _ if has_none || automatic == AUTO_INCREMENT => ColumnDefault::Absent,
            _ if is_null => dialect.null_default(column),
            _ => self.constant_default(column, members, entry)?,
        };
        Ok(())
    }

    fn next_default_is_null(&mut self) -> Result<bool> {
        let bit = self.next_null_bit;
        self.next_null_bit += 1;
        Ok(self.file.defaults.field((bit / 8, 1))? >> (bit % 8) & 1 == 1)
    }

    fn constant_default(&self, column: &Column, members: &[Vec<u8>], entry: &Entry) -> Result<ColumnDefault> {
        let mut row = self.file.defaults;
        row.bytes(entry.bytes.field(field::POSITION)?.checked_sub(1).ok_or_else(|| entry.bytes.damaged())?)?;
        let row = row.bytes(row.remaining())?;
        match column.kind {
            // An old VARCHAR's default is padded as a CHAR's is.
            ColumnType::Varchar { bytes } if self.is_old_varchar(entry)? => {
                let padded = Column { kind: ColumnType::Char { bytes }, ..column.clone() };
                default_from_row(&padded, members, row, self.file.dialect)
            }
            _ => default_from_row(column, members, row, self.file.dialect),
        }
    }
}
