//! A column's type as MySQL 5.7 prints it.

use crate::model::schema::{Column, ColumnType};
use crate::sql::ddl::members_type;

/// By `Field::geometry_type`.
const SHAPES: [&str; 8] = [
    "geometry",
    "point",
    "linestring",
    "polygon",
    "multipoint",
    "multilinestring",
    "multipolygon",
    "geometrycollection",
];

/// `width` is a number's display width, and `shape` a geometry column's.
pub(super) fn type_text(column: &Column, width: usize, shape: usize, members: &[Vec<u8>]) -> String {
    use ColumnType::*;
    let charset = column.collation.charset;
    let string = |text: &'static str, binary: &'static str| if charset.is_binary() { binary } else { text };
    let characters = |bytes: u32| bytes / u32::from(charset.max_width);
    let size = |bytes: u8, normal: u8| match bytes {
        _ if bytes == normal => "",
        1 => "tiny",
        2 => "small",
        3 => "medium",
        4 => "long",
        _ => "big",
    };
    let mut text = match column.kind {
        Integer { bytes } => format!("{}int({width})", size(bytes, 4)),
        Float { decimals: Some(decimals) } => format!("float({width},{decimals})"),
        Double { decimals: Some(decimals) } => format!("double({width},{decimals})"),
        Float { decimals: None } => "float".to_owned(),
        Double { decimals: None } => "double".to_owned(),
        Decimal { precision, scale } => format!("decimal({precision},{scale})"),
        Bit { bits } => format!("bit({bits})"),
        // YEAR(2) is stored alike, and 5.7 no longer takes it.
        Year => "year(4)".to_owned(),
        Date => "date".to_owned(),
        OldTime | Time { fsp: 0 } => "time".to_owned(),
        OldDateTime | DateTime { fsp: 0 } => "datetime".to_owned(),
        OldTimestamp | Timestamp { fsp: 0 } => "timestamp".to_owned(),
        Time { fsp } => format!("time({fsp})"),
        DateTime { fsp } => format!("datetime({fsp})"),
        Timestamp { fsp } => format!("timestamp({fsp})"),
        Char { bytes } => format!("{}({})", string("char", "binary"), characters(bytes)),
        Varchar { bytes } => format!("{}({})", string("varchar", "varbinary"), characters(bytes)),
        Blob { length_bytes } => format!("{}{}", size(length_bytes, 2), string("text", "blob")),
        Enum | Set => members_type(column, members),
        Json => "json".to_owned(),
        Geometry => SHAPES.get(shape).unwrap_or(&SHAPES[0]).to_string(),
        Vector { bytes } => format!("vector({})", bytes / 4),
        HiresTime { .. } | HiresDateTime { .. } | HiresTimestamp { .. } | Uuid { .. } | Inet4 | Inet6 => {
            column.storage_type()
        }
        RowId | TrxId | RollPtr => String::new(),
    };
    if column.kind.is_number() && column.unsigned {
        text += " unsigned";
    }
    if column.zerofill.is_some() {
        text += " zerofill";
    }
    text
}
