//! Something wrong that does not stop the work.

use crate::support::error::Error;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Kind {
    Checksum,
    Torn,
    Zeroed,
    Truncated,
    PageNumber,
    SpaceId,
    Compression,
    Link,
    Level,
    Tree,
    RecordChain,
    Directory,
    Record,
    OffPage,
    Dictionary,
    Unreadable,
    RowVersions,
    DroppedData,
    Redo,
    Undo,
    /// Keys that are not in the order of their index.
    Order,
    /// A secondary index that disagrees with its table.
    Index,
    /// A file that should be there.
    Missing,
    /// Another copy of a table's file.
    Copy,
    /// A page that is older than the log says it should be.
    Stale,
    /// Bytes before or after a tablespace in its file.
    Padding,
}

impl Kind {
    /// The name that `check` prints, which scripts match on.
    pub fn name(self) -> &'static str {
        match self {
            Self::Checksum => "checksum",
            Self::Torn => "torn",
            Self::Zeroed => "zeroed",
            Self::Truncated => "truncated",
            Self::PageNumber => "page_number",
            Self::SpaceId => "space_id",
            Self::Compression => "compression",
            Self::Link => "link",
            Self::Level => "level",
            Self::Tree => "tree",
            Self::RecordChain => "record_chain",
            Self::Directory => "directory",
            Self::Record => "record",
            Self::OffPage => "off_page",
            Self::Dictionary => "dictionary",
            Self::Unreadable => "unreadable",
            Self::RowVersions => "row_versions",
            Self::DroppedData => "dropped_data",
            Self::Redo => "redo",
            Self::Undo => "undo",
            Self::Order => "order",
            Self::Index => "index",
            Self::Missing => "missing",
            Self::Copy => "copy",
            Self::Stale => "stale",
            Self::Padding => "padding",
        }
    }

    #[cold]
    pub fn at(self, page: u32, cause: impl Into<String>) -> Finding {
        self.with(Error::new(cause).at_page(page))
    }

    pub fn with(self, error: Error) -> Finding {
        Finding { kind: self, error }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Finding {
    pub kind: Kind,
    pub error: Error,
}

impl Finding {
    pub fn map(self, change: impl FnOnce(Error) -> Error) -> Self {
        Self { kind: self.kind, error: change(self.error) }
    }
}

impl From<Finding> for Error {
    fn from(finding: Finding) -> Self {
        finding.error
    }
}
