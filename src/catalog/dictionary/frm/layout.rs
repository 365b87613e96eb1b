//! Where a `.frm` keeps each thing (`open_binary_frm` and `create_frm` in MySQL 5.7's `sql/table.cc`).
//!
//! A place is an offset and a size in bytes.

pub(super) type Place = (usize, usize);

/// The first 64 bytes of the file.
pub(super) mod header {
    use super::Place;

    pub const SIZE: usize = 64;
    pub const FRM_VERSION: Place = (2, 1);
    pub const ENGINE: Place = (3, 1);
    /// The length of what lies between the header and the offset of the form.
    pub const FORM_NAMES_LENGTH: Place = (4, 2);
    pub const KEYS_OFFSET: Place = (6, 2);
    /// 0xFFFF where only `LONG_KEYS_LENGTH` can hold it.
    pub const KEYS_LENGTH: Place = (14, 2);
    pub const RECORD_LENGTH: Place = (16, 2);
    pub const MAX_ROWS: Place = (18, 4);
    pub const MIN_ROWS: Place = (22, 4);
    pub const CREATE_OPTIONS: Place = (30, 2);
    /// 5 from MySQL 5.0 on.
    pub const GENERATION: Place = (33, 1);
    pub const AVG_ROW_LENGTH: Place = (34, 4);
    pub const COLLATION_LOW: Place = (38, 1);
    /// On MariaDB, two bits each for TRANSACTIONAL, PAGE_CHECKSUM and SEQUENCE: 0 unset, 1 off, 2 on.
    pub const CHOICES: Place = (39, 1);
    pub const ROW_TYPE: Place = (40, 1);
    pub const COLLATION_HIGH: Place = (41, 1);
    pub const STATS_SAMPLE_PAGES: Place = (42, 2);
    pub const STATS_AUTO_RECALC: Place = (44, 1);
    pub const LONG_KEYS_LENGTH: Place = (47, 4);
    pub const MYSQL_VERSION: Place = (51, 4);
    pub const EXTRA_LENGTH: Place = (55, 4);
    pub const PARTITION_ENGINE: Place = (61, 1);
    pub const KEY_BLOCK_SIZE: Place = (62, 2);
}

/// The bits of `header::CREATE_OPTIONS`.
pub(super) mod option {
    pub const PACK_RECORD: usize = 1;
    pub const PACK_KEYS: usize = 2;
    pub const CHECKSUM: usize = 32;
    pub const DELAY_KEY_WRITE: usize = 64;
    pub const NO_PACK_KEYS: usize = 128;
    pub const STATS_PERSISTENT: usize = 4096;
    pub const NO_STATS_PERSISTENT: usize = 8192;
    /// MariaDB 5 ends the extra section with the engine's options.
    pub const TEXT_OPTIONS: usize = 16384;
}

/// The form, which heads the columns.
pub(super) mod form {
    use super::Place;

    pub const SIZE: usize = 288;
    /// The table's comment follows. 255 sends the reader to the extra section for it.
    pub const COMMENT_LENGTH: Place = (46, 1);
    pub const COLUMN_COUNT: Place = (258, 2);
    pub const SCREENS_LENGTH: Place = (260, 2);
    pub const NAMES_LENGTH: Place = (268, 2);
    pub const MEMBER_LIST_COUNT: Place = (270, 2);
    pub const MEMBER_LISTS_LENGTH: Place = (274, 2);
    pub const COMMENTS_LENGTH: Place = (284, 2);
    pub const EXPRESSIONS_LENGTH: Place = (286, 2);
}

/// One column's entry.
pub(super) mod field {
    use super::Place;

    pub const SIZE: usize = 17;
    pub const WIDTH: Place = (3, 2);
    /// In the record of defaults, counting from 1.
    pub const POSITION: Place = (5, 3);
    pub const FLAGS: Place = (8, 2);
    /// `Field::utype`, with 0x80 for a generated column.
    pub const AUTOMATIC: Place = (10, 1);
    pub const COLLATION_HIGH: Place = (11, 1);
    /// Counts from 1.
    pub const MEMBER_LIST: Place = (12, 1);
    pub const TYPE: Place = (13, 1);
    /// For a geometry column, its shape.
    pub const COLLATION_LOW: Place = (14, 1);
    pub const COMMENT_LENGTH: Place = (15, 2);
}
