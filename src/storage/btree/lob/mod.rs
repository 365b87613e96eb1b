//! Off-page values: the chains of BLOB pages, and the indexed LOBs of MySQL 8.0 (include/lob0*.h).

mod compressed;
mod plain;
mod reader;
mod reference;

pub(crate) use reference::Reference;

use crate::format::page::types;
use crate::storage::tablespace::Tablespace;
use crate::support::error::{Error, Result, bail};
use reader::Reader;

/// The most that zlib shrinks anything.
const GREATEST_RATIO: u64 = 1100;

/// Replaces `out` with the whole value of an off-page field.
pub(crate) fn read_off_page(space: &Tablespace, field: &[u8], out: &mut Vec<u8>) -> Result<()> {
    let (inline, reference) = Reference::split(field);
    check_reference(space, reference)?;
    out.clear();
    let end = inline.len().saturating_add(reference.len);
    let too_large = |_| Error::new(format!("its {} bytes do not fit in memory", reference.len));
    out.try_reserve_exact(end).map_err(too_large)?;
    out.extend(inline);

    let reader = Reader::new(space, reference);
    let first = reader.page(reference.page, None)?;
    // Old servers left any bytes in the type of such a page, so in their two row formats the server ignores it.
    let flags = space.header.map(|header| header.flags).filter(|flags| !space.size.zip && !flags.has_atomic_blobs());
    match first.page().page_type() {
        types::LOB_FIRST if flags.is_none_or(|flags| flags.has_sdi()) => {
            plain::indexed(&reader, first.page(), Reference::patches(field), end, out)?
        }
        _ if flags.is_some() => plain::chain(&reader, None, end, out)?,
        types::ZLOB_FIRST => compressed::indexed(&reader, first.page(), end, out)?,
        types::ZBLOB | types::SDI_ZBLOB => compressed::chain(&reader, end, out)?,
        page_type @ (types::BLOB | types::SDI_BLOB | types::ALLOCATED) => {
            plain::chain(&reader, Some(&[page_type, types::ALLOCATED, types::BLOB]), end, out)?
        }
        _ => bail!("page {} is not the start of an off-page value", reference.page),
    }
    if out.len() != end {
        bail!("its pages hold {} of {} bytes", out.len() - inline.len(), reference.len);
    }
    Ok(())
}

/// What can be told without reading the value's pages.
pub(super) fn check_reference(space: &Tablespace, reference: Reference) -> Result<()> {
    if reference.is_empty() {
        bail!("its reference is empty: the value was freed, or not yet written");
    }
    if reference.len as u64 > space.byte_count() * if space.size.zip { GREATEST_RATIO } else { 1 } {
        bail!("its reference gives a length of {}, more than the file can hold", reference.len);
    }
    if reference.space_id != space.id {
        bail!("its reference names another space, {}", reference.space_id);
    }
    if space.is_free(reference.page) == Some(true) {
        bail!("its first page, {}, is free", reference.page);
    }
    Ok(())
}
