//! A column: its type, and what instant DDL recorded about it.

use super::Declaration;
use crate::model::charset::Collation;

/// What decides how a value is stored. BINARY, VARBINARY and BLOB are the text types in the binary collation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ColumnType {
    /// 1, 2, 3, 4 or 8 bytes.
    Integer {
        bytes: u8,
    },
    /// `decimals` is the D of FLOAT(M,D).
    Float {
        decimals: Option<u8>,
    },
    Double {
        decimals: Option<u8>,
    },
    Decimal {
        precision: u8,
        scale: u8,
    },
    Bit {
        bits: u8,
    },
    Year,
    Date,
    /// `fsp` counts the digits of the fraction of a second.
    Time {
        fsp: u8,
    },
    DateTime {
        fsp: u8,
    },
    Timestamp {
        fsp: u8,
    },
    /// TIME, DATETIME and TIMESTAMP as stored before MySQL 5.6.4.
    OldTime,
    OldDateTime,
    OldTimestamp,
    /// TIME, DATETIME and TIMESTAMP with 1 to 6 digits of a second, as MariaDB 5.3 to 10.0 stored them.
    HiresTime {
        fsp: u8,
    },
    HiresDateTime {
        fsp: u8,
    },
    HiresTimestamp {
        fsp: u8,
    },
    /// `bytes` is the length in characters times the character set's greatest width.
    Char {
        bytes: u32,
    },
    Varchar {
        bytes: u32,
    },
    /// TINYBLOB to LONGBLOB, and the TEXT types: a length of 1 to 4 bytes.
    Blob {
        length_bytes: u8,
    },
    Enum,
    Set,
    Json,
    Geometry,
    /// MySQL's. MariaDB stores its VECTOR as a VARBINARY, and its JSON as a LONGTEXT.
    Vector {
        bytes: u32,
    },
    /// MariaDB's 16 bytes. It stores the five groups of a time-based UUID in reverse order; its first releases
    /// with the type did so for every UUID.
    Uuid {
        always_swapped: bool,
    },
    /// MariaDB's addresses: 4 and 16 bytes in network order.
    Inet4,
    Inet6,
    /// DB_ROW_ID, DB_TRX_ID and DB_ROLL_PTR.
    RowId,
    TrxId,
    RollPtr,
}

/// `mysql.columns.HIDDEN`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Hidden {
    Visible,
    /// InnoDB's own: system columns, FTS_DOC_ID and dropped columns.
    Engine,
    /// The SQL layer's own: the virtual column behind a functional index or MariaDB's hashed UNIQUE key, and the
    /// stored `row_start` and `row_end` of a system-versioned table that does not declare them.
    Sql,
    /// INVISIBLE.
    User,
}

impl Hidden {
    pub fn name(self) -> &'static str {
        match self {
            Self::Visible => "Visible",
            Self::Engine => "SE",
            Self::Sql => "SQL",
            Self::User => "User",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Generated {
    /// As SHOW CREATE TABLE has it, inside `GENERATED ALWAYS AS (` and `)`.
    pub expression: String,
    pub stored: bool,
}

/// Which end of a row's lifetime a column holds, in MariaDB's system-versioned tables.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum SystemTime {
    RowStart,
    RowEnd,
}

/// The value of an instantly added column in the records that predate it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum InstantDefault {
    Null,
    /// In InnoDB's format, as a record would hold it.
    Bytes(Vec<u8>),
}

/// The parts of a column's `se_private_data` that decide how records are read.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Instant {
    /// As the dictionary has it: a prefix-key column's holds two positions.
    pub physical_pos: Option<u32>,
    /// 0 where unset.
    pub version_added: u8,
    pub version_dropped: u8,
    pub default: Option<InstantDefault>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Column {
    /// As the dictionary has it: a dropped column's is `!hidden!_dropped_v2_p4_email`.
    pub name: String,
    pub kind: ColumnType,
    /// As SHOW CREATE TABLE prints it: `int unsigned`. Empty for InnoDB's own columns.
    pub type_text: String,
    pub unsigned: bool,
    /// The display width, for a ZEROFILL column.
    pub zerofill: Option<u16>,
    pub nullable: bool,
    /// Only string, ENUM and SET columns make use of it.
    pub collation: &'static Collation,
    /// ENUM and SET members, in UTF-8.
    pub members: Vec<String>,
    /// Whether JSON prints as in MySQL 5.7: a whole double with no `.0`, and base64 with raw line breaks.
    pub has_old_json_text: bool,
    /// MariaDB's COMPRESSED: a value that is not empty starts with a byte that says how it is packed.
    /// A VARCHAR's `bytes` does not count that byte, and `max_size` does.
    pub is_compressed: bool,
    pub system_time: Option<SystemTime>,
    pub hidden: Hidden,
    pub generated: Option<Generated>,
    pub instant: Instant,
    pub se_private_data: String,
    pub declared: Declaration,
}

