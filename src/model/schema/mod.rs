//! A table as plain data: columns, keys and row versions. No I/O.

mod clustered;
mod column;
mod declaration;
mod index;
mod innodb_view;
mod partition;
mod storage;

pub(crate) use clustered::POINT_BYTES;
pub(crate) use column::*;
pub(crate) use declaration::*;
pub(crate) use index::*;
pub(crate) use innodb_view::InnodbColumn;
pub(crate) use partition::*;

use crate::model::charset::Collation;

/// More columns than any server writes: 1,017 of the user's, and the hidden ones.
pub(crate) const MAX_COLUMNS: usize = 4096;
/// The server allows 64, and InnoDB adds a few.
pub(crate) const MAX_KEYS: usize = 256;
/// The server allows 16.
pub(crate) const MAX_KEY_PARTS: usize = 64;
/// The server's own limit, which counts subpartitions.
pub(crate) const MAX_PARTITIONS: usize = 8192;
/// The server allows 64 characters; `plan` reports that as its refusal.
pub(crate) const MAX_NAME_BYTES: usize = 512;
/// The server's limit for a whole row, and so for a default or a member of an ENUM.
pub(crate) const MAX_ROW_BYTES: usize = 65_535;

/// What a definition was read from, which tells what it can know.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    /// MySQL 8.0's dictionary: it knows index ids, root pages and instant history.
    Sdi,
    /// The table definition file of MySQL 5.x and MariaDB.
    Frm,
    CreateTable,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RowFormat {
    Redundant,
    Compact,
    Dynamic,
    Compressed,
}

impl RowFormat {
    /// As `INNODB_TABLES` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Redundant => "Redundant",
            Self::Compact => "Compact",
            Self::Dynamic => "Dynamic",
            Self::Compressed => "Compressed",
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Table {
    /// The database; empty where the definition does not say.
    pub schema: String,
    pub name: String,
    pub origin: Origin,
    /// The server that wrote the definition, as 80029, or MariaDB's 101106; 0 where unknown.
    pub mysql_version: u32,
    /// InnoDB's table id. A partitioned table has one for each partition instead.
    pub id: Option<u64>,
    /// Whether the server hides the table from users, as it does a FULLTEXT index's own tables.
    pub hidden: bool,
    /// In table order, then the hidden ones: DB_TRX_ID and its kin, FTS_DOC_ID, and dropped columns.
    pub columns: Vec<Column>,
    /// In the server's order, which puts the clustered index first where the table has a key for it.
    pub indexes: Vec<Index>,
    /// The position in `indexes` of the key that the rows are stored by, where more than the keys' order told it.
    pub clustered_key: Option<usize>,
    /// MariaDB's VECTOR keys. Each is a hidden table of its own, not a tree of this one.
    pub vector_keys: Vec<Index>,
    pub period: Option<Period>,
    pub foreign_keys: Vec<ForeignKey>,
    pub checks: Vec<Check>,
    pub collation: &'static Collation,
    /// The format in force, where the definition knows it. The pages have the last word.
    pub row_format: Option<RowFormat>,
    pub options: TableOptions,
    pub partitioning: Option<Partitioning>,
    /// `instant_col`: how many stored user columns there were before the first 8.0.12-style ADD COLUMN.
    pub instant_cols: Option<u16>,
    /// Whether it is a SEQUENCE of MariaDB's: one row, with no key.
    pub is_sequence: bool,
}

impl Table {
    /// A table with no columns yet.
    pub fn new(name: String, origin: Origin, collation: &'static Collation) -> Self {
        Self {
            schema: String::new(),
            name,
            origin,
            mysql_version: 0,
            id: None,
            hidden: false,
            columns: Vec::new(),
            indexes: Vec::new(),
            clustered_key: None,
            vector_keys: Vec::new(),
            period: None,
            foreign_keys: Vec::new(),
            checks: Vec::new(),
            collation,
            row_format: None,
            options: TableOptions::default(),
            partitioning: None,
            instant_cols: None,
            is_sequence: false,
        }
    }

    /// Whether the definition is MariaDB's.
    pub fn is_mariadb(&self) -> bool {
        self.origin != Origin::Sdi && is_mariadb_version(self.mysql_version)
    }

    /// The positions of `row_start` and `row_end`, where the table is system-versioned.
    pub fn system_period(&self) -> Option<(usize, usize)> {
        let position = |end| self.columns.iter().position(|column| column.system_time == Some(end));
        position(SystemTime::RowStart).zip(position(SystemTime::RowEnd))
    }

    /// Moves MariaDB's VECTOR keys from `indexes` to `vector_keys`.
    pub fn set_vector_keys_apart(&mut self) {
        let is_vector = |index: &mut Index| index.algorithm.as_deref() == Some(Index::VECTOR);
        self.vector_keys.extend(self.indexes.extract_if(.., is_vector));
    }

    /// `schema/table`, as InnoDB names it.
    pub fn full_name(&self) -> String {
        if self.schema.is_empty() { self.name.clone() } else { format!("{}/{}", self.schema, self.name) }
    }

    /// Whether a user would mean this table by `table`, `schema/table` or `schema.table`.
    pub fn is_named(&self, name: &str) -> bool {
        name == self.name
            || ['/', '.'].iter().any(|separator| name == format!("{}{separator}{}", self.schema, self.name))
    }

    /// The position of the column that a user would mean by this name, in any letter case.
    pub fn column_named(&self, name: &str) -> Option<usize> {
        let name = name.to_lowercase();
        self.columns.iter().position(|column| column.is_users() && column.name.to_lowercase() == name)
    }

    /// How many row versions instant ADD and DROP COLUMN have used since the last rebuild.
    pub fn row_versions(&self) -> u8 {
        let newest = |column: &Column| column.instant.version_added.max(column.instant.version_dropped);
        self.columns.iter().map(newest).max().unwrap_or(0)
    }
}

/// The version that stands for MariaDB where nothing tells which release it was.
pub(crate) const ASSUMED_MARIADB: u32 = 101_199;

/// MariaDB's releases count from 10.0, a number that MySQL's never had.
pub(crate) fn is_mariadb_version(version: u32) -> bool {
    (100_000..200_000).contains(&version)
}

/// Whether a table that this MariaDB made has the groups of every UUID in reverse order, not only of those with a time.
pub(crate) fn swaps_every_uuid(version: u32) -> bool {
    matches!(version, ..100_908 | 101_000..101_006 | 101_100..101_105 | 110_000..110_003 | 110_100..110_102 | 110_200)
}

/// The most row versions that a server allows; 0 before 8.0.29, which has none.
pub(crate) fn row_version_limit(mysql_version: u32) -> u8 {
    match mysql_version {
        ..80029 => 0,
        80029..90100 => 64,
        90100.. => 255,
    }
}

/// 80029 as "8.0.29".
pub(crate) fn version_text(mysql_version: u32) -> String {
    format!("{}.{}.{}", mysql_version / 10000, mysql_version / 100 % 100, mysql_version % 100)
}
