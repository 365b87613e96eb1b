//! The columns of a `.frm`: an entry for each, then their names, members, comments and expressions.

use super::collation;
use super::layout::{field, form, header, option};
use super::reader::{Reader, text};
use super::type_text::type_text;
use crate::catalog::dictionary::json::types::{NOT_FIXED_DEC, StoredType, check_limits, is_number};
use crate::model::charset::Collation;
use crate::model::schema::{Column, ColumnDefault, ColumnType, Generated, MAX_COLUMNS};
use crate::sql::ddl::{current_timestamp, default_from_row, expression_text, null_default};
use crate::support::error::{Error, Result, bail};
use crate::support::text::quoted_name;

// The bits of `field::FLAGS`.
const SIGNED: usize = 1;
const ZEROFILL: usize = 4;
const SCALE_SHIFT: usize = 8;
const NO_DEFAULT: usize = 0x4000;
const MAYBE_NULL: usize = 0x8000;

// The values of `field::AUTOMATIC`.
const GENERATED: usize = 0x80;
const AUTO_INCREMENT: usize = 15;
const TIMESTAMP_OLD: usize = 18;
const DEFAULT_NOW: usize = 21;
const UPDATE_NOW: usize = 22;
const DEFAULT_AND_UPDATE_NOW: usize = 23;

// `enum_field_types`.
const VARCHAR: u8 = 15;
const VAR_STRING: u8 = 253;
const STRING: u8 = 254;

/// More bytes of ENUM and SET members than a server writes. Columns share lists, so a small file can name gigabytes.
const MAX_MEMBER_BYTES: usize = 64 << 20;

/// The sections that the columns take from in turn.
struct Sections<'a> {
    head: Reader<'a>,
    member_lists: Vec<Vec<&'a [u8]>>,
    member_bytes: usize,
    comments: Reader<'a>,
    expressions: Reader<'a>,
    defaults: Reader<'a>,
    next_null_bit: usize,
}

/// `rest` is what follows the form.
pub(super) fn columns<'a>(
    head: Reader<'a>,
    form: Reader,
    mut rest: Reader<'a>,
    defaults: Reader<'a>,
) -> Result<Vec<Column>> {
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
        head,
        member_lists: (0..form.field(form::MEMBER_LIST_COUNT)?).map(|_| lists.names()).collect::<Result<_>>()?,
        member_bytes: 0,
        comments: rest.section(form.field(form::COMMENTS_LENGTH)?, "comments")?,
        expressions: rest.section(form.field(form::EXPRESSIONS_LENGTH)?, "expressions")?,
        defaults,
        // A record of fixed size keeps its first bit to mark deletion.
        next_null_bit: usize::from(head.field(header::CREATE_OPTIONS)? & option::PACK_RECORD == 0),
    };
    let column = |name| {
        let (name, entry) = (text(name), entries.section(field::SIZE, "columns")?);
        sections.column(&name, entry).map_err(in_column(&name))
    };
    names.into_iter().map(column).collect()
}

pub(super) fn in_column(name: &str) -> impl FnOnce(Error) -> Error {
    move |error| error.context(format_args!("column {}", quoted_name(name)))
}

