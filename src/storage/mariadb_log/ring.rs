//! The log of MariaDB from 10.8: one ring of groups, with no blocks.
//!
//! A group ends in a byte that is 1 on the ring's first round and flips on each later one, then a nonce if the log is
//! encrypted, then a checksum. The log ends at the first group that fails either test.

use std::borrow::Cow;

use crc_fast::{CrcAlgorithm, Digest};

use super::cipher::Cipher;
use super::groups::{Groups, Stop};
use crate::format::mariadb_redo::file::{Checkpoint, Header, Sealed};
use crate::format::mariadb_redo::record::{self, LAST_END_MARK};
use crate::format::page::Page;
use crate::support::error::Result;

const START_OFFSET: usize = 12288;
const NONCE_SIZE: usize = 8;
const CHECKSUM_SIZE: usize = 4;
/// Twice what the server accepts.
const LARGEST_GROUP: usize = 2 << 20;
/// The server writes so much at a time at most, and fills the rest with what its buffer held before.
const WRITE_SIZE: u64 = 4096;
/// How far beyond its end the log is searched for more of itself.
const LOOK_AHEAD: usize = 2 << 20;
/// The sizes that are tried for a file that was cut short.
const SIZE_STEP: u64 = 1 << 20;
const LARGEST_FILE: u64 = 512 << 30;

#[derive(Clone, Copy)]
struct Ring<'a> {
    /// The file after its header, which is shorter than the capacity if the file was cut.
    bytes: &'a [u8],
    capacity: u64,
    header: &'a Header,
}

/// A group that passes its checksum.
struct Found<'a> {
    records: Cow<'a, [u8]>,
    nonce: u64,
    end_lsn: u64,
    is_of_this_round: bool,
}

impl<'a> Ring<'a> {
    fn offset(self, lsn: u64) -> u64 {
        (lsn - self.header.first_lsn) % self.capacity
    }

