//! How InnoDB stores a table: each column's size, and the hidden columns.

use super::{Column, ColumnType, Hidden, IndexKind, Table};

const FTS_DOC_ID: &str = "FTS_DOC_ID";

impl ColumnType {
    /// Whether InnoDB treats it as a BLOB, whose length may take two bytes however short the type is.
    pub fn is_blob_like(self) -> bool {
        matches!(self, Self::Blob { .. } | Self::Json | Self::Geometry | Self::Vector { .. })
    }

    /// CHAR, VARCHAR and TEXT, and their binary kin.
    pub fn is_string(self) -> bool {
        matches!(self, Self::Char { .. } | Self::Varchar { .. } | Self::Blob { .. })
    }

    /// Whether it takes UNSIGNED and ZEROFILL. The server sets those flags on YEAR, BIT and TIMESTAMP too.
    pub fn is_number(self) -> bool {
        matches!(self, Self::Integer { .. } | Self::Float { .. } | Self::Double { .. } | Self::Decimal { .. })
    }

    /// TIMESTAMP, in any of its formats.
    pub fn is_timestamp(self) -> bool {
        matches!(self, Self::Timestamp { .. } | Self::OldTimestamp | Self::HiresTimestamp { .. })
    }

    /// The bytes that DECIMAL needs for so many digits on one side of the point: four for each nine.
    pub fn decimal_bytes(digits: u8) -> usize {
        usize::from(digits / 9) * 4 + [0, 1, 1, 2, 2, 3, 3, 4, 4][usize::from(digits % 9)]
    }
}

impl Column {
    /// The most bytes that a value takes.
    pub fn max_size(&self) -> usize {
        use ColumnType::*;
        let fraction = |fsp: u8| usize::from(fsp.div_ceil(2));
        match self.kind {
            Integer { bytes } => bytes.into(),
            Year => 1,
            Date | OldTime => 3,
            Float { .. } | OldTimestamp => 4,
            RowId | TrxId => 6,
            RollPtr => 7,
            Double { .. } | OldDateTime => 8,
            Decimal { precision, scale } => {
                ColumnType::decimal_bytes(precision.saturating_sub(scale)) + ColumnType::decimal_bytes(scale)
            }
            Bit { bits } => bits.div_ceil(8).into(),
            Time { fsp } => 3 + fraction(fsp),
            Timestamp { fsp } => 4 + fraction(fsp),
            DateTime { fsp } => 5 + fraction(fsp),
            HiresTime { fsp } => [3, 4, 4, 5, 5, 5, 6][usize::from(fsp.min(6))],
            HiresTimestamp { fsp } => 4 + fraction(fsp),
            HiresDateTime { fsp } => [5, 6, 6, 7, 7, 7, 8][usize::from(fsp.min(6))],
            Inet4 => 4,
            Uuid { .. } | Inet6 => 16,
            Varchar { bytes } if self.is_compressed => (bytes as usize).saturating_add(1),
            Enum => 1 + usize::from(self.members.len() > 255),
            Set if self.members.len() > 32 => 8,
            Set => self.members.len().div_ceil(8),
            Char { bytes } | Varchar { bytes } | Vector { bytes } => bytes as usize,
            Blob { length_bytes } => (u32::MAX >> (32 - 8 * length_bytes.clamp(1, 4))) as usize,
            Json | Geometry => u32::MAX as usize,
        }
    }

    /// The size of every value, where the type has one (`dtype_get_fixed_size_low`).
    ///
    /// Only REDUNDANT records pad a CHAR of a variable-width character set to its full size.
    pub fn fixed_size(&self, compact: bool) -> Option<usize> {
        let charset = self.collation.charset;
        match self.kind {
            ColumnType::Char { .. } if compact && charset.min_width != charset.max_width => None,
            ColumnType::Varchar { .. } => None,
            kind if kind.is_blob_like() => None,
            _ => Some(self.max_size()).filter(|size| *size > 0),
        }
    }
}

impl Table {
    /// The version of the server that wrote the definition. A CREATE TABLE's is only assumed.
    pub fn written_by(&self) -> Option<u32> {
        Some(self.mysql_version).filter(|version| *version > 0 && self.origin != super::Origin::CreateTable)
    }

    /// Whether it is one of the hidden tables of a FULLTEXT index. Their dictionary leaves out InnoDB's own columns,
    /// and does not say truly which can be NULL.
    pub fn is_fulltext_part(&self) -> bool {
        self.hidden && !self.columns.iter().any(Column::is_system)
    }

    /// Adds the columns that InnoDB adds, to a definition that lists only the user's.
    pub fn add_engine_columns(&mut self) {
        if self.indexes.iter().any(|index| index.kind == IndexKind::Fulltext) {
            self.add_document_id();
        }
        if self.clustered_index().is_none() {
            self.add_engine_column("DB_ROW_ID", ColumnType::RowId);
        }
        self.add_engine_column("DB_TRX_ID", ColumnType::TrxId);
        self.add_engine_column("DB_ROLL_PTR", ColumnType::RollPtr);
    }

    /// Adds the hidden FTS_DOC_ID, which outlives the FULLTEXT index that brought it.
    pub fn add_document_id(&mut self) {
        self.add_engine_column(FTS_DOC_ID, ColumnType::Integer { bytes: 8 });
    }

    fn add_engine_column(&mut self, name: &str, kind: ColumnType) {
        if !self.columns.iter().any(|column| column.name == name) {
            self.columns.push(Column { hidden: Hidden::Engine, unsigned: true, ..Column::new(name, kind) });
        }
    }
}
