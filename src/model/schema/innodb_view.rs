//! Columns and tables in the terms of `information_schema.INNODB_COLUMNS` and `INNODB_TABLES`.

use super::{Column, ColumnType, Table};

// The main types and flags of include/data0type.h.
const DATA_VARCHAR: u8 = 1;
const DATA_CHAR: u8 = 2;
const DATA_FIXBINARY: u8 = 3;
const DATA_BINARY: u8 = 4;
const DATA_BLOB: u8 = 5;
const DATA_INT: u8 = 6;
const DATA_FLOAT: u8 = 9;
const DATA_DOUBLE: u8 = 10;
const DATA_VARMYSQL: u8 = 12;
const DATA_MYSQL: u8 = 13;
const DATA_GEOMETRY: u8 = 14;
const DATA_NOT_NULL: u32 = 256;
const DATA_UNSIGNED: u32 = 512;
const DATA_BINARY_TYPE: u32 = 1024;
const DATA_LONG_TRUE_VARCHAR: u32 = 4096;
const DATA_VIRTUAL: u32 = 8192;

const LATIN1_SWEDISH_CI: u16 = 8;
const UTF8MB4_BIN: u16 = 46;
const BINARY: u16 = 63;

#[derive(Debug, Clone, Copy)]
pub(crate) struct InnodbColumn {
    pub pos: u32,
    pub mtype: u8,
    pub prtype: u32,
    pub len: usize,
}

fn describe(column: &Column, pos: u32) -> InnodbColumn {
    use ColumnType::*;
    let by_collation = |binary: u8, latin1: u8, other: u8| match column.collation.id {
        BINARY => binary,
        LATIN1_SWEDISH_CI => latin1,
        _ => other,
    };
    // The second number is the type's in `enum_field_types`.
    let (mtype, field_type) = match column.kind {
        Integer { bytes } => (DATA_INT, [1, 2, 9, 3].get(usize::from(bytes).wrapping_sub(1)).copied().unwrap_or(8)),
        RowId | TrxId | RollPtr => (DATA_INT, 0),
        Float { .. } => (DATA_FLOAT, 4),
        Double { .. } => (DATA_DOUBLE, 5),
        Decimal { .. } => (DATA_FIXBINARY, 246),
        Bit { .. } => (DATA_FIXBINARY, 16),
        Year => (DATA_INT, 13),
        Date => (DATA_INT, 10),
        Time { .. } | HiresTime { .. } => (DATA_FIXBINARY, 11),
        DateTime { .. } | HiresDateTime { .. } => (DATA_FIXBINARY, 12),
        Uuid { .. } | Inet4 | Inet6 => (DATA_FIXBINARY, 254),
        Timestamp { .. } | HiresTimestamp { .. } => (DATA_FIXBINARY, 7),
        OldTime => (DATA_INT, 11),
        OldDateTime => (DATA_INT, 12),
        OldTimestamp => (DATA_INT, 7),
        Char { .. } => (by_collation(DATA_FIXBINARY, DATA_CHAR, DATA_MYSQL), 254),
        Varchar { .. } => (by_collation(DATA_BINARY, DATA_VARCHAR, DATA_VARMYSQL), 15),
        Blob { .. } => (DATA_BLOB, 252),
        Enum | Set => (DATA_INT, 254),
        Json => (DATA_BLOB, 245),
        Geometry => (DATA_GEOMETRY, 255),
        Vector { .. } => (DATA_BLOB, 242),
    };
    let is_text = (column.kind.is_string() || matches!(column.kind, Enum | Set)) && column.collation.id != BINARY;
    let collation = match column.kind {
        _ if column.kind.is_string() => column.collation.id,
        Json => UTF8MB4_BIN,
        Bit { .. } | Vector { .. } => BINARY,
        _ if mtype == DATA_FIXBINARY => LATIN1_SWEDISH_CI,
        _ => 0,
    };
    let flags = [
        (!column.nullable, DATA_NOT_NULL),
        (column.unsigned || matches!(column.kind, Enum | Set | Bit { .. } | Year | OldTimestamp), DATA_UNSIGNED),
        (!is_text, DATA_BINARY_TYPE),
        (matches!(column.kind, Varchar { bytes: 256.. }), DATA_LONG_TRUE_VARCHAR),
        (column.is_virtual(), DATA_VIRTUAL),
    ];
    let flags: u32 = flags.into_iter().filter(|(is_set, _)| *is_set).map(|(_, flag)| flag).sum();
    // A BLOB's length is that of its place in a MySQL row: a length and a pointer.
    let len = match column.kind {
        Blob { length_bytes } => 8 + usize::from(length_bytes),
        Json | Geometry | Vector { .. } => 12,
        _ => column.max_size(),
    };
    InnodbColumn { pos, mtype, prtype: u32::from(collation) << 16 | flags | field_type, len }
}

impl Table {
    /// For each column, its row of INNODB_COLUMNS. Only the user's own columns have one.
    pub fn innodb_columns(&self) -> Vec<Option<InnodbColumn>> {
        let (mut stored, mut virtuals) = (0, 0);
        let number = |column: &Column| {
            if !column.is_users() {
                return None;
            }
            let pos = if column.is_virtual() { ((virtuals + 1) << 16) + stored + virtuals } else { stored };
            *(if column.is_virtual() { &mut virtuals } else { &mut stored }) += 1;
            Some(describe(column, pos))
        };
        self.columns.iter().map(number).collect()
    }

    /// N_COLS, which counts three system columns whether or not DB_ROW_ID is stored.
    pub fn innodb_column_count(&self) -> usize {
        3 + self
            .columns
            .iter()
            .filter(|column| !column.is_system() && !column.is_virtual() && !column.is_dropped())
            .count()
    }
}
