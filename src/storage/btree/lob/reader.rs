//! The pages and index entries of one off-page value.

use std::cell::Cell;

use super::reference::Reference;
use crate::format::page::{Page, types};
use crate::storage::tablespace::{PageBuf, Tablespace};
use crate::support::error::{Error, Result, bail};

pub(super) const LOB_PAGE_DATA: usize = 49;
const ENTRY_NEXT: usize = 6;
const ENTRY_VERSIONS: usize = 12;
pub(super) const ENTRY_PAGE: usize = 48;
/// In a list's base node, after its length.
const FLST_FIRST: usize = 4;

/// One value's reading. Every page and list entry spends from a budget, which ends any loop.
pub(super) struct Reader<'a> {
    space: &'a Tablespace,
    pub reference: Reference,
    budget: Cell<u64>,
}

impl<'a> Reader<'a> {
    pub fn new(space: &'a Tablespace, reference: Reference) -> Self {
        Self { space, reference, budget: (4 * space.page_total() + reference.len as u64 / 16384).into() }
    }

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

    /// Visits a LOB's index entries in order. A partial update replaces an entry and keeps the older ones
    /// in a list, so each is taken in the newest version that the reference can see. `visit` also gets the version
    /// in which that entry was replaced, if it was.
    pub fn each_entry(
        &self,
        first: Page<'_>,
        list: usize,
        version_at: usize,
        mut visit: impl FnMut(Page<'_>, Option<u32>) -> Result<()>,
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
            let version = |entry: &[u8]| Page(entry).u32(version_at);
            let is_hidden = |entry: &[u8]| version(entry) > self.reference.version;
            let (mut older, mut replaced_in) = (None, None);
            if is_hidden(&newest) {
                replaced_in = Some(version(&newest));
                older = entry_at(Page(&newest), ENTRY_VERSIONS + FLST_FIRST)?;
                while let Some(entry) = older.take_if(|entry| is_hidden(entry)) {
                    replaced_in = Some(version(&entry));
                    older = entry_at(Page(&entry), ENTRY_NEXT)?;
                }
                if older.is_none() && self.reference.is_earlier {
                    bail!("purge has freed a part of its earlier form");
                }
            }
            visit(Page(older.as_ref().unwrap_or(&newest)), replaced_in)?;
            next = entry_at(Page(&newest), ENTRY_NEXT)?;
        }
        Ok(())
    }
}
