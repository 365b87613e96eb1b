//! What page 0 says of its space.

use crate::format::page::fsp::*;
use crate::format::page::{FIL_PAGE_PREV, Page};

#[derive(Debug, Clone, Copy)]
pub(crate) struct SpaceHeader {
    pub flags: Flags,
    pub pages: u32,
    /// Pages from here on were never used.
    pub free_limit: u32,
    pub sdi_root: Option<u32>,
    /// The server that made the file, from MySQL 8.0 on.
    pub server_version: Option<u32>,
}

impl SpaceHeader {
    pub fn read(first: Page<'_>, size: PageSize) -> Self {
        let flags = Flags(first.u32(FSP_SPACE_FLAGS));
        Self {
            flags,
            pages: first.u32(FSP_SIZE),
            free_limit: first.u32(FSP_FREE_LIMIT),
            sdi_root: first.link(size.sdi_root_offset()).filter(|root| flags.has_sdi() && *root != 0),
            server_version: Some(first.u32(FIL_PAGE_PREV)).filter(|version| (80000..1_000_000).contains(version)),
        }
    }
}
