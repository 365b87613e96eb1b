//! A written data type as the type that the server makes of it.

use super::encoding::resolve_within;
use super::{Dialect, Verdict, refuse};
use crate::model::charset::Collation;
use crate::model::schema::{Column, ColumnType, swaps_every_uuid};
use crate::sql::ast::{Member, TypeSpec};
use crate::sql::ddl::{member_literal, quoted_text};

const BLOB_SIZES: [&str; 4] = ["tiny", "", "medium", "long"];
const MAX_VARCHAR_BYTES: u64 = 65_535;

/// A column of this type. `inherited` is the table's collation.
pub(super) fn typed_column(
    name: &str,
    spec: &TypeSpec,
    inherited: &'static Collation,
    dialect: Dialect,
) -> Verdict<Column> {
    let mut column = Column::new(name, ColumnType::Geometry);
    column.unsigned = spec.unsigned;
    column.type_text = spec.name.into();
    let named = resolve_within(&spec.encoding, inherited, dialect)?;
    if spec.is_text() {
        column.collation = named.unwrap_or(inherited);
        column.declared.explicit_collation = named.is_some() || spec.binary_collation;
        if spec.binary_collation && spec.encoding.collation.is_none() {
            let name = format!("{}_bin", column.collation.charset.name);
            column.collation = Collation::named(&name).unwrap_or(column.collation);
        }
    }
    match spec.name {
        "json" | "vector" | "uuid" | "inet4" | "inet6" if dialect.is_mariadb() => {
            set_mariadb_type(&mut column, spec, dialect.version)?;
        }
        _ if spec.is_integer() => set_integer(&mut column, spec, dialect)?,
        "decimal" | "float" | "double" => set_fractional(&mut column, spec, dialect)?,
        "time" | "datetime" | "timestamp" => set_temporal(&mut column, spec, dialect)?,
        "enum" | "set" => set_members(&mut column, spec)?,
        "date" => column.kind = ColumnType::Date,
        "json" => column.kind = ColumnType::Json,
        "year" => {
            let width =
                if spec.length == Some(2) && (dialect.version < 50705 || dialect.is_mariadb()) { "(2)" } else { "(4)" };
            column.type_text += if shows_widths(dialect) { width } else { "" };
            (column.kind, column.unsigned) = (ColumnType::Year, true);
            return Ok(column);
        }
        "bit" => {
            let bits = spec.length.unwrap_or(1);
            if !(1..=64).contains(&bits) {
                refuse!("BIT has 1 to 64 bits");
            }
            (column.kind, column.type_text) = (ColumnType::Bit { bits: bits as u8 }, format!("bit({bits})"));
        }
        "vector" => column.kind = ColumnType::Vector { bytes: vector_bytes(&mut column, spec)? },
        "char" | "binary" => set_string(&mut column, ColumnType::Char { bytes: 0 }, spec.length.unwrap_or(1))?,
        "varchar" | "varbinary" => set_string(&mut column, ColumnType::Varchar { bytes: 0 }, spec.length.unwrap_or(0))?,
        name if name.ends_with("blob") || name.ends_with("text") => {
            let size = BLOB_SIZES.iter().position(|size| *size == &name[..name.len() - 4]).unwrap_or(1);
            set_blob(&mut column, size as u8 + 1);
            if let Some(characters) = spec.length.filter(|length| *length > 0) {
                set_string(&mut column, ColumnType::Blob { length_bytes: 0 }, characters)?;
            }
        }
        "geomcollection" if dialect.version < 80000 || dialect.is_mariadb() => {
            column.type_text = "geometrycollection".into()
        }
        _ => {}
    }
    column.is_compressed =
        spec.compressed && matches!(column.kind, ColumnType::Varchar { .. } | ColumnType::Blob { .. });
    column.type_text += if spec.unsigned { " unsigned" } else { "" };
    column.type_text += if spec.zerofill { " zerofill" } else { "" };
    Ok(column)
}

