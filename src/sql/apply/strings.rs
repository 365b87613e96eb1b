//! The types that have a character set: CHAR, VARCHAR, TEXT, ENUM and SET, and their binary kin.

use super::{Dialect, Verdict, refuse};
use crate::model::charset::Collation;
use crate::model::schema::{Column, ColumnType};
use crate::sql::ast::{Member, TypeSpec};
use crate::sql::ddl::{member_literal, quoted_text};

const BLOB_SIZES: [&str; 4] = ["tiny", "", "medium", "long"];
const MAX_VARCHAR_BYTES: u64 = 65_535;

/// Where `sql_mode` is not strict, one that is too long becomes a TEXT or BLOB.
pub(super) fn set_varchar(column: &mut Column, characters: u32, dialect: Dialect) -> Verdict {
    match set_string(column, ColumnType::Varchar { bytes: 0 }, characters) {
        Err(_) if !dialect.strict => set_string(column, ColumnType::Blob { length_bytes: 0 }, characters),
        verdict => verdict,
    }
}

/// TINYBLOB to LONGTEXT. One with a length is the smallest that holds so much.
pub(super) fn set_sized_blob(column: &mut Column, spec: &TypeSpec) -> Verdict {
    let size = BLOB_SIZES.iter().position(|size| *size == &spec.name[..spec.name.len() - 4]).unwrap_or(1);
    set_blob(column, size as u8 + 1);
    match spec.length.filter(|length| *length > 0) {
        Some(characters) => set_string(column, ColumnType::Blob { length_bytes: 0 }, characters),
        None => Ok(()),
    }
}

pub(super) fn set_members(column: &mut Column, spec: &TypeSpec) -> Verdict {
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
pub(super) fn set_string(column: &mut Column, like: ColumnType, characters: u32) -> Verdict {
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
