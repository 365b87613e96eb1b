//! A written data type as the type that the server makes of it.

use super::{Dialect, Verdict, refuse};
use crate::model::charset::{Charset, Collation};
use crate::model::schema::{Column, ColumnType};
use crate::sql::ast::{Encoding, TypeSpec};
use crate::sql::ddl::quoted_text;

const BLOB_SIZES: [&str; 4] = ["tiny", "", "medium", "long"];
const MAX_VARCHAR_BYTES: u64 = 65_535;

fn default_collation(charset: &Charset, version: u32) -> &'static Collation {
    let before_8 = (version < 80000 && charset.name == "utf8mb4").then(|| Collation::named("utf8mb4_general_ci"));
    before_8.flatten().unwrap_or_else(|| Collation::default_for(charset))
}

/// The collation that CHARACTER SET and COLLATE name, if they name any.
pub(crate) fn resolve_encoding(encoding: &Encoding, dialect: Dialect) -> Verdict<Option<&'static Collation>> {
    let is_default = |name: &str| name.eq_ignore_ascii_case("default");
    let by_charset = match encoding.charset.as_deref() {
        None => None,
        Some(name) if is_default(name) => Some(dialect.database_collation),
        Some(name) => match Charset::named(name) {
            Some(charset) => Some(default_collation(charset, dialect.version)),
            None => refuse!("there is no character set {name}"),
        },
    };
    let Some(name) = encoding.collation.as_deref().filter(|name| !is_default(name)) else { return Ok(by_charset) };
    let Some(collation) = Collation::named(name) else { refuse!("there is no collation {name}") };
    match by_charset {
        Some(other) if other.charset != collation.charset => {
            refuse!("{name} is not a collation of {}", other.charset.name)
        }
        _ => Ok(Some(collation)),
    }
}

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
    let named = resolve_encoding(&spec.encoding, dialect)?;
    if spec.is_text() {
        column.collation = named.unwrap_or(inherited);
        column.declared.explicit_collation = named.is_some() || spec.binary_collation;
        if spec.binary_collation && spec.encoding.collation.is_none() {
            let name = format!("{}_bin", column.collation.charset.name);
            column.collation = Collation::named(&name).unwrap_or(column.collation);
        }
    }
    match spec.name {
        _ if spec.is_integer() => set_integer(&mut column, spec, dialect.version)?,
        "decimal" | "float" | "double" => set_fractional(&mut column, spec)?,
        "time" | "datetime" | "timestamp" => set_temporal(&mut column, spec, dialect.version)?,
        "enum" | "set" => set_members(&mut column, spec)?,
        "date" => column.kind = ColumnType::Date,
        "json" => column.kind = ColumnType::Json,
        "year" => {
            let width = if spec.length == Some(2) && dialect.version < 50705 { "(2)" } else { "(4)" };
            column.type_text += if dialect.version < 80019 { width } else { "" };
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
        "vector" => {
            let dimensions = spec.length.unwrap_or(2048);
            if !(1..=16_383).contains(&dimensions) {
                refuse!("VECTOR has 1 to 16383 dimensions");
            }
            (column.kind, column.type_text) =
                (ColumnType::Vector { bytes: dimensions * 4 }, format!("vector({dimensions})"));
        }
        "char" | "binary" => set_string(&mut column, ColumnType::Char { bytes: 0 }, spec.length.unwrap_or(1))?,
        "varchar" | "varbinary" => set_string(&mut column, ColumnType::Varchar { bytes: 0 }, spec.length.unwrap_or(0))?,
        name if name.ends_with("blob") || name.ends_with("text") => {
            let size = BLOB_SIZES.iter().position(|size| *size == &name[..name.len() - 4]).unwrap_or(1);
            set_blob(&mut column, size as u8 + 1);
            if let Some(characters) = spec.length.filter(|length| *length > 0) {
                set_string(&mut column, ColumnType::Blob { length_bytes: 0 }, characters)?;
            }
        }
        "geomcollection" if dialect.version < 80000 => column.type_text = "geometrycollection".into(),
        _ => {}
    }
    column.type_text += if spec.unsigned { " unsigned" } else { "" };
    column.type_text += if spec.zerofill { " zerofill" } else { "" };
    Ok(column)
}

fn display_width(spec: &TypeSpec, default: u32) -> Verdict<u16> {
    match spec.length.filter(|length| *length > 0).unwrap_or(default) {
        width @ ..=255 => Ok(width as u16),
        _ => refuse!("a display width is at most 255"),
    }
}

fn set_integer(column: &mut Column, spec: &TypeSpec, version: u32) -> Verdict {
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
    if version < 80019 || spec.zerofill || (bytes, width, spec.unsigned) == (1, 1, false) {
        column.type_text += &format!("({width})");
    }
    Ok(())
}

fn set_fractional(column: &mut Column, spec: &TypeSpec) -> Verdict {
    let scale = spec.scale.unwrap_or(0);
    if scale > 30 {
        refuse!("a scale is at most 30");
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

fn set_temporal(column: &mut Column, spec: &TypeSpec, version: u32) -> Verdict {
    let fsp = match spec.length.unwrap_or(0) {
        fsp @ ..=6 => fsp as u8,
        _ => refuse!("a second has at most 6 digits of fraction"),
    };
    let is_old = fsp == 0 && (spec.old_format || (1..50604).contains(&version));
    column.kind = match (spec.name, is_old) {
        ("time", true) => ColumnType::OldTime,
        ("time", false) => ColumnType::Time { fsp },
        ("datetime", true) => ColumnType::OldDateTime,
        ("datetime", false) => ColumnType::DateTime { fsp },
        (_, true) => ColumnType::OldTimestamp,
        (_, false) => ColumnType::Timestamp { fsp },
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
    let is_binary = column.collation.charset.is_binary();
    let trimmed = |member: &String| if is_binary { member.clone() } else { member.trim_end_matches(' ').into() };
    (column.kind, column.members) = (kind, spec.members.iter().map(trimmed).collect());
    let quoted: Vec<_> = column.members.iter().map(|member| quoted_text(member)).collect();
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
