//! The log of MariaDB 10.5 to 10.7: a ring of 512-byte blocks like MySQL's, in which each group ends in a zero.

use std::path::Path;

use super::cipher::Cipher;
use super::groups::{Groups, Stop};
use crate::format::mariadb_redo::file::{Checkpoint, Header};
use crate::format::mariadb_redo::record;
use crate::format::page::Page;
use crate::format::redo::block::{BLOCK_SIZE, Block, LOG_BLOCK_HDR_SIZE, LOG_FILE_HDR_SIZE};
use crate::storage::tablespace::MappedFile;
use crate::support::error::{Error, Result};

const BLOCK: u64 = BLOCK_SIZE as u64;
/// A block's number stays readable when it is encrypted.
const NUMBER_SIZE: usize = 4;
const CHECKSUM_SIZE: usize = 4;
const KEY_VERSION_SIZE: usize = 4;
/// How many blocks after a gap are searched for more of the log.
const LOOK_AHEAD: u64 = 8192;
/// The size of the file is a multiple of this.
const SIZE_STEP: usize = 4096;
/// The type and size of the one record that 10.4 writes after the checkpoint of a clean stop.
const MLOG_CHECKPOINT: (u8, usize) = (56, 9);

struct Blocks<'a> {
    /// All of the file but its header.
    ring: &'a [u8],
    checkpoint: Checkpoint,
    /// Where in the ring the checkpoint's block lies.
    first: usize,
    cipher: Option<Cipher<'a>>,
}

impl<'a> Blocks<'a> {
    fn new(file: &'a [u8], offset: u64, checkpoint: Checkpoint, cipher: Option<Cipher<'a>>) -> Self {
        let ring = file.get(LOG_FILE_HDR_SIZE..file.len() - file.len() % BLOCK_SIZE).unwrap_or_default();
        let first = usize::try_from(offset - offset % BLOCK).unwrap_or(usize::MAX).saturating_sub(LOG_FILE_HDR_SIZE);
        Self { ring, checkpoint, first, cipher }
    }

    fn first_lsn(&self) -> u64 {
        self.checkpoint.lsn - self.checkpoint.lsn % BLOCK
    }

    /// Where a block's records end.
    fn trailer(&self) -> usize {
        BLOCK_SIZE - CHECKSUM_SIZE - self.cipher.map_or(0, |_| KEY_VERSION_SIZE)
    }

    /// The LSN of a position in the joined records.
    fn lsn_at(&self, position: usize) -> u64 {
        let room = self.trailer() - LOG_BLOCK_HDR_SIZE;
        self.first_lsn() + (position / room * BLOCK_SIZE + LOG_BLOCK_HDR_SIZE + position % room) as u64
    }

    /// The offset in the ring of the block so many after the checkpoint's.
    fn offset(&self, count: u64) -> Option<usize> {
        (self.first < self.ring.len()).then(|| ((self.first as u64 + count * BLOCK) % self.ring.len() as u64) as usize)
    }

    /// That block; `None` within where it was not written on this round.
    fn block(&self, count: u64) -> Result<Option<Block<'a>>, Stop> {
        let block = self.offset(count).and_then(|offset| Block::at(self.ring, offset)).ok_or(Stop::Cut)?;
        match block.is_sound() {
            true => Ok(block.is_at(self.first_lsn() + count * BLOCK).then_some(block)),
            false if block.0.is_blank() => Ok(None),
            false => Err(Stop::Garbled),
        }
    }

    /// A full block is always followed by another, unless the server died between two writes.
    fn why_unwritten(&self, count: u64) -> Option<Stop> {
        let goes_on = || (1..LOOK_AHEAD).any(|ahead| matches!(self.block(count + ahead), Ok(Some(_))));
        match self.offset(count) {
            Some(0) if count > 0 => Some(Stop::Cut),
            _ => (count == 0 || goes_on()).then_some(Stop::Garbled),
        }
    }

    /// The records of all blocks from the checkpoint's on.
    fn join(&self) -> (Vec<u8>, Option<Stop>) {
        let (mut joined, mut plain) = (Vec::new(), [0; BLOCK_SIZE]);
        for count in 0..=self.ring.len() as u64 / BLOCK {
            match self.block(count) {
                Ok(Some(block)) => plain.copy_from_slice(block.0.0),
                Ok(None) => return (joined, self.why_unwritten(count)),
                Err(stop) => return (joined, Some(stop)),
            }
            if let Some(cipher) = self.cipher {
                let (number, lsn) = (Page(&plain).u32(0) << 1 >> 1, self.first_lsn() + count * BLOCK);
                cipher.decrypt_block(&mut plain[NUMBER_SIZE..self.trailer()], number, self.checkpoint.nonce, lsn);
            }
            let used = usize::from(Page(&plain).u16(NUMBER_SIZE));
            if !(LOG_BLOCK_HDR_SIZE..=BLOCK_SIZE).contains(&used) {
                return (joined, Some(Stop::Malformed));
            }
            joined.extend_from_slice(&plain[LOG_BLOCK_HDR_SIZE..used.min(self.trailer())]);
            if used < BLOCK_SIZE {
                break;
            }
        }
        (joined, None)
    }

    /// Where in the joined records the checkpoint lies.
    fn start(&self) -> usize {
        ((self.checkpoint.lsn % BLOCK) as usize).saturating_sub(LOG_BLOCK_HDR_SIZE)
    }
}

pub(super) fn read(file: &[u8], checkpoint: Checkpoint, cipher: Option<Cipher<'_>>) -> Result<Groups> {
    let blocks = Blocks::new(file, checkpoint.place, checkpoint, cipher);
    let (joined, stop) = blocks.join();
    let (mut log, mut at) = (Groups::new(checkpoint.lsn), blocks.start());
    while let Some(len) = joined.get(at..).and_then(record::group_len) {
        let end = at + len + 1;
        if let Err(stop) = log.push(&joined[at..at + len], blocks.lsn_at(at)..blocks.lsn_at(end)) {
            return Ok(log.ended(Some(stop)));
        }
        at = end;
    }
    log.index.ends_in_group = at < joined.len();
    let is_cut = !file.len().is_multiple_of(SIZE_STEP) && log.index.ends_in_group;
    Ok(log.ended(stop.or(is_cut.then_some(Stop::Cut)).or((at > joined.len()).then_some(Stop::Unmarked))))
}

/// The log of 10.3 or 10.4, which is read only as far as to see that the server stopped cleanly.
pub(super) fn read_older(first: &[u8], directory: &Path, header: &Header, checkpoint: Checkpoint) -> Result<Groups> {
    let size = first.len() as u64;
    let file = MappedFile::open(&directory.join(format!("ib_logfile{}", checkpoint.place / size)))?;
    let blocks = Blocks::new(file.bytes(), checkpoint.place % size, checkpoint, None);
    let (joined, stop) = blocks.join();
    let is_mark = |rest: &[u8]| rest.first().is_none_or(|kind| (*kind, rest.len()) == MLOG_CHECKPOINT);
    if stop.is_none() && header.sealed.is_none() && joined.get(blocks.start()..).is_some_and(is_mark) {
        return Ok(Groups::new(checkpoint.lsn));
    }
    let cause = format!("the redo log of {} may hold changes, and is read only from 10.5 on", header.creator);
    Err(Error::new(cause).hint("Let a server of that version recover a copy of the directory"))
}
