//! What differs from one server to another in how it shows a table.

use crate::model::charset::Collation;
use crate::model::schema::{Column, ColumnDefault, ColumnType, Origin, Table, is_mariadb_version};

#[derive(Clone, Copy)]
pub(crate) struct Dialect {
    /// MySQL before 8.0.
    pub is_legacy: bool,
    /// The release, where the server is MariaDB.
    mariadb: Option<u32>,
    /// Whether `utf8mb3` still goes by the name `utf8`.
    says_utf8: bool,
    /// See [`super::recreate_table`].
    pub(super) omits_inherited_collation: bool,
}

impl Dialect {
    /// That of every dictionary (SDI), as far as defaults go.
    pub const MYSQL_8: Self =
        Self { is_legacy: false, mariadb: None, says_utf8: false, omits_inherited_collation: false };

    pub fn of(table: &Table) -> Self {
        match table.origin {
            Origin::Sdi => Self { says_utf8: (80000..80030).contains(&table.mysql_version), ..Self::MYSQL_8 },
            Origin::Frm if !table.is_mariadb() => Self::of_server(50700),
            _ => Self::of_server(table.mysql_version),
        }
    }

    pub fn of_server(version: u32) -> Self {
        let mariadb = is_mariadb_version(version).then_some(version);
        let says_utf8 = matches!(version, ..80030 | 100_000..100_600);
        Self { is_legacy: version < 80000, mariadb, says_utf8, ..Self::MYSQL_8 }
    }

    pub fn is_mariadb(self) -> bool {
        self.mariadb.is_some()
    }

    /// Whether it shows a table as MariaDB 11.8 does: binary defaults in hexadecimal, INVISIBLE after the default,
    /// and the engine's options in quotes.
    pub(super) fn is_recent_mariadb(self) -> bool {
        self.mariadb.is_some_and(|version| version >= 110_500)
    }

    pub(super) fn compressed_mark(self) -> &'static str {
        match self.mariadb {
            Some(..100_600) => "/*!100301 COMPRESSED*/",
            _ => "/*M!100301 COMPRESSED*/",
        }
    }

    /// The name of a character set or collation.
    pub(super) fn name(self, name: &str) -> String {
        if self.says_utf8 { name.replace("utf8mb3", "utf8") } else { name.to_owned() }
    }

    /// Whether the character set's name alone brings this collation. MariaDB relies on that only for `binary`.
    pub(super) fn is_default(self, collation: &Collation) -> bool {
        match collation.charset.name {
            _ if self.is_mariadb() => collation.charset.is_binary(),
            "utf8mb4" if self.is_legacy => collation.name == "utf8mb4_general_ci",
            _ => collation.is_default,
        }
    }

    /// Whether it is the default here but not in 5.7, which is why the server spells it out.
    pub(super) fn is_new_default(self, collation: &Collation) -> bool {
        !self.is_legacy && collation.is_default && collation.charset.name == "utf8mb4"
    }

    /// The default of a column that would be NULL. MySQL does not print it for BLOB and TEXT.
    pub fn null_default(self, column: &Column) -> ColumnDefault {
        let is_shown = column.nullable && (self.is_mariadb() || !matches!(column.kind, ColumnType::Blob { .. }));
        if is_shown { ColumnDefault::Null } else { ColumnDefault::Absent }
    }

    /// CURRENT_TIMESTAMP, with the column's count of decimals.
    pub fn current_timestamp(self, column: &Column) -> String {
        use ColumnType::*;
        match column.kind {
            DateTime { fsp } | Timestamp { fsp } | HiresDateTime { fsp } | HiresTimestamp { fsp } => {
                self.now(fsp.into())
            }
            _ => self.now(0),
        }
    }

    pub fn now(self, decimals: u32) -> String {
        match (self.is_mariadb(), decimals) {
            (true, 0) => "current_timestamp()".to_owned(),
            (true, _) => format!("current_timestamp({decimals})"),
            (false, 0) => "CURRENT_TIMESTAMP".to_owned(),
            (false, _) => format!("CURRENT_TIMESTAMP({decimals})"),
        }
    }
}