impl Column {
    /// A visible NOT NULL column in the binary collation.
    pub fn new(name: impl Into<String>, kind: ColumnType) -> Self {
        Self {
            name: name.into(),
            kind,
            type_text: String::new(),
            unsigned: false,
            zerofill: None,
            nullable: false,
            collation: Collation::binary(),
            members: Vec::new(),
            has_old_json_text: false,
            is_compressed: false,
            system_time: None,
            hidden: Hidden::Visible,
            generated: None,
            instant: Instant::default(),
            se_private_data: String::new(),
            declared: Declaration::default(),
        }
    }

    /// Whether the user defined it and it still exists.
    pub fn is_users(&self) -> bool {
        matches!(self.hidden, Hidden::Visible | Hidden::User) && !self.is_dropped()
    }

    /// Whether its declaration can name a character set: it is text, an ENUM or a SET.
    pub fn has_charset(&self) -> bool {
        let is_text = self.kind.is_string() && !self.collation.charset.is_binary();
        is_text || matches!(self.kind, ColumnType::Enum | ColumnType::Set)
    }

    pub fn is_virtual(&self) -> bool {
        self.generated.as_ref().is_some_and(|generated| !generated.stored)
    }

    pub fn is_dropped(&self) -> bool {
        self.instant.version_dropped > 0
    }

    /// Whether records of this row version have it.
    pub fn exists_in(&self, version: u8) -> bool {
        self.instant.version_added <= version && (!self.is_dropped() || self.instant.version_dropped > version)
    }

    pub fn is_system(&self) -> bool {
        matches!(self.kind, ColumnType::RowId | ColumnType::TrxId | ColumnType::RollPtr)
    }

    /// The type as far as storage shows it, for the columns that have no type text: dropped and system ones.
    pub fn storage_type(&self) -> String {
        use ColumnType::*;
        let charset = self.collation.charset;
        let string = |text: &str, binary: &str, bytes: u32| {
            format!("{}({})", if charset.is_binary() { binary } else { text }, bytes / u32::from(charset.max_width))
        };
        let fraction = |name: &str, fsp: u8| if fsp > 0 { format!("{name}({fsp})") } else { name.into() };
        let sized = |size: u8| {
            ["tiny", "", "medium", "long"].get(usize::from(size).wrapping_sub(1)).copied().unwrap_or_default()
        };
        let sign = if self.unsigned { " unsigned" } else { "" };
        match self.kind {
            Integer { bytes } => format!(
                "{}int{sign}",
                ["tiny", "small", "medium", ""].get(usize::from(bytes).wrapping_sub(1)).unwrap_or(&"big")
            ),
            Float { .. } => format!("float{sign}"),
            Double { .. } => format!("double{sign}"),
            Decimal { precision, scale } => format!("decimal({precision},{scale}){sign}"),
            Bit { bits } => format!("bit({bits})"),
            Year => "year".into(),
            Date => "date".into(),
            Time { fsp } | HiresTime { fsp } => fraction("time", fsp),
            DateTime { fsp } | HiresDateTime { fsp } => fraction("datetime", fsp),
            Timestamp { fsp } | HiresTimestamp { fsp } => fraction("timestamp", fsp),
            OldTime => "time".into(),
            OldDateTime => "datetime".into(),
            OldTimestamp => "timestamp".into(),
            Char { bytes } => string("char", "binary", bytes),
            Varchar { bytes } => string("varchar", "varbinary", bytes),
            Blob { length_bytes } => {
                format!("{}{}", sized(length_bytes), if charset.is_binary() { "blob" } else { "text" })
            }
            Enum => "enum".into(),
            Set => "set".into(),
            Json => "json".into(),
            Geometry => "geometry".into(),
            Vector { bytes } => format!("vector({})", bytes / 4),
            Uuid { .. } => "uuid".into(),
            Inet4 => "inet4".into(),
            Inet6 => "inet6".into(),
            RowId | TrxId | RollPtr => format!("{} bytes", self.max_size()),
        }
    }

    /// The name that the user knew: a dropped column's, without what InnoDB put round it.
    pub fn original_name(&self) -> &str {
        let by_prefix = || self.name.strip_prefix("!hidden!_dropped_v")?.splitn(3, '_').nth(2);
        let by_suffix = || Some(self.name.rsplit_once("_dropped_v")?.0);
        if self.is_dropped() { by_prefix().or_else(by_suffix).unwrap_or(&self.name) } else { &self.name }
    }
}