fn set_mariadb_type(column: &mut Column, spec: &TypeSpec, version: u32) -> Verdict {
    column.kind = match spec.name {
        "uuid" => ColumnType::Uuid { always_swapped: swaps_every_uuid(version) },
        "inet4" => ColumnType::Inet4,
        "inet6" => ColumnType::Inet6,
        "vector" => ColumnType::Varchar { bytes: vector_bytes(column, spec)? },
        _ => {
            column.collation = Collation::named("utf8mb4_bin").unwrap_or(column.collation);
            (column.type_text, column.declared.explicit_collation) = ("longtext".into(), true);
            ColumnType::Blob { length_bytes: 4 }
        }
    };
    Ok(())
}

/// Also sets the type's text.
fn vector_bytes(column: &mut Column, spec: &TypeSpec) -> Verdict<u32> {
    let dimensions = spec.length.unwrap_or(2048);
    if !(1..=16_383).contains(&dimensions) {
        refuse!("VECTOR has 1 to 16383 dimensions");
    }
    column.type_text = format!("vector({dimensions})");
    Ok(dimensions * 4)
}

fn shows_widths(dialect: Dialect) -> bool {
    dialect.version < 80019 || dialect.is_mariadb()
}

fn display_width(spec: &TypeSpec, default: u32) -> Verdict<u16> {
    match spec.length.filter(|length| *length > 0).unwrap_or(default) {
        width @ ..=255 => Ok(width as u16),
        _ => refuse!("a display width is at most 255"),
    }
}

fn set_integer(column: &mut Column, spec: &TypeSpec, dialect: Dialect) -> Verdict {
    let (bytes, signed_width, unsigned_width) = match spec.name {
        "tinyint" => (1, 4, 3),
        "smallint" => (2, 6, 5),
        "mediumint" => (3, 9, 8),
        "int" => (4, 11, 10),
        _ => (8, 20, 20),
    };
    let width = display_width(spec, if spec.unsigned { unsigned_width } else { signed_width })?;
    column.kind = ColumnType::Integer { bytes };
    column.zerofill = spec.zerofill.then_some(width);
    if shows_widths(dialect) || spec.zerofill || (bytes, width, spec.unsigned) == (1, 1, false) {
        column.type_text += &format!("({width})");
    }
    Ok(())
}

fn set_fractional(column: &mut Column, spec: &TypeSpec, dialect: Dialect) -> Verdict {
    let scale = spec.scale.unwrap_or(0);
    let max_scale = if dialect.is_mariadb() && spec.name == "decimal" { 38 } else { 30 };
    if scale > max_scale {
        refuse!("a scale is at most {max_scale}");
    } else if scale > spec.length.unwrap_or(0) {
        refuse!("the scale is greater than the precision");
    }
    let decimals = spec.scale.map(|scale| scale as u8);
    let width = if spec.name == "decimal" {
        let precision = match spec.length.unwrap_or(0) {
            0 => 10,
            precision @ ..=65 => precision as u8,
            _ => refuse!("DECIMAL has at most 65 digits"),
        };
        column.kind = ColumnType::Decimal { precision, scale: scale as u8 };
        column.type_text += &format!("({precision},{scale})");
        u16::from(precision) + u16::from(scale > 0)
    } else if decimals.is_some() {
        column.kind =
            if spec.name == "float" { ColumnType::Float { decimals } } else { ColumnType::Double { decimals } };
        let width = display_width(spec, 0)?;
        column.type_text += &format!("({width},{scale})");
        width
    } else {
        // FLOAT(p) counts the bits of precision.
        let (kind, name, width) = match spec.length.unwrap_or(0) {
            ..=24 if spec.name == "float" => (ColumnType::Float { decimals }, "float", 12),
            ..=53 => (ColumnType::Double { decimals }, "double", 22),
            _ => refuse!("FLOAT has at most 53 bits of precision"),
        };
        (column.kind, column.type_text) = (kind, name.into());
        width
    };
    column.zerofill = spec.zerofill.then_some(width);
    Ok(())
}

