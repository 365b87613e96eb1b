//! The state that a stored page is in.

use crate::format::page::checksum::Algorithm;
use crate::support::finding::{Finding, Kind};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Integrity {
    Sound(Algorithm),
    /// All zeros: never written, or wiped.
    Blank,
    /// Past the end of the file.
    Missing,
    Torn,
    BadChecksum,
    /// Sound, but it says that it is another page.
    Misplaced(u32),
    /// Sound, but it says that it belongs to another space.
    Foreign(u32),
    /// Its compressed form does not inflate to a page.
    BadCompression,
    /// Encrypted, with no key that opens it.
    Locked,
    /// Sound in the file, but it cannot be brought up to date.
    Unrecovered,
}

impl Integrity {
    pub fn is_sound(self) -> bool {
        matches!(self, Self::Sound(_))
    }

    /// What is wrong with a page that should be in use.
    pub fn finding(self, number: u32) -> Option<Finding> {
        Some(match self {
            Self::Sound(_) => return None,
            Self::Blank => Kind::Zeroed.at(number, "the page is all zeros"),
            Self::Missing => Kind::Truncated.at(number, "the page is missing from the file"),
            Self::Torn => Kind::Torn.at(number, "the page is torn or overwritten: its header and trailer disagree"),
            Self::BadChecksum => Kind::Checksum.at(number, "the page fails its checksum"),
            Self::Misplaced(other) => Kind::PageNumber.at(number, format!("the page says that it is page {other}")),
            Self::Foreign(space) => Kind::SpaceId.at(number, format!("the page belongs to another space, {space}")),
            Self::BadCompression => Kind::Compression.at(number, "the page does not decompress"),
            Self::Unrecovered => Kind::Redo.at(number, "the redo log holds a change that does not fit the page"),
            Self::Locked => Kind::Checksum.at(number, "the page is marked as encrypted, and no key at hand opens it"),
        })
    }
}
