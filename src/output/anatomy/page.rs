//! A page's headers and trailer as named runs of bytes.

use super::{Part, part};
use crate::format::page::fsp::*;
use crate::format::page::index::*;
use crate::format::page::*;
use crate::output::style::DIM;

/// For callers that only say whether the page has a trailer.
impl From<bool> for PageSize {
    fn from(has_trailer: bool) -> Self {
        Self { zip: !has_trailer, ..Self::plain(0) }
    }
}

/// The fields of a page's headers and trailer.
pub(crate) fn page_parts(page: Page<'_>, size: impl Into<PageSize>) -> Vec<Part> {
    let size: PageSize = size.into();
    let number = |at: usize, size: usize| page.u64(at) >> (64 - 8 * size);
    let plain = |name: &str, at: usize, size: usize| part(at..at + size, name, DIM, number(at, size));
    let said = |name: &str, at: usize, size: usize, value: String| Part { value, ..plain(name, at, size) };
    let in_hex = |name: &str, at: usize| said(name, at, 4, format!("{:#010x}", page.u32(at)));
    let link = |name: &str, at: usize| said(name, at, 4, page.link(at).map_or("none".into(), |to| to.to_string()));
    let segment = |name: &str, at: usize| match page.u16(at + 8) {
        0 => said(name, at, 8, "none".into()),
        offset => said(name, at, 8, format!("inode at page {}, offset {offset}", page.u32(at + 4))),
    };
    let ten_bytes = |part: Part| Part { range: part.range.start..part.range.start + 10, ..part };
    let (is_first, page_type) = (page.number() == 0, page.page_type());
    let type_name = if page.is_instant_root() { Some("INSTANT") } else { types::name(page_type) };
    let mut parts = vec![
        in_hex(
            if size.full_crc32 { "FIL_PAGE_FCRC32_KEY_VERSION" } else { "FIL_PAGE_SPACE_OR_CHKSUM" },
            FIL_PAGE_CHECKSUM,
        ),
        plain("FIL_PAGE_OFFSET", FIL_PAGE_OFFSET, 4),
        link(if is_first { "FIL_PAGE_SRV_VERSION" } else { "FIL_PAGE_PREV" }, FIL_PAGE_PREV),
        link(if is_first { "FIL_PAGE_SPACE_VERSION" } else { "FIL_PAGE_NEXT" }, FIL_PAGE_NEXT),
        plain("FIL_PAGE_LSN", FIL_PAGE_LSN, 8),
        said("FIL_PAGE_TYPE", FIL_PAGE_TYPE, 2, format!("{} ({page_type})", type_name.unwrap_or("unknown"))),
        plain("FIL_PAGE_FILE_FLUSH_LSN", FIL_PAGE_FILE_FLUSH_LSN, 8),
        plain("FIL_PAGE_SPACE_ID", FIL_PAGE_SPACE_ID, 4),
    ];
    if types::is_index(page.tree_type()) {
        let format = if page.style().compact { "COMPACT or later" } else { "REDUNDANT" };
        parts.extend([
            plain("PAGE_N_DIR_SLOTS", PAGE_N_DIR_SLOTS, 2),
            plain("PAGE_HEAP_TOP", PAGE_HEAP_TOP, 2),
            said("PAGE_N_HEAP", PAGE_N_HEAP, 2, format!("{}, {format}", page.heap_count())),
            plain("PAGE_FREE", PAGE_FREE, 2),
            plain("PAGE_GARBAGE", PAGE_GARBAGE, 2),
            plain("PAGE_LAST_INSERT", PAGE_LAST_INSERT, 2),
            match page.u16(PAGE_DIRECTION) {
                both if page.is_instant_root() => said(
                    "PAGE_INSTANT",
                    PAGE_DIRECTION,
                    2,
                    format!("{} core fields, direction {}", both >> 3, both & 7),
                ),
                _ => plain("PAGE_DIRECTION", PAGE_DIRECTION, 2),
            },
            plain("PAGE_N_DIRECTION", PAGE_N_DIRECTION, 2),
            plain("PAGE_N_RECS", PAGE_N_RECS, 2),
            // MariaDB keeps the table's AUTO_INCREMENT counter here, in the root.
            Part { is_data: page.is_root(), ..plain("PAGE_MAX_TRX_ID", PAGE_MAX_TRX_ID, 8) },
            plain("PAGE_LEVEL", PAGE_LEVEL, 2),
            plain("PAGE_INDEX_ID", PAGE_INDEX_ID, 8),
            ten_bytes(segment("PAGE_BTR_SEG_LEAF", PAGE_BTR_SEG_LEAF)),
            ten_bytes(segment("PAGE_BTR_SEG_TOP", PAGE_BTR_SEG_TOP)),
        ]);
    } else if page_type == types::FSP_HDR {
        parts.extend([
            plain("FSP_SPACE_ID", FSP_SPACE_ID, 4),
            plain("FSP_SIZE", FSP_SIZE, 4),
            plain("FSP_FREE_LIMIT", FSP_FREE_LIMIT, 4),
            in_hex("FSP_SPACE_FLAGS", FSP_SPACE_FLAGS),
        ]);
    }
    if let Some(trailer) = page.0.len().checked_sub(FIL_PAGE_DATA_END).filter(|_| !size.zip) {
        parts.extend(match size.full_crc32 {
            true => [plain("trailer LSN", trailer, 4), in_hex("trailer checksum", trailer + 4)],
            false => [in_hex("trailer checksum", trailer), plain("trailer LSN", trailer + 4, 4)],
        });
    }
    parts
}

/// An index page's directory, which lists every few records for a binary search.
pub(crate) fn directory_part(page: Page<'_>) -> Option<Part> {
    let range = page.directory_start()..page.0.len().checked_sub(FIL_PAGE_DATA_END)?;
    let is_in_place = types::is_index(page.tree_type()) && (page.heap_top()..range.end).contains(&range.start);
    is_in_place.then(|| part(range.clone(), "page directory", DIM, format!("{} slots", range.len() / 2)))
}
