//! Each kind of object, as plain data.
//!
//! Text in `Vec<u8>` is SQL as its author typed it, in the character set of the object's [`Session`].

use std::fmt;

use crate::format::page::fsp::Flags;
use crate::model::charset::Charset;
use crate::support::error::{Error, Result, bail};
use crate::support::text::quoted_name;

/// An object's name, with its database.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Name {
    pub schema: String,
    pub own: String,
}

impl Name {
    pub fn new(schema: &str, own: &str) -> Self {
        Self { schema: schema.to_owned(), own: own.to_owned() }
    }

    /// Says that the object is not exported, before the reason.
    pub fn left_out(&self, kind: &str, reason: Error) -> Error {
        reason.context(format_args!("{kind} {}/{} is left out", self.schema, self.own))
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", quoted_name(&self.schema), quoted_name(&self.own))
    }
}

/// An account or a role.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct User {
    pub name: String,
    pub host: String,
}

impl User {
    /// From `name@host`. A name may hold an `@`, and a host never does.
    pub fn parse(text: &str) -> Self {
        let (name, host) = text.rsplit_once('@').unwrap_or((text, ""));
        Self { name: name.to_owned(), host: host.to_owned() }
    }

    /// Whether every new server has it, with all privileges.
    pub fn is_root(&self) -> bool {
        self.name == "root" && self.host == "localhost"
    }
}

impl fmt::Display for User {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}@{}", quoted_name(&self.name), quoted_name(&self.host))
    }
}

/// The name of a collation or a mode, which is safe in SQL with no quotes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Word(String);

impl Word {
    pub fn new(text: &str) -> Result<Self> {
        let is_word = text.starts_with(|first: char| first.is_ascii_alphabetic())
            && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        if !is_word {
            bail!("`{text}` is not a name that a server writes");
        }
        Ok(Self(text.to_owned()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// A value of `sql_mode`. Tables hold its names, and a `.TRG` file its bits.
#[derive(Debug, Clone)]
pub(crate) enum SqlMode {
    Names(Vec<Word>),
    Bits(u64),
}

impl SqlMode {
    /// ANSI_QUOTES, and the modes that bring it, each with its bit.
    const ANSI_QUOTES: [(&str, u32); 7] =
        [("ANSI_QUOTES", 2), ("POSTGRESQL", 8), ("ORACLE", 9), ("MSSQL", 10), ("DB2", 11), ("MAXDB", 12), ("ANSI", 18)];

    pub fn parse(names: &str) -> Result<Self> {
        names.split(',').filter(|name| !name.is_empty()).map(Word::new).collect::<Result<_>>().map(Self::Names)
    }

    fn has(&self, (name, bit): (&str, u32)) -> bool {
        match self {
            Self::Names(names) => names.iter().any(|other| other.0.eq_ignore_ascii_case(name)),
            Self::Bits(bits) => bits >> bit & 1 == 1,
        }
    }

    /// Whether `"a"` is a name, not a string.
    pub fn has_ansi_quotes(&self) -> bool {
        Self::ANSI_QUOTES.into_iter().any(|mode| self.has(mode))
    }

    pub fn has_backslash_escapes(&self) -> bool {
        !self.has(("NO_BACKSLASH_ESCAPES", 20))
    }
}

/// The settings under which an object was made, which its text needs to mean the same again.
#[derive(Debug, Clone)]
pub(crate) struct Session {
    pub sql_mode: SqlMode,
    pub client: &'static Charset,
    pub connection_collation: Word,
    /// The database's collation at that time, which a program's variables take. A view has none.
    pub database_collation: Option<Word>,
}

pub(crate) struct Database {
    pub name: String,
    /// Its name tells the character set too. `None` where no file says.
    pub collation: Option<Word>,
    pub is_encrypted: bool,
    pub is_read_only: bool,
    /// Only MariaDB has one.
    pub comment: String,
}

impl Database {
    pub fn named(name: &str) -> Self {
        Self { name: name.into(), collation: None, is_encrypted: false, is_read_only: false, comment: String::new() }
    }
}

/// A file that CREATE TABLESPACE made, for any tables to share.
#[derive(Default)]
pub(crate) struct GeneralTablespace {
    pub name: String,
    /// As the server knows it: relative to the data directory, or absolute.
    pub file: String,
    /// The size of its pages, where they are compressed.
    pub block_size: Option<usize>,
    pub autoextend_size: u64,
    pub is_encrypted: bool,
}

impl GeneralTablespace {
    pub(super) fn block_size_in(flags: Flags) -> Option<usize> {
        flags.page_size().filter(|size| size.zip).map(|size| size.physical)
    }
}

pub(crate) struct View {
    pub name: Name,
    pub definer: User,
    pub session: Session,
    pub algorithm: &'static str,
    pub runs_as_definer: bool,
    /// Empty where the query names them.
    pub columns: Vec<String>,
    /// As the server printed it, with each table's database named.
    pub query: Vec<u8>,
    /// LOCAL or CASCADED.
    pub check_option: Option<&'static str>,
    /// Whether the server has marked it as reading something that is gone.
    pub is_broken: bool,
}

/// A procedure, or a function.
pub(crate) struct Routine {
    pub name: Name,
    pub definer: User,
    pub session: Session,
    /// What stands between the brackets.
    pub parameters: Vec<u8>,
    /// A function's type.
    pub returns: Option<String>,
    pub is_deterministic: bool,
    /// Such as READS SQL DATA.
    pub data_access: &'static str,
    pub runs_as_definer: bool,
    pub comment: String,
    /// The body's language, where it is not SQL.
    pub language: Option<Word>,
    pub body: Vec<u8>,
}

impl Routine {
    pub fn kind(&self) -> &'static str {
        if self.returns.is_some() { "function" } else { "procedure" }
    }
}

pub(crate) struct Trigger {
    pub table: Name,
    pub session: Session,
    pub text: TriggerText,
}

pub(crate) enum TriggerText {
    /// As the dictionary has it.
    Parts { name: String, definer: User, timing: &'static str, event: &'static str, body: Vec<u8> },
    /// The whole CREATE TRIGGER, as a `.TRG` file has it.
    Statement(Vec<u8>),
}

pub(crate) struct Event {
    pub name: Name,
    pub definer: User,
    pub session: Session,
    /// The zone in which its intervals are counted.
    pub time_zone: String,
    pub schedule: Schedule,
    pub is_preserved: bool,
    /// ENABLE, DISABLE, or disabled on a replica in its server's words.
    pub status: &'static str,
    pub comment: String,
    pub body: Vec<u8>,
}

/// Times are in UTC.
pub(crate) enum Schedule {
    At(String),
    /// `count` is in the smallest part of `unit`: minutes for DAY_MINUTE. A WEEK counts days, and a QUARTER months.
    Every {
        count: u64,
        unit: &'static str,
        starts: Option<String>,
        ends: Option<String>,
    },
}
