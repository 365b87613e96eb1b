//! A record's state, read from its header: which of the layout's shapes it has.

use super::layout::{FIRST_COUNT, FIRST_VERSION, METADATA, NODE_POINTER, PLAIN};
use super::{Core, Layout, Misfit, Place, Record, Span, mariadb};
use crate::format::page::index::*;
use crate::model::schema::Origin;

impl Layout {
    /// The record's shape, and how many bytes its version or field count takes before the fixed header.
    #[inline(always)]
    pub(super) fn state(&self, heap: &[u8], header_start: usize, header: Header) -> Result<(u16, usize), Misfit> {
        let before = |back: usize| heap.get(header_start.wrapping_sub(back)).copied().ok_or(Misfit::OutsideHeap);
        if let Some(core) = self.core {
            return self.mariadb_state(core, heap, header_start, header);
        }
        if self.compact && header.detail != 0 {
            return Err(Misfit::Status);
        }
        match (header.info & REC_INFO_VERSION_FLAG != 0, self.compact && header.info & REC_INFO_INSTANT_FLAG != 0) {
            (false, false) if self.compact || usize::from(header.detail >> 1) == self.plain_len => Ok((PLAIN, 0)),
            (false, false) => Ok((self.counted((header.detail >> 1).into())?, 0)),
            (true, false) => match before(1)? {
                version if version <= self.newest_version => Ok((FIRST_VERSION + u16::from(version), 1)),
                version => Err(Misfit::Version(version)),
            },
            (false, true) => match before(1)? {
                count @ ..0x80 => Ok((self.counted(count.into())?, 1)),
                high => Ok((self.counted(u16::from_be_bytes([high & 0x7F, before(2)?]).into())?, 2)),
            },
            (true, true) => Err(Misfit::BothFlags),
        }
    }

    /// The same in a tree that MariaDB has altered instantly, where the status says that a count follows.
    fn mariadb_state(
        &self,
        core: Core,
        heap: &[u8],
        header_start: usize,
        header: Header,
    ) -> Result<(u16, usize), Misfit> {
        if header.info & (REC_INFO_VERSION_FLAG | REC_INFO_INSTANT_FLAG) != 0 {
            return Err(Misfit::Status);
        }
        let (count, marker) = match header.detail {
            detail if !self.compact => (usize::from(detail >> 1), 0),
            0 => (core.fields, 0),
            REC_STATUS_INSTANT => {
                let (beyond, marker) = mariadb::fields_beyond_core(heap, header_start).ok_or(Misfit::OutsideHeap)?;
                (core.fields + beyond, marker)
            }
            _ => return Err(Misfit::Status),
        };
        match header.info & REC_INFO_MIN_REC_FLAG != 0 {
            true if count == self.shape(METADATA).fields.len() => Ok((METADATA, marker)),
            true => Err(Misfit::FieldCount(count.saturating_sub(core.has_map.into()) as u16)),
            false if count == core.fields => Ok((PLAIN, marker)),
            false => Ok((self.counted(count)?, marker)),
        }
    }

    /// The shape of the records that store so many fields.
    fn counted(&self, count: usize) -> Result<u16, Misfit> {
        match (self.plain_len..=self.unversioned_len).contains(&count) {
            true => Ok(FIRST_COUNT + count as u16),
            false => Err(Misfit::FieldCount(count as u16)),
        }
    }

    /// Splits the record at `origin`, which must end within `heap`. Returns it with its count of fields.
    #[inline(always)]
    pub(super) fn split(
        &self,
        heap: &[u8],
        (origin, header): (usize, Header),
        is_leaf: bool,
        spans: &mut [Span],
    ) -> Result<(Record, usize), Misfit> {
        let header_start = origin.wrapping_sub(if self.compact { 5 } else { 6 });
        let (number, marker) = if is_leaf { self.state(heap, header_start, header)? } else { (NODE_POINTER, 0) };
        let shape = self.shape(number);
        let lengths_end = header_start.wrapping_sub(marker);
        let (start, end, has_off_page) = if self.compact {
            if !is_leaf && header.detail != REC_STATUS_NODE_PTR {
                return Err(Misfit::Status);
            }
            shape.split(heap, origin, lengths_end, spans)?
        } else {
            if usize::from(header.detail >> 1) != shape.fields.len() {
                return Err(Misfit::FieldCount(header.detail >> 1));
            }
            shape.split_redundant(heap, origin, (lengths_end, 2 - usize::from(header.detail & 1)), spans)?
        };
        let (origin, start, end, info) = (origin as u16, start as u16, end as u16, header.info);
        let record = Record {
            origin,
            start,
            end,
            shape: number,
            info,
            place: Place::Live,
            unverified: false,
            has_off_page,
            first_span: 0,
        };
        Ok((record, shape.fields.len()))
    }

    /// The misfit in words.
    #[cold]
    pub(super) fn explain(&self, misfit: Misfit, header: Header) -> String {
        let flagged = header.info & (REC_INFO_VERSION_FLAG | REC_INFO_INSTANT_FLAG) != 0;
        match misfit {
            Misfit::Version(_) | Misfit::FieldCount(_) if flagged && self.table.origin != Origin::Sdi => {
                "the record was written after an instant ADD or DROP COLUMN, and only a dictionary JSON can \
                 describe that history, not a CREATE TABLE or .frm"
                    .into()
            }
            Misfit::Status if header.detail == REC_STATUS_INSTANT && self.core.is_none() => {
                "the record was written after an instant ALTER in MariaDB, and the record that describes it was not found"
                    .into()
            }
            Misfit::Status => "the record's header gives a kind that does not belong on this level".into(),
            Misfit::BothFlags => "the record has both the version flag and the instant flag".into(),
            Misfit::Version(version) => {
                format!("the record has row version {version}, and the definition's newest is {}", self.newest_version)
            }
            Misfit::FieldCount(count) => {
                format!("the record has {count} fields, and the definition gives {}", self.unversioned_len)
            }
            Misfit::Length(column) => {
                let name = self.table.columns[usize::from(column)].original_name();
                format!("the record gives column `{name}` a length or NULL that its type cannot have")
            }
            Misfit::OutsideHeap => "the record's fields run outside the page's heap".into(),
        }
    }
}