fn set_temporal(column: &mut Column, spec: &TypeSpec, dialect: Dialect) -> Verdict {
    let fsp = match spec.length.unwrap_or(0) {
        fsp @ ..=6 => fsp as u8,
        _ => refuse!("a second has at most 6 digits of fraction"),
    };
    let is_old = spec.old_format || (fsp == 0 && (1..50604).contains(&dialect.version));
    column.kind = match (spec.name, is_old, fsp) {
        ("time", true, 0) => ColumnType::OldTime,
        ("time", true, _) => ColumnType::HiresTime { fsp },
        ("time", false, _) => ColumnType::Time { fsp },
        ("datetime", true, 0) => ColumnType::OldDateTime,
        ("datetime", true, _) => ColumnType::HiresDateTime { fsp },
        ("datetime", false, _) => ColumnType::DateTime { fsp },
        (_, true, 0) => ColumnType::OldTimestamp,
        (_, true, _) => ColumnType::HiresTimestamp { fsp },
        (_, false, _) => ColumnType::Timestamp { fsp },
    };
    if fsp > 0 {
        column.type_text += &format!("({fsp})");
    }
    Ok(())
}

fn set_members(column: &mut Column, spec: &TypeSpec) -> Verdict {
    let (kind, most) = if spec.name == "enum" { (ColumnType::Enum, 65_535) } else { (ColumnType::Set, 64) };
    if spec.members.len() > most {
        refuse!("{} has at most {most} members", spec.name.to_uppercase());
    }
    let charset = column.collation.charset;
    let text_and_literal = |member: &Member| match member {
        Member::Text(text) => {
            let text = if charset.is_binary() { text } else { text.trim_end_matches(' ') };
            (text.to_owned(), quoted_text(text))
        }
        Member::Bytes(bytes) => {
            let bytes = charset.trim_padding(bytes);
            (charset.to_utf8(bytes), member_literal(charset, bytes))
        }
    };
    let quoted: Vec<_>;
    (column.members, quoted) = spec.members.iter().map(text_and_literal).unzip();
    column.kind = kind;
    column.type_text += &format!("({})", quoted.join(","));
    Ok(())
}

fn set_blob(column: &mut Column, length_bytes: u8) {
    let family = if column.collation.charset.is_binary() { "blob" } else { "text" };
    column.kind = ColumnType::Blob { length_bytes };
    column.type_text = format!("{}{family}", BLOB_SIZES[usize::from(length_bytes - 1)]);
}

/// Makes it a string of the family of `like`, with room for so many characters of its character set.
fn set_string(column: &mut Column, like: ColumnType, characters: u32) -> Verdict {
    let charset = column.collation.charset;
    let bytes = u64::from(characters) * u64::from(charset.max_width);
    let family = if charset.is_binary() { "binary" } else { "char" };
    match like {
        ColumnType::Char { .. } if characters <= 255 => {
            (column.kind, column.type_text) =
                (ColumnType::Char { bytes: bytes as u32 }, format!("{family}({characters})"));
        }
        ColumnType::Varchar { .. } if bytes <= MAX_VARCHAR_BYTES => {
            column.kind = ColumnType::Varchar { bytes: bytes as u32 };
            column.type_text = format!("var{family}({characters})");
        }
        ColumnType::Blob { .. } => set_blob(column, (1..4).find(|size| bytes < 1 << (8 * size)).unwrap_or(4)),
        _ => {
            let most = if matches!(like, ColumnType::Char { .. }) {
                255
            } else {
                MAX_VARCHAR_BYTES / u64::from(charset.max_width)
            };
            refuse!(error 1074, "{} is too long: the type holds at most {most} characters of {}", column.name, charset.name)
        }
    }
    Ok(())
}

/// CONVERT TO CHARACTER SET keeps the number of characters, so a TEXT may become a larger TEXT.
/// One that the statement defines anew keeps its type.
pub(super) fn convert(column: &mut Column, collation: &'static Collation, is_redefined: bool) -> Verdict {
    let has_members = matches!(column.kind, ColumnType::Enum | ColumnType::Set);
    if column.collation.charset.is_binary() || !(has_members || column.kind.is_string()) {
        return Ok(());
    }
    let characters = (column.max_size() / usize::from(column.collation.charset.max_width)) as u32;
    column.collation = collation;
    column.declared.explicit_collation = false;
    match column.kind {
        ColumnType::Blob { length_bytes } if is_redefined => set_blob(column, length_bytes),
        kind if !has_members => set_string(column, kind, characters)?,
        _ => {}
    }
    Ok(())
}
