//! The keys of a `.frm`.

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

/// `extra` is at the names of the FULLTEXT parsers, and is moved past them.
pub(super) fn indexes(mut keys: Reader, columns: &[Column], extra: &mut Reader) -> Result<Vec<Index>> {
    let count = match (keys.number(1)?, keys.number(1)?) {
        (low @ 0x80.., high) => high << 7 | (low & 0x7F),
        (count, _) => count,
    };
    keys.bytes(4)?;
    let mut indexes = (0..count).map(|_| index(&mut keys, columns)).collect::<Result<Vec<_>>>()?;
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
fn index(keys: &mut Reader, columns: &[Column]) -> Result<(Index, usize)> {
    let flags = keys.number(2)?;
    let _key_length = keys.number(2)?;
    let part_count = keys.byte()?;
    let algorithm = match keys.byte()? {
        1 => Some("BTREE".to_owned()),
        3 => Some("HASH".to_owned()),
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
    let parts = (0..part_count).map(|_| key_part(keys, kind, columns)).collect::<Result<_>>()?;
    Ok((Index { kind, parts, algorithm, key_block_size, ..Index::default() }, flags))
}

fn key_part(keys: &mut Reader, kind: IndexKind, columns: &[Column]) -> Result<KeyPart> {
    let number = keys.number(2)? & FIELD_NR_MASK;
    let Some(column) = number.checked_sub(1).filter(|column| *column < columns.len()) else {
        bail!("a key names column {number} of {}", columns.len());
    };
    let _offset_flags_and_type = keys.bytes(5)?;
    let prefix_bytes = key_prefix(&columns[column], kind, keys.number(2)? as u32)?;
    // Before 8.0 the server takes DESC and ignores it.
    Ok(KeyPart { column, prefix_bytes, descending: false })
}
