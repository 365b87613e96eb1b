//! The values of FIL_PAGE_TYPE (include/fil0fil.h).

macro_rules! page_types {
    ($($name:ident = $number:literal,)*) => {
        $(pub(crate) const $name: u16 = $number;)*

        /// `None` for a number that no server uses.
        pub(crate) fn name(page_type: u16) -> Option<&'static str> {
            match page_type {
                $($name => Some(stringify!($name)),)*
                _ => None,
            }
        }
    };
}

page_types! {
    ALLOCATED = 0,
    UNDO_LOG = 2,
    INODE = 3,
    IBUF_FREE_LIST = 4,
    IBUF_BITMAP = 5,
    SYS = 6,
    TRX_SYS = 7,
    FSP_HDR = 8,
    XDES = 9,
    BLOB = 10,
    ZBLOB = 11,
    ZBLOB2 = 12,
    UNKNOWN = 13,
    COMPRESSED = 14,
    ENCRYPTED = 15,
    COMPRESSED_AND_ENCRYPTED = 16,
    ENCRYPTED_RTREE = 17,
    SDI_BLOB = 18,
    SDI_ZBLOB = 19,
    LEGACY_DBLWR = 20,
    RSEG_ARRAY = 21,
    LOB_INDEX = 22,
    LOB_DATA = 23,
    LOB_FIRST = 24,
    ZLOB_FIRST = 25,
    ZLOB_DATA = 26,
    ZLOB_INDEX = 27,
    ZLOB_FRAG = 28,
    ZLOB_FRAG_ENTRY = 29,
    SDI = 17853,
    RTREE = 17854,
    INDEX = 17855,
    PAGE_COMPRESSED = 34354,
    PAGE_COMPRESSED_ENCRYPTED = 37401,
}

/// Whether such a page holds records.
pub(crate) fn is_index(page_type: u16) -> bool {
    matches!(page_type, SDI | RTREE | INDEX)
}

/// Whether it holds part of an off-page value.
pub(crate) fn is_off_page(page_type: u16) -> bool {
    name(page_type).is_some_and(|name| name.contains("LOB"))
}

pub(crate) fn is_encrypted(page_type: u16) -> bool {
    matches!(page_type, ENCRYPTED | COMPRESSED_AND_ENCRYPTED | ENCRYPTED_RTREE)
}
