//! Columns and their types.

use super::Encoding;
use crate::model::schema::{Declaration, Generated, SystemTime};

#[derive(Debug, Default)]
pub(crate) struct TypeSpec {
    /// The name that SHOW CREATE TABLE uses, whichever synonym was written.
    pub name: &'static str,
    pub length: Option<u32>,
    pub scale: Option<u32>,
    pub members: Vec<Member>,
    pub unsigned: bool,
    pub zerofill: bool,
    pub encoding: Encoding,
    /// The BINARY attribute, which picks the character set's `_bin` collation.
    pub binary_collation: bool,
    pub old_format: bool,
    pub compressed: bool,
}

/// A member of an ENUM or SET.
#[derive(Debug)]
pub(crate) enum Member {
    Text(String),
    /// Written in hexadecimal, and so in the column's own character set.
    Bytes(Vec<u8>),
}

impl TypeSpec {
    pub fn is_integer(&self) -> bool {
        matches!(self.name, "tinyint" | "smallint" | "mediumint" | "int" | "bigint")
    }

    /// Whether it has a character set.
    pub fn is_text(&self) -> bool {
        matches!(self.name, "char" | "varchar" | "enum" | "set") || self.name.ends_with("text")
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum DefaultSpec {
    Null,
    Number(String),
    Text(String),
    /// A literal as it was written, where it is not plain text: `0x00FF`, `b'1'`.
    Bytes(String),
    /// CURRENT_TIMESTAMP, with the digits of its fraction.
    Now(u32),
    Expression(String),
}

#[derive(Debug)]
pub(crate) enum Position {
    First,
    After(String),
}

#[derive(Debug, Default)]
pub(crate) struct ColumnSpec {
    pub name: String,
    pub data_type: TypeSpec,
    /// `None` where it says neither NULL nor NOT NULL.
    pub nullable: Option<bool>,
    pub default: Option<DefaultSpec>,
    /// ON UPDATE CURRENT_TIMESTAMP, with the digits of its fraction.
    pub on_update: Option<u32>,
    pub invisible: bool,
    pub generated: Option<Generated>,
    pub system_time: Option<SystemTime>,
    /// MariaDB's WITH SYSTEM VERSIONING.
    pub asks_versioning: bool,
    /// The attributes that need no resolving: all but the default, ON UPDATE and the collation.
    pub declared: Declaration,
    pub position: Option<Position>,
}

#[derive(Debug)]
pub(crate) enum ColumnEdit {
    Rename(String),
    /// `None` for DROP DEFAULT.
    Default(Option<DefaultSpec>),
    Invisible(bool),
}
