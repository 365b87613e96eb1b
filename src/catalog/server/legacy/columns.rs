//! A CREATE TABLE from SYS_COLUMNS and SYS_FIELDS, for a table whose `.frm` is gone. InnoDB keeps only what it needs
//! to store and compare values, so the statement says less than the `.frm` did.

use std::collections::HashMap;

use super::sys_tables::{SYS_COLUMNS, SYS_FIELDS, SYS_INDEXES, SysTables};
use crate::catalog::open::StoredPart;
use crate::model::charset::Collation;
use crate::support::error::{Error, Result};
use crate::support::finding::Finding;
use crate::support::text::quoted_name;

// The main types and flags of include/data0type.h.
const DATA_INT: u64 = 6;
const DATA_NOT_NULL: u64 = 256;
const DATA_UNSIGNED: u64 = 512;
const DATA_VIRTUAL: u64 = 8192;
// SYS_INDEXES.TYPE.
const DICT_UNIQUE: u64 = 2;
const DICT_FTS: u64 = 32;
const DICT_SPATIAL: u64 = 64;
/// MariaDB marks a descending part with this bit of SYS_FIELDS.POS.
const DESCENDING: u64 = 0x8000;
/// A BLOB's LEN is that of its length and of a pointer.
const POINTER_SIZE: u64 = 8;

struct SysColumn {
    name: String,
    main_type: u64,
    /// MySQL's type in the low byte, then flags, and the collation from bit 16.
    precise_type: u64,
    len: u64,
}

struct SysIndex {
    id: u64,
    name: String,
    kind: u64,
}

/// The rows of the three tables, by the id of the table or index that they belong to.
#[derive(Default)]
pub(super) struct Columns {
    columns: HashMap<u64, Vec<SysColumn>>,
    indexes: HashMap<u64, Vec<SysIndex>>,
    fields: HashMap<u64, Vec<(u64, String)>>,
    damage: Vec<Finding>,
}

/// A statement, and what it cannot tell of the values.
pub(super) struct Draft {
    pub statement: String,
    pub doubts: Vec<String>,
}

/// A column's type, and why its values may not print as the server's would.
type Typed = (String, Option<&'static str>);

impl SysColumn {
    fn collation(&self) -> Option<&'static Collation> {
        Collation::with_id(self.precise_type >> 16 & 0x7FFF)
    }

    /// The bytes of a character; 1 for every type but text.
    fn width(&self) -> u64 {
        self.collation().map_or(1, |collation| collation.charset.max_width.into())
    }

    fn integer(&self, unsigned: bool) -> String {
        let size = ["tiny", "small", "medium", ""].get((self.len as usize).wrapping_sub(1)).unwrap_or(&"big");
        format!("{size}int{}", if unsigned { " unsigned" } else { "" })
    }

    /// Each byte beyond `whole` holds two digits of a second. An odd precision takes the room of the next even one.
    fn temporal(&self, name: &str, whole: u64) -> Typed {
        match self.len.saturating_sub(whole) {
            _ if self.main_type == DATA_INT => (format!("{name} /* 5.5 binary format */"), None),
            0 => (name.into(), None),
            bytes => (format!("{name}({})", 2 * bytes.min(3)), None),
        }
    }

    fn string(&self, text: &str, binary: &str) -> Option<Typed> {
        let collation = self.collation()?;
        let (name, length) = match self.len.checked_sub(POINTER_SIZE).filter(|_| binary == "blob") {
            Some(size) => (*["tiny", "", "medium", "long"].get((size as usize).wrapping_sub(1))?, String::new()),
            None => ("", format!("({})", self.len / self.width())),
        };
        Some(match collation.charset.is_binary() {
            true => (format!("{name}{binary}{length}"), None),
            false => (format!("{name}{text}{length} COLLATE {}", collation.name), None),
        })
    }

    /// By `enum_field_types`.
    fn typed(&self) -> Option<Typed> {
        let plain = |name: &str| Some((name.to_owned(), None));
        match self.precise_type & 0xFF {
            1 | 2 | 3 | 8 | 9 => plain(&self.integer(self.precise_type & DATA_UNSIGNED != 0)),
            4 => plain("float"),
            5 => plain("double"),
            7 => Some(self.temporal("timestamp", 4)),
            10 | 14 => plain("date"),
            11 => Some(self.temporal("time", 3)),
            12 => Some(self.temporal("datetime", 5)),
            13 => plain("year"),
            15 | 253 => self.string("varchar", "varbinary"),
            16 => plain(&format!("bit({})", 8 * self.len.min(8))),
            245 => plain("json"),
            246 => Some((format!("binary({})", self.len), Some("is a DECIMAL of unknown scale, shown as its bytes"))),
            247 | 248 | 254 if self.main_type == DATA_INT => {
                Some((self.integer(true), Some("is an ENUM or SET of unknown members, shown as its number")))
            }
            249..=252 => self.string("text", "blob"),
            254 => self.string("char", "binary"),
            255 => plain("geometry"),
            _ => None,
        }
    }
}

