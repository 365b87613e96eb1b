//! The records of consecutive blocks, joined, and read as mini-transactions.

use std::ops::ControlFlow;

use super::block::{BLOCK_SIZE, Block, LOG_BLOCK_CHECKSUM, LOG_BLOCK_HDR_SIZE};
use super::record::{Body, Record, Unread};

const RECORD_BYTES_PER_BLOCK: usize = LOG_BLOCK_CHECKSUM - LOG_BLOCK_HDR_SIZE;

pub(crate) struct Stream {
    bytes: Vec<u8>,
    /// The LSN of the first block.
    base: u64,
    /// The first group of each block that has one. The bytes before them all are the end of an earlier group.
    first_groups: Vec<usize>,
}

/// A whole mini-transaction.
pub(crate) struct Group<'s, 'a> {
    pub end_lsn: u64,
    /// Each record, after its position in the stream.
    pub records: &'s [(usize, Record<'a>)],
}

/// Where the whole groups end, and what is wrong with the bytes after them, if there are any.
pub(crate) struct Ending {
    pub lsn: u64,
    pub rest: Option<Unread>,
}

impl Stream {
    pub fn new(first_block_lsn: u64) -> Self {
        Self { bytes: Vec::new(), base: first_block_lsn, first_groups: Vec::new() }
    }

    /// Adds the next block. The one before must have been full.
    pub fn push(&mut self, block: Block<'_>) {
        self.first_groups.extend(block.first_group().map(|at| self.bytes.len() + at));
        self.bytes.extend_from_slice(block.records());
    }

    pub fn lsn_at(&self, position: usize) -> u64 {
        let (blocks, within) = (position / RECORD_BYTES_PER_BLOCK, position % RECORD_BYTES_PER_BLOCK);
        self.base + (blocks * BLOCK_SIZE + LOG_BLOCK_HDR_SIZE + within) as u64
    }

    #[inline]
    pub fn record_at(&self, position: usize) -> Result<Record<'_>, Unread> {
        Record::parse(self.bytes.get(position..).unwrap_or_default())
    }

    /// Whether one group ends and the next starts at this LSN. `None` before the first group and after the last.
    pub fn is_between_groups(&self, lsn: u64) -> Option<bool> {
        let earlier = self.first_groups.partition_point(|at| self.lsn_at(*at) <= lsn);
        let (mut at, mut records) = (self.first_groups[earlier.checked_sub(1)?], Vec::new());
        while self.lsn_at(at) < lsn {
            at = self.read_group(at, &mut records).ok()?;
        }
        Some(self.lsn_at(at) == lsn)
    }

    /// Gives each whole group in order. One that is not whole is never shown, not even in part.
    pub fn each_group<'a>(&'a self, mut each: impl FnMut(Group<'_, 'a>) -> ControlFlow<()>) -> Ending {
        let mut start = self.first_groups.first().copied().unwrap_or(self.bytes.len());
        let mut records = Vec::new();
        while start < self.bytes.len() {
            let start_lsn = self.lsn_at(start);
            start = match self.read_group(start, &mut records) {
                Ok(end) => end,
                Err(unread) => return Ending { lsn: start_lsn, rest: Some(unread) },
            };
            if each(Group { end_lsn: self.lsn_at(start), records: &records }).is_break() {
                break;
            }
        }
        Ending { lsn: self.lsn_at(start), rest: None }
    }

    /// Returns the position after the group.
    fn read_group<'a>(&'a self, mut at: usize, records: &mut Vec<(usize, Record<'a>)>) -> Result<usize, Unread> {
        records.clear();
        loop {
            let record = self.record_at(at)?;
            if record.is_single && !records.is_empty() {
                return Err(Unread::Malformed);
            }
            if matches!(record.body, Body::GroupEnd) {
                return Ok(at + record.size);
            }
            records.push((at, record));
            at += record.size;
            if record.is_single {
                return Ok(at);
            }
        }
    }
}
