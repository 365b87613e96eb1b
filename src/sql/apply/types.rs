//! A written data type as the type that the server makes of it.

use super::encoding::resolve_within;
use super::strings::{set_members, set_sized_blob, set_string, set_varchar};
use super::{Dialect, Verdict, refuse};
use crate::model::charset::Collation;
use crate::model::schema::{Column, ColumnType, swaps_every_uuid};
use crate::sql::ast::TypeSpec;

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
        column.collation = with_binary_attribute(named.unwrap_or(inherited), spec);
        column.declared.explicit_collation = named.is_some() || spec.binary_collation;
    }
    set_kind(&mut column, spec, dialect)?;
    let can_compress = matches!(column.kind, ColumnType::Varchar { .. } | ColumnType::Blob { .. });
    column.is_compressed = spec.compressed && can_compress;
    if column.kind.is_number() {
        column.type_text += if spec.unsigned { " unsigned" } else { "" };
        column.type_text += if spec.zerofill { " zerofill" } else { "" };
    }
    Ok(column)
}

/// BINARY after a text type picks its character set's `_bin` collation, unless COLLATE names another.
fn with_binary_attribute(collation: &'static Collation, spec: &TypeSpec) -> &'static Collation {
    let applies = spec.binary_collation && spec.encoding.collation.is_none();
    applies.then(|| Collation::named(&format!("{}_bin", collation.charset.name))).flatten().unwrap_or(collation)
}

/// The column comes as a geometry, which the names that are left stay.
fn set_kind(column: &mut Column, spec: &TypeSpec, dialect: Dialect) -> Verdict {
    match spec.name {
        "json" | "vector" | "uuid" | "inet4" | "inet6" if dialect.is_mariadb() => {
            set_mariadb_type(column, spec, dialect.version)?;
        }
        _ if spec.is_integer() => set_integer(column, spec, dialect)?,
        "decimal" | "float" | "double" => set_fractional(column, spec, dialect)?,
        "time" | "datetime" | "timestamp" => set_temporal(column, spec, dialect)?,
        "enum" | "set" => set_members(column, spec)?,
        "date" => column.kind = ColumnType::Date,
        "json" => column.kind = ColumnType::Json,
        "year" => set_year(column, spec, dialect),
        "bit" => set_bit(column, spec.length.unwrap_or(1))?,
        "vector" => column.kind = ColumnType::Vector { bytes: vector_bytes(column, spec)? },
        "char" | "binary" => set_string(column, ColumnType::Char { bytes: 0 }, spec.length.unwrap_or(1))?,
        "varchar" | "varbinary" => set_varchar(column, spec.length.unwrap_or(0), dialect)?,
        name if name.ends_with("blob") || name.ends_with("text") => set_sized_blob(column, spec)?,
        "geomcollection" if dialect.version < 80000 || dialect.is_mariadb() => {
            column.type_text = "geometrycollection".into();
        }
        _ => {}
    }
    Ok(())
}

fn set_year(column: &mut Column, spec: &TypeSpec, dialect: Dialect) {
    let has_two_digits = spec.length == Some(2) && (dialect.version < 50705 || dialect.is_mariadb());
    if shows_widths(dialect) {
        column.type_text += if has_two_digits { "(2)" } else { "(4)" };
    }
    (column.kind, column.unsigned) = (ColumnType::Year, true);
}

fn set_bit(column: &mut Column, bits: u32) -> Verdict {
    if !(1..=64).contains(&bits) {
        refuse!("BIT has 1 to 64 bits");
    }
    (column.kind, column.type_text) = (ColumnType::Bit { bits: bits as u8 }, format!("bit({bits})"));
    Ok(())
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
