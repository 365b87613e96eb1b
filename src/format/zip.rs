//! An index page of ROW_FORMAT=COMPRESSED.
