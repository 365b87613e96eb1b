//! The records of consecutive blocks, joined, and read as mini-transactions.

use std::ops::ControlFlow;

use super::block::{BLOCK_SIZE, Block, LOG_BLOCK_CHECKSUM, LOG_BLOCK_HDR_SIZE};
use super::record::{Body, Record, Unread};

const RECORD_BYTES_PER_BLOCK: usize = LOG_BLOCK_CHECKSUM - LOG_BLOCK_HDR_SIZE;

pub(crate) struct Stream {
    bytes: Vec<u8>,
    /// The LSN of the first block.
    base: u64,
    /// The first bytes may be the end of an earlier group.
    first_group: Option<usize>,
}

/// A whole mini-transaction.
pub(crate) struct Group<'s, 'a> {
    pub start_lsn: u64,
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
        Self { bytes: Vec::new(), base: first_block_lsn, first_group: None }
    }

    /// Adds the next block. The one before must have been full.
    pub fn push(&mut self, block: Block<'_>) {
        self.first_group = self.first_group.or(block.first_group().map(|at| self.bytes.len() + at));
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

    /// The LSN at which the group of the record at `position` ends.
    pub fn group_end(&self, position: usize) -> Option<u64> {
        self.read_group(position, &mut Vec::new()).ok().map(|end| self.lsn_at(end))
    }

    /// Gives each whole group in order. One that is not whole is never shown, not even in part.
    pub fn each_group<'a>(&'a self, mut each: impl FnMut(Group<'_, 'a>) -> ControlFlow<()>) -> Ending {
        let mut start = self.first_group.unwrap_or(self.bytes.len());
        let mut records = Vec::new();
        while start < self.bytes.len() {
            let start_lsn = self.lsn_at(start);
            start = match self.read_group(start, &mut records) {
                Ok(end) => end,
                Err(unread) => return Ending { lsn: start_lsn, rest: Some(unread) },
            };
            if each(Group { start_lsn, end_lsn: self.lsn_at(start), records: &records }).is_break() {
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
