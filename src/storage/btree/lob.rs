//! Off-page values: the chains of BLOB pages, and the indexed LOBs of MySQL 8.0 (include/lob0*.h).

use super::zlob;
use crate::format::page::{FIL_PAGE_DATA, Page, types};
use crate::format::record::BTR_EXTERN_FIELD_REF_SIZE;
use crate::storage::tablespace::{PageBuf, Tablespace};
use crate::support::error::{Error, Result, bail};

const LOB_FIRST_INDEX_LIST: usize = 64;
const LOB_FIRST_DATA: usize = 696;
pub(super) const LOB_PAGE_DATA: usize = 49;
const ENTRY_NEXT: usize = 6;
const ENTRY_VERSIONS: usize = 12;
pub(super) const ENTRY_PAGE: usize = 48;
const ENTRY_DATA_LEN: usize = 52;
const ENTRY_LOB_VERSION: usize = 56;
/// In a list's base node, after its length.
const FLST_FIRST: usize = 4;

/// The 20 bytes that end an off-page field.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reference {
    space_id: u32,
    pub page: u32,
    /// An offset in the first page of a chain, or the version of an indexed LOB.
    pub(super) version: u32,
    pub len: usize,
}

impl Reference {
    /// The part of the value that is in the record, and the reference to the rest.
    pub fn split(field: &[u8]) -> (&[u8], Self) {
        let (inline, bytes) = field.split_at(field.len().saturating_sub(BTR_EXTERN_FIELD_REF_SIZE));
        let bytes = Page(bytes);
        (
            inline,
            Self { space_id: bytes.u32(0), page: bytes.u32(4), version: bytes.u32(8), len: bytes.u32(16) as usize },
        )
    }
}

/// One value's reading. Every page and list entry spends from a budget, which ends any loop.
pub(super) struct Reader<'a> {
    pub space: &'a Tablespace,
    pub reference: Reference,
    budget: std::cell::Cell<u64>,
}

/// Replaces `out` with the whole value of an off-page field.
pub(crate) fn read_off_page(space: &Tablespace, field: &[u8], out: &mut Vec<u8>) -> Result<()> {
    let (inline, reference) = Reference::split(field);
    let ratio = if space.size.zip { 1100 } else { 1 };
    if reference.len == 0 || reference.page == 0 {
        bail!("its reference is empty: the value was freed, or not yet written");
    }
    if reference.len as u64 > space.byte_count() * ratio {
        bail!("its reference gives a length of {}, more than the file can hold", reference.len);
    }
    if reference.space_id != space.id {
        bail!("its reference names another space, {}", reference.space_id);
    }
    if space.is_free(reference.page) == Some(true) {
        bail!("its first page, {}, is free", reference.page);
    }
    out.clear();
    let end = inline.len().saturating_add(reference.len);
    let too_large = |_| Error::new(format!("its {} bytes do not fit in memory", reference.len));
    out.try_reserve_exact(end).map_err(too_large)?;
    out.extend(inline);

    let reader = Reader { space, reference, budget: (4 * space.page_total() + reference.len as u64 / 16384).into() };
    let first = reader.page(reference.page, None)?;
    match first.page().page_type() {
        types::LOB_FIRST => reader.indexed(first.page(), end, out)?,
        types::ZLOB_FIRST => zlob::indexed(&reader, first.page(), end, out)?,
        types::ZBLOB | types::SDI_ZBLOB => zlob::chain(&reader, end, out)?,
        // MySQL 5.0 gave these pages no type.
        page_type @ (types::BLOB | types::SDI_BLOB | types::ALLOCATED) => reader.chain(page_type, end, out)?,
        _ => bail!("page {} is not the start of an off-page value", reference.page),
    }
    if out.len() != end {
        bail!("its pages hold {} of {} bytes", out.len() - inline.len(), reference.len);
    }
    Ok(())
}