impl Columns {
    pub fn read(sys: &SysTables) -> Self {
        let Self { mut columns, mut indexes, mut fields, mut damage } = Self::default();
        sys.each_row(&SYS_COLUMNS, &mut damage, |row| {
            let (number, name) = (|column: &str| row.number(column).unwrap_or(0), row.text("NAME").unwrap_or_default());
            let column =
                SysColumn { name, main_type: number("MTYPE"), precise_type: number("PRTYPE"), len: number("LEN") };
            columns.entry(number("TABLE_ID")).or_default().push(column);
        });
        sys.each_row(&SYS_INDEXES, &mut damage, |row| {
            let (number, name) = (|column: &str| row.number(column).unwrap_or(0), row.text("NAME").unwrap_or_default());
            indexes.entry(number("TABLE_ID")).or_default().push(SysIndex {
                id: number("ID"),
                name,
                kind: number("TYPE"),
            });
        });
        sys.each_row(&SYS_FIELDS, &mut damage, |row| {
            let field = row.number("POS").zip(row.text("COL_NAME"));
            fields.entry(row.number("INDEX_ID").unwrap_or(0)).or_default().extend(field);
        });
        Self { columns, indexes, fields, damage }
    }

    pub fn draft(&self, name: &str, part: &StoredPart) -> Result<Draft> {
        if let Some(finding) = self.damage.first() {
            return Err(finding.error.clone());
        }
        let all = self.columns.get(&part.table_id).ok_or_else(|| Error::new("SYS_COLUMNS has no column of it"))?;
        let is_users = |column: &&SysColumn| column.precise_type & DATA_VIRTUAL == 0 && column.name != "FTS_DOC_ID";
        let columns: Vec<&SysColumn> = all.iter().filter(is_users).collect();
        let (mut lines, mut doubts) = (Vec::new(), Vec::new());
        for column in &columns {
            let name = quoted_name(&column.name);
            let (kind, doubt) =
                column.typed().ok_or_else(|| Error::new(format!("column {name} has an unknown type")))?;
            let nullable = if column.precise_type & DATA_NOT_NULL == 0 { "NULL" } else { "NOT NULL" };
            let comment = doubt.map_or(String::new(), |doubt| format!(" COMMENT 'It {doubt}'"));
            lines.push(format!("{name} {kind} {nullable}{comment}"));
            doubts.extend(doubt.map(|doubt| format!("{name} {doubt}")));
        }
        lines.extend(
            self.indexes.get(&part.table_id).into_iter().flatten().filter_map(|index| self.key(index, &columns)),
        );
        let statement = format!("CREATE TABLE {} ({}) DEFAULT CHARSET=utf8mb4", quoted_name(name), lines.join(", "));
        Ok(Draft { statement, doubts })
    }

    /// `None` for InnoDB's own indexes, and for those on virtual columns.
    fn key(&self, index: &SysIndex, columns: &[&SysColumn]) -> Option<String> {
        let fields = self.fields.get(&index.id).filter(|fields| !fields.is_empty())?;
        // Where any part has a prefix, each POS is the position in its high half and the prefix's bytes in its low.
        let has_prefixes = fields.iter().enumerate().any(|(at, (position, _))| *position != at as u64);
        let part = |(position, name): &(u64, String)| {
            let column = columns.iter().find(|column| column.name.eq_ignore_ascii_case(name))?;
            let low = if has_prefixes { position & 0xFFFF } else { 0 };
            let prefix = Some((low & !DESCENDING) / column.width())
                .filter(|prefix| *prefix > 0 && index.kind & DICT_SPATIAL == 0);
            let prefix = prefix.map_or(String::new(), |characters| format!("({characters})"));
            Some(format!("{}{prefix}{}", quoted_name(name), if low & DESCENDING != 0 { " DESC" } else { "" }))
        };
        let parts = fields.iter().map(part).collect::<Option<Vec<_>>>()?.join(",");
        let kinds = [(DICT_FTS, "FULLTEXT "), (DICT_SPATIAL, "SPATIAL "), (DICT_UNIQUE, "UNIQUE ")];
        let kind = kinds.into_iter().find(|(bit, _)| index.kind & bit != 0).map_or("", |(_, kind)| kind);
        Some(match index.name.as_str() {
            "PRIMARY" => format!("PRIMARY KEY ({parts})"),
            name => format!("{kind}KEY {} ({parts})", quoted_name(name)),
        })
    }
}
