//! The types of redo record (include/mtr0types.h). Those of index pages come in three generations: for REDUNDANT,
//! for COMPACT, and from 8.0.29 for both.

/// Set in a record's type where it is a whole group.
pub(super) const SINGLE_REC_FLAG: u8 = 0x80;

macro_rules! record_types {
    ($($name:ident = $number:literal,)*) => {
        $(pub(super) const $name: u8 = $number;)*

        pub(super) fn name(record_type: u8) -> &'static str {
            match record_type {
                $($name => stringify!($name),)*
                _ => "UNKNOWN",
            }
        }
    };
}

record_types! {
    WRITE_1BYTE = 1,
    WRITE_2BYTES = 2,
    WRITE_4BYTES = 4,
    WRITE_8BYTES = 8,
    OLD_REC_INSERT = 9,
    OLD_REC_CLUST_DELETE_MARK = 10,
    REC_SEC_DELETE_MARK = 11,
    OLD_REC_UPDATE_IN_PLACE = 13,
    OLD_REC_DELETE = 14,
    OLD_LIST_END_DELETE = 15,
    OLD_LIST_START_DELETE = 16,
    OLD_LIST_END_COPY_CREATED = 17,
    OLD_PAGE_REORGANIZE = 18,
    PAGE_CREATE = 19,
    UNDO_INSERT = 20,
    UNDO_ERASE_END = 21,
    UNDO_INIT = 22,
    UNDO_HDR_DISCARD = 23,
    UNDO_HDR_REUSE = 24,
    UNDO_HDR_CREATE = 25,
    REC_MIN_MARK = 26,
    IBUF_BITMAP_INIT = 27,
    INIT_FILE_PAGE = 29,
    WRITE_STRING = 30,
    MULTI_REC_END = 31,
    DUMMY_RECORD = 32,
    FILE_CREATE = 33,
    FILE_RENAME = 34,
    FILE_DELETE = 35,
    COMP_REC_MIN_MARK = 36,
    COMP_PAGE_CREATE = 37,
    COMP_REC_INSERT = 38,
    COMP_REC_CLUST_DELETE_MARK = 39,
    COMP_REC_SEC_DELETE_MARK = 40,
    COMP_REC_UPDATE_IN_PLACE = 41,
    COMP_REC_DELETE = 42,
    COMP_LIST_END_DELETE = 43,
    COMP_LIST_START_DELETE = 44,
    COMP_LIST_END_COPY_CREATED = 45,
    COMP_PAGE_REORGANIZE = 46,
    FILE_CREATE2 = 47,
    ZIP_WRITE_NODE_PTR = 48,
    ZIP_WRITE_BLOB_PTR = 49,
    ZIP_WRITE_HEADER = 50,
    ZIP_PAGE_COMPRESS = 51,
    OLD_ZIP_PAGE_COMPRESS_NO_DATA = 52,
    OLD_ZIP_PAGE_REORGANIZE = 53,
    FILE_RENAME2 = 54,
    FILE_NAME = 55,
    CHECKPOINT = 56,
    PAGE_CREATE_RTREE = 57,
    COMP_PAGE_CREATE_RTREE = 58,
    INIT_FILE_PAGE2 = 59,
    TRUNCATE = 60,
    INDEX_LOAD = 61,
    TABLE_DYNAMIC_META = 62,
    PAGE_CREATE_SDI = 63,
    COMP_PAGE_CREATE_SDI = 64,
    FILE_EXTEND = 65,
    REC_INSERT = 67,
    REC_CLUST_DELETE_MARK = 68,
    REC_DELETE = 69,
    REC_UPDATE_IN_PLACE = 70,
    LIST_END_COPY_CREATED = 71,
    PAGE_REORGANIZE = 72,
    ZIP_PAGE_REORGANIZE = 73,
    ZIP_PAGE_COMPRESS_NO_DATA = 74,
    LIST_END_DELETE = 75,
    LIST_START_DELETE = 76,
}