impl Sections<'_> {
    fn column(&mut self, name: &str, entry: Reader) -> Result<Column> {
        let (flags, width) = (entry.field(field::FLAGS)?, entry.field(field::WIDTH)?);
        let mut stored = StoredType {
            code: entry.field(field::TYPE)? as u8,
            width: width as u32,
            scale: (flags >> SCALE_SHIFT) as u8 & NOT_FIXED_DEC,
            unsigned: flags & SIGNED == 0,
        };
        let is_old_varchar = self.is_old_varchar(&stored)?;
        if is_old_varchar {
            stored.code = VARCHAR;
        }
        let kind = stored.kind()?;
        self.refuse_mariadb_types(kind, width)?;
        let mut column = Column::new(name, kind);
        column.nullable = flags & MAYBE_NULL != 0;
        column.unsigned = kind == ColumnType::Year || (is_number(kind) && stored.unsigned);
        column.zerofill = (is_number(kind) && flags & ZEROFILL != 0).then_some(width as u16);
        column.collation = match (kind, entry.field(field::COLLATION_HIGH)?, entry.field(field::COLLATION_LOW)?) {
            (ColumnType::Geometry, ..) | (_, 0, 0) => Collation::binary(),
            (_, high, low) => collation(high, low)?,
        };
        let members = self.members(&column, entry)?;
        column.members = members.iter().map(|member| column.collation.charset.to_utf8(member)).collect();
        check_limits(&column)?;
        column.type_text = type_text(&column, width, entry.field(field::COLLATION_LOW)?, &members);
        column.declared.comment = text(self.comments.bytes(entry.field(field::COMMENT_LENGTH)?)?);

        let automatic = entry.field(field::AUTOMATIC)?;
        if automatic & GENERATED != 0 {
            column.generated = Some(self.generated()?);
        }
        // The bits of virtual columns come after all the others.
        let is_null = column.nullable && !column.is_virtual() && self.next_default_is_null()?;
        column.declared.auto_increment = automatic == AUTO_INCREMENT;
        if matches!(automatic, TIMESTAMP_OLD | UPDATE_NOW | DEFAULT_AND_UPDATE_NOW) {
            column.declared.on_update = Some(current_timestamp(&column));
        }
        if matches!(automatic, TIMESTAMP_OLD | DEFAULT_NOW | DEFAULT_AND_UPDATE_NOW) {
            column.declared.default = ColumnDefault::Sql(current_timestamp(&column));
        } else if flags & NO_DEFAULT == 0 && automatic != AUTO_INCREMENT && column.generated.is_none() {
            column.declared.default = match is_null {
                true => null_default(&column),
                // An old VARCHAR's default is padded as a CHAR's is.
                false if is_old_varchar => {
                    let padded = Column { kind: ColumnType::Char { bytes: stored.width }, ..column.clone() };
                    self.default(&padded, &members, entry)?
                }
                false => self.default(&column, &members, entry)?,
            };
        }
        Ok(column)
    }

    /// VARCHAR from before 5.0.3. In a table of 4.1 whose rows vary in size, a CHAR of four bytes or more is one too.
    fn is_old_varchar(&self, stored: &StoredType) -> Result<bool> {
        let is_from_4_1 = self.head.field(header::FRM_VERSION)? == 9 && self.head.field(header::GENERATION)? != 5;
        let varies = self.head.field(header::CREATE_OPTIONS)? & option::PACK_RECORD != 0;
        Ok(stored.code == VAR_STRING || (stored.code == STRING && is_from_4_1 && varies && stored.width >= 4))
    }

    /// MariaDB 5.x signs a `.frm` as MySQL does, but gives some type numbers other meanings.
    fn refuse_mariadb_types(&self, kind: ColumnType, width: usize) -> Result<()> {
        match kind {
            ColumnType::OldDateTime | ColumnType::OldTimestamp if width > 19 => {}
            ColumnType::OldTime if width > 10 => {}
            ColumnType::Json if self.head.field(header::MYSQL_VERSION)? < 50700 => {}
            _ => return Ok(()),
        }
        bail!("its type is one of MariaDB's own, which is not supported")
    }

    /// In the column's character set.
    fn members(&mut self, column: &Column, entry: Reader) -> Result<Vec<Vec<u8>>> {
        if !matches!(column.kind, ColumnType::Enum | ColumnType::Set) {
            return Ok(Vec::new());
        }
        let list = entry.field(field::MEMBER_LIST)?.checked_sub(1).and_then(|at| self.member_lists.get(at));
        let list = list.ok_or_else(|| entry.damaged())?;
        self.member_bytes += list.iter().map(|member| member.len() + size_of::<String>()).sum::<usize>();
        if self.member_bytes > MAX_MEMBER_BYTES {
            bail!("the table's ENUM and SET members take more than {} MiB", MAX_MEMBER_BYTES >> 20);
        }
        // UTF-16 and its kin hold NUL bytes, so their members are written in hexadecimal.
        let member = |stored: &&[u8]| match column.collation.charset.min_width {
            1 => Ok(stored.to_vec()),
            _ => hex::decode(stored).map_err(|_| entry.damaged()),
        };
        list.iter().map(member).collect()
    }

    fn next_default_is_null(&mut self) -> Result<bool> {
        let bit = self.next_null_bit;
        self.next_null_bit += 1;
        Ok(self.defaults.field((bit / 8, 1))? >> (bit % 8) & 1 == 1)
    }

    fn default(&self, column: &Column, members: &[Vec<u8>], entry: Reader) -> Result<ColumnDefault> {
        let mut row = self.defaults;
        row.bytes(entry.field(field::POSITION)?.checked_sub(1).ok_or_else(|| entry.damaged())?)?;
        default_from_row(column, members, row.bytes(row.remaining())?)
    }

    fn generated(&mut self) -> Result<Generated> {
        if self.expressions.byte()? != 1 {
            return Err(self.expressions.damaged());
        }
        let length = self.expressions.number(2)?;
        let stored = self.expressions.byte()? != 0;
        Ok(Generated { expression: expression_text(self.expressions.bytes(length)?), stored })
    }
}
