//! The `.frm` file of MySQL 5.0 to 5.7 and of MariaDB, turned into a table.
//!
//! In order it holds a header, the keys, a record of the defaults, an extra section of options, and the columns.

mod column;
mod extra;
mod key;
mod kind;
mod layout;
mod mariadb;
mod partition;
mod reader;
mod type_text;

use super::json::options::row_format;
use crate::model::charset::Collation;
use crate::model::schema::{Column, Origin, Table, is_mariadb_version};
use crate::sql::ddl::Dialect;
use crate::support::error::{Error, Result, bail};
use layout::{form, header};
use reader::Reader;

const TABLE_MAGIC: &[u8] = &[0xFE, 0x01];
const VIEW_MAGIC: &[u8] = b"TYPE=VIEW\n";

// `legacy_db_type`.
const DB_TYPE_INNODB: usize = 12;
const DB_TYPE_PARTITION: usize = 20;

/// Whether the file starts as the `.frm` of a table or a view does.
pub(crate) fn is_frm(bytes: &[u8]) -> bool {
    // A tablespace starts with a checksum, which may match the magic number; its page number 0 comes next.
    let is_table = bytes.starts_with(TABLE_MAGIC) && bytes.get(4..8).is_none_or(|page_number| page_number != [0; 4]);
    is_table || bytes.starts_with(VIEW_MAGIC)
}

/// The server that wrote a file, or last upgraded it.
#[derive(Clone, Copy)]
struct Writer {
    version: u32,
    /// The file's own version: 11 has MariaDB's section of expressions.
    format: usize,
}

impl Writer {
    fn of(head: Reader) -> Result<Self> {
        let (format, version) = (head.field(header::FRM_VERSION)?, head.field(header::MYSQL_VERSION)? as u32);
        match format {
            ..9 => bail!("it is a .frm from before MySQL 4.1, which is not supported"),
            9 | 10 => Ok(Self { version, format }),
            11 if is_mariadb_version(version) => Ok(Self { version, format }),
            _ => bail!("it is a .frm of version {format}, which is not supported"),
        }
    }

    fn is_mariadb(self) -> bool {
        is_mariadb_version(self.version)
    }

    fn collation(self, high: usize, low: usize) -> Result<&'static Collation> {
        let id = (high << 8 | low) as u64;
        let (found, server) = match self.is_mariadb() {
            true => (Collation::with_mariadb_id(id), "MariaDB"),
            false => (Collation::with_id(id), "MySQL"),
        };
        found.ok_or_else(|| Error::new(format!("collation {id} is not one of {server}'s own")))
    }
}

/// The sections between the header and the form.
struct Sections<'a> {
    keys: Reader<'a>,
    defaults: Reader<'a>,
    extra: Reader<'a>,
}

impl<'a> Sections<'a> {
    fn of(file: &'a [u8], head: Reader<'a>) -> Result<Self> {
        let keys_length = match head.field(header::KEYS_LENGTH)? {
            0xFFFF => head.field(header::LONG_KEYS_LENGTH)?,
            length => length,
        };
        let mut body = Reader::at(file, head.field(header::KEYS_OFFSET)?, "keys");
        Ok(Self {
            keys: body.section(keys_length, "keys")?,
            defaults: body.section(head.field(header::RECORD_LENGTH)?, "defaults")?,
            extra: body.section(head.field(header::EXTRA_LENGTH)?, "options")?,
        })
    }
}

/// `name` is the table's, which only the file's name holds.
pub(crate) fn table(bytes: &[u8], name: &str) -> Result<Table> {
    let mut table = read(bytes, name, check_engine)?;
    table.add_engine_columns();
    Ok(table)
}

/// For the server's own tables, which other engines keep.
pub(crate) fn columns_of_any_engine(bytes: &[u8]) -> Result<Vec<Column>> {
    read(bytes, "", |_, _| Ok(())).map(|table| table.columns)
}

fn read(bytes: &[u8], name: &str, check_engine: fn(Reader, &str) -> Result<()>) -> Result<Table> {
    if bytes.starts_with(VIEW_MAGIC) {
        bail!("it defines a view, which stores no rows");
    }
    if !is_frm(bytes) {
        bail!("it is not a .frm file");
    }
    let head = Reader::at(bytes, 0, "header").section(header::SIZE, "header")?;
    let writer = Writer::of(head)?;
    let Sections { keys, defaults, mut extra } = Sections::of(bytes, head)?;
    let start = extra::start(&mut extra, head)?;
    check_engine(head, &start.engine)?;
    let items = if writer.is_mariadb() { mariadb::Items::read(bytes, head)? } else { mariadb::Items::default() };

    let mut table = blank_table(name, head, writer)?;
    let (form, after_form) = form(bytes, head)?;
    let dialect = Dialect::of(&table);
    let context = column::Context { head, writer, dialect, defaults, plugin_types: items.type_names()? };
    let expressions;
    (table.columns, expressions) = column::columns(context, form, after_form)?;
    if writer.format == 11 {
        mariadb::read_expressions(&mut table, expressions)?;
    }
    table.indexes = key::indexes(keys, &table.columns, &mut extra, writer)?;
    extra::read_options(&mut table, head, form, extra, &start)?;
    items.apply(&mut table)?;
    if !start.partition_clause.is_empty() {
        table.partitioning = Some(partition::partitioning(start.partition_clause, writer)?);
    }
    table.set_vector_keys_apart();
    Ok(table)
}

fn blank_table(name: &str, head: Reader, writer: Writer) -> Result<Table> {
    let collation = writer.collation(head.field(header::COLLATION_HIGH)?, head.field(header::COLLATION_LOW)?)?;
    let mut table = Table::new(name.to_owned(), Origin::Frm, collation);
    table.mysql_version = writer.version;
    table.row_format = row_format(head.field(header::ROW_TYPE)? as u64);
    Ok(table)
}

/// The form, and what follows it.
fn form<'a>(file: &'a [u8], head: Reader) -> Result<(Reader<'a>, Reader<'a>)> {
    let offset = Reader::at(file, header::SIZE + head.field(header::FORM_NAMES_LENGTH)?, "header").number(4)?;
    let mut rest = Reader::at(file, offset, "columns");
    Ok((rest.section(form::SIZE, "columns")?, rest))
}

fn check_engine(head: Reader, name: &str) -> Result<()> {
    let code = match head.field(header::ENGINE)? {
        DB_TYPE_PARTITION => head.field(header::PARTITION_ENGINE)?,
        code => code,
    };
    let engine = match (code, name) {
        (DB_TYPE_INNODB, _) => return Ok(()),
        _ if name.eq_ignore_ascii_case("InnoDB") => return Ok(()),
        (6, _) => "MEMORY".to_owned(),
        (9, _) => "MyISAM".to_owned(),
        (42, _) => "Aria".to_owned(),
        (14, _) => "NDB".to_owned(),
        (16, _) => "ARCHIVE".to_owned(),
        (_, "" | "partition") => format!("number {code}"),
        _ => name.to_owned(),
    };
    bail!("the table's engine is {engine}, not InnoDB")
}

#[cfg(test)]
mod tests;
