//! A column's default, from the bytes that MySQL's own row format gives it.
//!
//! That format differs from InnoDB's: integers are little-endian with no flipped sign bit, and a VARCHAR
//! comes after its length.

use super::Dialect;
use super::literal::{quoted_text, string_literal};
use crate::model::charset::Charset;
use crate::model::schema::{Column, ColumnDefault, ColumnType};
use crate::model::value::text_of;
use crate::support::error::{Error, Result};

/// The constant at the start of `row`. `members` are those of an ENUM or SET, in the column's character set.
pub(crate) fn default_from_row(
    column: &Column,
    members: &[Vec<u8>],
    row: &[u8],
    dialect: Dialect,
) -> Result<ColumnDefault> {
    let charset = column.collation.charset;
    let damaged = || Error::new("its default is damaged");
    let whole = || row.get(..column.max_size()).ok_or_else(damaged);
    let little_endian = |bytes: &[u8]| bytes.iter().rfold(0, |number, byte| number << 8 | u64::from(*byte));
    let string_literal = |charset: &Charset, bytes: &[u8]| match bytes {
        [_, ..] if charset.is_binary() && dialect.is_recent_mariadb() => format!("x'{}'", hex::encode(bytes)),
        _ => string_literal(charset, bytes),
    };
    Ok(ColumnDefault::Sql(match column.kind {
        kind if kind.is_blob_like() => return Ok(ColumnDefault::Absent),
        ColumnType::Char { .. } => string_literal(charset, charset.trim_padding(whole()?)),
        ColumnType::Varchar { .. } => {
            let (length, rest) =
                row.split_at_checked(if column.max_size() < 256 { 1 } else { 2 }).ok_or_else(damaged)?;
            let value = rest.get(..little_endian(length) as usize).filter(|value| value.len() <= column.max_size());
            match value.ok_or_else(damaged)? {
                [0, plain @ ..] if column.is_compressed => string_literal(charset, plain),
                packed @ [_, ..] if column.is_compressed => quoted_text(&text_of(column, packed)?),
                plain => string_literal(charset, plain),
            }
        }
        ColumnType::Enum => match (little_endian(whole()?) as usize).checked_sub(1) {
            Some(position) => string_literal(charset, members.get(position).ok_or_else(damaged)?),
            None => quoted_text(""),
        },
        ColumnType::Set => {
            let bits = little_endian(whole()?);
            let chosen = members.iter().zip(0..64).filter(|(_, bit)| bits >> bit & 1 == 1);
            let mut comma = vec![0; charset.min_width.into()];
            comma[if charset.name == "utf16le" { 0 } else { usize::from(charset.min_width) - 1 }] = b',';
            string_literal(charset, &chosen.map(|(member, _)| &member[..]).collect::<Vec<_>>().join(&comma[..]))
        }
        ColumnType::Bit { .. } => {
            format!("b'{:b}'", whole()?.iter().fold(0, |number, byte| number << 8 | u64::from(*byte)))
        }
        ColumnType::Year if column.type_text == "year(2)" => format!("{:02}", little_endian(whole()?) % 100),
        ColumnType::Year if dialect.is_mariadb() => format!("{:0>4}", scalar_text(column, whole()?)?),
        kind if kind.is_number() && dialect.is_mariadb() => scalar_text(column, whole()?)?,
        _ => quoted_text(&scalar_text(column, whole()?)?),
    }))
}

fn scalar_text(column: &Column, row: &[u8]) -> Result<String> {
    use ColumnType::*;
    let is_signed = match column.kind {
        Integer { .. } => !column.unsigned,
        Date | OldTime | OldDateTime => true,
        OldTimestamp => false,
        Float { decimals: None } => return float_text(column, row),
        _ => return text_of(column, row),
    };
    let mut stored: Vec<u8> = row.iter().rev().copied().collect();
    if let (true, Some(first)) = (is_signed, stored.first_mut()) {
        *first ^= 0x80;
    }
    text_of(column, &stored)
}

/// The server prints a FLOAT as it would the DOUBLE made of its first six digits.
fn float_text(column: &Column, row: &[u8]) -> Result<String> {
    let number = row.try_into().map_or(f32::NAN, f32::from_le_bytes);
    let rounded: f64 = format!("{number:.5e}").parse().unwrap_or(f64::NAN);
    text_of(&Column { kind: ColumnType::Double { decimals: None }, ..column.clone() }, &rounded.to_le_bytes())
}