    /// The bytes from an LSN to the file's end.
    fn onward(self, lsn: u64) -> &'a [u8] {
        usize::try_from(self.offset(lsn)).ok().and_then(|offset| self.bytes.get(offset..)).unwrap_or_default()
    }

    /// What follows a group's records.
    fn tail_size(self) -> usize {
        1 + self.header.sealed.map_or(0, |_| NONCE_SIZE) + CHECKSUM_SIZE
    }

    /// The length of the records at the start of `bytes`, if their tail is there too.
    fn whole_len(self, bytes: &[u8]) -> Option<usize> {
        let bytes = bytes.get(..LARGEST_GROUP).unwrap_or(bytes);
        record::group_len(bytes).filter(|len| len + self.tail_size() <= bytes.len())
    }

    fn group(self, lsn: u64) -> Option<Found<'a>> {
        let onward = self.onward(lsn);
        if let Some(len) = self.whole_len(onward) {
            return self.verify(onward, len, lsn);
        }
        let wraps = onward.len() < LARGEST_GROUP && self.bytes.len() as u64 == self.capacity;
        let joined = wraps.then(|| [onward, self.bytes.get(..LARGEST_GROUP).unwrap_or(self.bytes)].concat())?;
        let found = self.verify(&joined, self.whole_len(&joined)?, lsn)?;
        Some(Found { records: found.records.into_owned().into(), ..found })
    }

    fn verify(self, bytes: &[u8], len: usize, lsn: u64) -> Option<Found<'_>> {
        let (records, tail) = bytes.get(..len + self.tail_size())?.split_at(len);
        let (nonce, stored) = tail[1..].split_last_chunk()?;
        let mut sum = Digest::new(CrcAlgorithm::Crc32Iscsi);
        sum.update(records);
        sum.update(nonce);
        let round = (lsn + len as u64 - self.header.first_lsn) / self.capacity;
        (len > 0 && sum.finalize() == u64::from(u32::from_be_bytes(*stored))).then(|| Found {
            records: records.into(),
            nonce: Page(nonce).u64(0),
            end_lsn: lsn + (len + tail.len()) as u64,
            is_of_this_round: u64::from(tail[0]) != round % 2,
        })
    }

    fn current(self, lsn: u64) -> Option<Found<'a>> {
        self.group(lsn).filter(|found| found.is_of_this_round)
    }

    /// The file's size decides where each LSN lies, and nothing records it. So for a file that was cut, this finds a
    /// size with which a group starts at the checkpoint.
    fn with_true_size(self, checkpoint: u64) -> Self {
        let len = self.capacity + START_OFFSET as u64;
        let sizes = (len / SIZE_STEP + 1..=LARGEST_FILE / SIZE_STEP).map(|steps| steps * SIZE_STEP);
        let capacities = sizes.map(|size| size - START_OFFSET as u64);
        let smaller = capacities.take_while(|capacity| *capacity <= checkpoint - self.header.first_lsn);
        let mut rings = std::iter::once(self).chain(smaller.map(|capacity| Self { capacity, ..self }));
        rings.find(|ring| ring.current(checkpoint).is_some()).unwrap_or(self)
    }

    /// Whether the first sound group beyond the log's seeming end is of this round too.
    fn goes_on(self, end: u64) -> bool {
        let from = end + WRITE_SIZE - self.offset(end) % WRITE_SIZE;
        let ahead = self.onward(from);
        let tail = self.tail_size();
        let may_start = |at: &usize| ahead[*at] > LAST_END_MARK && ahead[at - tail] <= LAST_END_MARK;
        let sound = |at: usize| self.verify(&ahead[at..], self.whole_len(&ahead[at..])?, from + at as u64);
        let window = &ahead[..ahead.len().min(LOOK_AHEAD)];
        !Page(window).is_blank()
            && (tail..window.len()).filter(may_start).find_map(sound).is_some_and(|found| found.is_of_this_round)
    }

    /// Whether the log runs into the file's end, and does not go on at its start.
    fn is_cut_at(self, log: &Groups) -> bool {
        let rest = self.onward(log.index.end);
        if rest.len() >= LARGEST_GROUP || self.whole_len(rest).is_some() || self.header.creator.starts_with("Backup") {
            return false;
        }
        // Bytes from an earlier round can seem to run off the end too, but they seldom make sense.
        let makes_sense = record::records(rest).all(|record| record.is_some_and(|record| record.change().is_some()));
        let has_odd_size = self.bytes.len() as u64 != self.capacity || !self.capacity.is_multiple_of(WRITE_SIZE);
        has_odd_size
            || (makes_sense
                && rest.len() < (64 << 10)
                && !(self.capacity + START_OFFSET as u64).is_multiple_of(SIZE_STEP))
    }
}

pub(super) fn read(file: &[u8], header: &Header, checkpoint: Checkpoint, cipher: Option<Cipher<'_>>) -> Result<Groups> {
    let mut log = Groups::new(checkpoint.lsn);
    let Some(bytes) = file.get(START_OFFSET..).filter(|bytes| !bytes.is_empty()) else {
        return Ok(log.ended(Some(Stop::Cut)));
    };
    let ring = Ring { bytes, capacity: bytes.len() as u64, header }.with_true_size(checkpoint.lsn);
    while let Some(found) = ring.current(log.index.end).filter(|found| found.end_lsn - checkpoint.lsn <= ring.capacity)
    {
        let is_about_pages = || record::frames(&found.records).any(|(_, framed)| framed.names_page());
        let plain = match (header.sealed, cipher) {
            (None, _) => found.records,
            (Some(Sealed::Groups), Some(cipher)) => cipher.decrypt_group(&found.records, found.nonce).into(),
            (_, Some(cipher)) => cipher.decrypt_payloads(&found.records, found.nonce).into(),
            (_, None) if is_about_pages() => return Ok(log.ended(Some(Stop::Malformed))),
            (_, None) => Cow::default(),
        };
        if let Err(stop) = log.push(&plain, log.index.end..found.end_lsn) {
            return Ok(log.ended(Some(stop)));
        }
    }
    let stop = match log.index.end {
        _ if ring.is_cut_at(&log) => Some(Stop::Cut),
        end if end <= checkpoint.place => Some(Stop::Unmarked),
        end => ring.goes_on(end).then_some(Stop::Garbled),
    };
    Ok(log.ended(stop))
}
