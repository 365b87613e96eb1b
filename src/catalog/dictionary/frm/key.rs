//! The keys of a `.frm`.

use super::Writer;
use super::reader::{Reader, text};
use crate::catalog::dictionary::json::types::key_prefix;
use crate::model::schema::{Column, Index, IndexKind, KeyPart};
use crate::support::error::{Result, bail};

/// The opposite of the server's HA_NOSAME, which is stored inverted.
const HAS_DUPLICATES: usize = 1;
const HA_FULLTEXT: usize = 128;
const HA_SPATIAL: usize = 1024;
const HA_USES_COMMENT: usize = 4096;
const HA_USES_PARSER: usize = 16384;
const FIELD_NR_MASK: usize = 16383;
const HA_REVERSE_SORT: u8 = 128;

// `ha_key_alg`. The last two are MariaDB's.
const BTREE: u8 = 1;
const HASH: u8 = 3;
const LONG_HASH: u8 = 5;
const VECTOR: u8 = 7;

/// `extra` is at the names of the FULLTEXT parsers, and is moved past them.
pub(super) fn indexes(mut keys: Reader, columns: &[Column], extra: &mut Reader, writer: Writer) -> Result<Vec<Index>> {
    let count = match (keys.number(1)?, keys.number(1)?) {
        (low @ 0x80.., high) => high << 7 | (low & 0x7F),
        (count, _) => count,
    };
    keys.bytes(4)?;
    let mut indexes = (0..count).map(|_| index(&mut keys, columns, writer)).collect::<Result<Vec<_>>>()?;
    let names = if count > 0 { keys.names()? } else { Vec::new() };
    if names.len() != count {
        return Err(keys.damaged());
    }
    for ((index, flags), name) in indexes.iter_mut().zip(names) {
        index.name = text(name);
        if index.kind == IndexKind::Unique && index.name == "PRIMARY" {
            index.kind = IndexKind::Primary;
        }
        if *flags & HA_USES_COMMENT != 0 {
            index.comment = text(keys.counted(2)?);
        }
        if *flags & HA_USES_PARSER != 0 {
            index.parser = Some(text(extra.terminated()?));
        }
    }
    Ok(indexes.into_iter().map(|(index, _)| index).collect())
}

/// An index without its name, and its flags.
fn index(keys: &mut Reader, columns: &[Column], writer: Writer) -> Result<(Index, usize)> {
    let flags = keys.number(2)?;
    let _key_length = keys.number(2)?;
    let part_count = keys.byte()?;
    let algorithm_code = keys.byte()?;
    let is_hashed = writer.is_mariadb() && algorithm_code == LONG_HASH;
    let algorithm = match algorithm_code {
        BTREE => Some("BTREE"),
        VECTOR if writer.is_mariadb() => Some(Index::VECTOR),
        code if code == HASH || is_hashed => Some("HASH"),
        _ => None,
    };
    let key_block_size = keys.number(2)? as u32;
    let kind = match flags {
        _ if flags & HAS_DUPLICATES == 0 => IndexKind::Unique,
        _ if flags & HA_FULLTEXT != 0 => IndexKind::Fulltext,
        _ if flags & HA_SPATIAL != 0 => IndexKind::Spatial,
        _ => IndexKind::Plain,
    };
    if part_count == 0 {
        bail!("a key has no columns");
    }
    let mut index = Index { kind, is_hashed, key_block_size, algorithm: algorithm.map(Into::into), ..Index::default() };
    index.parts = (0..part_count).map(|_| key_part(keys, &index, columns, writer)).collect::<Result<_>>()?;
    Ok((index, flags))
}

fn key_part(keys: &mut Reader, index: &Index, columns: &[Column], writer: Writer) -> Result<KeyPart> {
    let number = keys.number(2)? & FIELD_NR_MASK;
    let Some(column) = number.checked_sub(1).filter(|column| *column < columns.len()) else {
        bail!("a key names column {number} of {}", columns.len());
    };
    let (_offset, flags, _type, length) = (keys.number(2)?, keys.byte()?, keys.number(2)?, keys.number(2)?);
    let prefix_bytes = match length {
        0 if index.is_hashed => None,
        _ => key_prefix(&columns[column], index.kind, length as u32)?,
    };
    // MySQL before 8.0 takes DESC and ignores it, as MariaDB does before 10.8.
    let descending = writer.is_mariadb() && writer.version >= 100_800 && flags & HA_REVERSE_SORT != 0;
    Ok(KeyPart { column, prefix_bytes, descending })
}