fn append(part: Option<&[u8]>, end: usize, out: &mut Vec<u8>) -> Result<()> {
    let Some(part) = part.filter(|part| out.len() + part.len() <= end) else {
        bail!("its pages hold more bytes than its reference says");
    };
    out.extend(part);
    Ok(())
}

impl<'a> Reader<'a> {
    fn spend(&self) -> Result<()> {
        let left = self.budget.get().checked_sub(1).ok_or_else(|| Error::new("its pages link in a loop"))?;
        self.budget.set(left);
        Ok(())
    }

    pub fn page(&self, number: u32, allowed: Option<&[u16]>) -> Result<PageBuf<'a>> {
        self.spend()?;
        let page =
            self.space.page(number).map_err(|found| Error::new(format!("page {number}: {}", found.error.cause())))?;
        if allowed.is_some_and(|allowed| !allowed.contains(&page.page().page_type())) {
            bail!("page {number} is not part of an off-page value");
        }
        Ok(page)
    }

    fn chain(&self, page_type: u16, end: usize, out: &mut Vec<u8>) -> Result<()> {
        let mut next = Some(self.reference.page);
        while let Some(number) = next {
            let buffer = self.page(number, Some(&[page_type, types::ALLOCATED, types::BLOB]))?;
            let page = buffer.page();
            append(page.slice(FIL_PAGE_DATA + 8, page.u32(FIL_PAGE_DATA) as usize), end, out)?;
            next = page.link(FIL_PAGE_DATA + 4);
        }
        Ok(())
    }

    fn indexed(&self, first: Page<'_>, end: usize, out: &mut Vec<u8>) -> Result<()> {
        self.each_entry(first, LOB_FIRST_INDEX_LIST, ENTRY_LOB_VERSION, |entry| {
            let (number, len) = (entry.u32(ENTRY_PAGE), entry.u16(ENTRY_DATA_LEN).into());
            if number == self.reference.page {
                return append(first.slice(LOB_FIRST_DATA, len), end, out);
            }
            append(self.page(number, Some(&[types::LOB_DATA]))?.page().slice(LOB_PAGE_DATA, len), end, out)
        })
    }

    /// Visits a LOB's index entries in order. A partial update replaces an entry and keeps the older ones
    /// in a list, so each is taken in the newest version that the reference can see.
    pub fn each_entry(
        &self,
        first: Page<'_>,
        list: usize,
        version_at: usize,
        mut visit: impl FnMut(Page<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut held: Option<PageBuf<'_>> = None;
        let mut entry_at = |holder: Page<'_>, at: usize| -> Result<Option<Vec<u8>>> {
            let Some(number) = holder.link(at) else { return Ok(None) };
            self.spend()?;
            if number != self.reference.page && held.as_ref().is_none_or(|page| page.page().number() != number) {
                held = Some(self.page(number, Some(&[types::LOB_INDEX, types::ZLOB_INDEX]))?);
            }
            let page = held.as_ref().filter(|_| number != self.reference.page).map_or(first, PageBuf::page);
            let entry = page.slice(holder.u16(at + 4).into(), version_at + 4);
            entry.map(|entry| Some(entry.to_vec())).ok_or_else(|| Error::new("an index entry lies outside its page"))
        };
        let mut next = entry_at(first, list + FLST_FIRST)?;
        while let Some(newest) = next {
            let is_visible = |entry: &[u8]| Page(entry).u32(version_at) <= self.reference.version;
            let mut older = None;
            if !is_visible(&newest) {
                older = entry_at(Page(&newest), ENTRY_VERSIONS + FLST_FIRST)?;
                while let Some(entry) = older.take_if(|entry| !is_visible(entry)) {
                    older = entry_at(Page(&entry), ENTRY_NEXT)?;
                }
            }
            visit(Page(older.as_ref().unwrap_or(&newest)))?;
            next = entry_at(Page(&newest), ENTRY_NEXT)?;
        }
        Ok(())
    }
}
