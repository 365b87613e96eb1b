//! The 512-byte blocks of a redo file (include/log0constants.h).
//!
//! A file opens with four blocks that take no LSNs: its header, a checkpoint, the key of an encrypted log, and a
//! second checkpoint. Each later block has a header, 496 bytes of records, and a checksum.

use crate::format::page::Page;
use crate::format::page::checksum::NO_CHECKSUM;

pub(crate) const BLOCK_SIZE: usize = 512;
pub(crate) const LOG_FILE_HDR_SIZE: usize = 4 * BLOCK_SIZE;
/// In the third block, where the first has the end of its creator's name.
pub(crate) const LOG_ENCRYPTION_INFO: usize = 2 * BLOCK_SIZE + 48;
pub(crate) const LOG_BLOCK_HDR_SIZE: usize = 12;
pub(super) const LOG_BLOCK_CHECKSUM: usize = BLOCK_SIZE - 4;
const LOG_BLOCK_HDR_DATA_LEN: usize = 4;
const LOG_BLOCK_FIRST_REC_GROUP: usize = 6;
const LOG_BLOCK_FLUSH_BIT: u32 = 1 << 31;
const LOG_BLOCK_ENCRYPT_BIT: u16 = 1 << 15;
const LOG_BLOCK_MAX_NO: u64 = 1 << 30;
const LOG_HEADER_UUID: usize = 4;
const LOG_HEADER_START_LSN: usize = 8;
const LOG_HEADER_FLAGS: usize = 48;
const LOG_HEADER_FLAG_CRASH_UNSAFE: u32 = 2;
const LOG_HEADER_FLAG_FILE_FULL: u32 = 8;
const LOG_CHECKPOINTS: [usize; 2] = [BLOCK_SIZE, 3 * BLOCK_SIZE];
const LOG_CHECKPOINT_LSN: usize = 8;
const LOG_CHECKPOINT_OFFSET: usize = 16;
/// No server comes near it, and sums of LSNs below it cannot overflow.
const MAX_LSN: u64 = 1 << 62;

#[derive(Debug, Clone, Copy)]
pub(crate) struct FileHeader {
    /// 1 for 5.7, 3 to 5 for 8.0 in a ring of files, 6 from 8.0.30.
    pub format: u32,
    /// In format 6, the same in all files of one server.
    pub uuid: u32,
    /// The LSN of the file's first block of records.
    pub start_lsn: u64,
    /// Whether the server ran with its redo log switched off.
    pub is_crash_unsafe: bool,
    /// In format 6, whether the server went on to another file.
    pub is_closed: bool,
}

/// An LSN before which every change is in the data files.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Checkpoint {
    pub lsn: u64,
    /// In a ring, where that LSN lies in the files laid end to end.
    pub offset: u64,
}

impl FileHeader {
    pub fn parse(file: &[u8]) -> Option<Self> {
        let header = Block::at(file, 0).filter(|block| block.is_sound())?.0;
        Some(Self {
            format: header.u32(0),
            uuid: header.u32(LOG_HEADER_UUID),
            start_lsn: Some(header.u64(LOG_HEADER_START_LSN)).filter(|lsn| *lsn < MAX_LSN)?,
            is_crash_unsafe: header.u32(LOG_HEADER_FLAGS) & LOG_HEADER_FLAG_CRASH_UNSAFE != 0,
            is_closed: header.u32(LOG_HEADER_FLAGS) & LOG_HEADER_FLAG_FILE_FULL != 0,
        })
    }
}

impl Checkpoint {
    /// Those of a file's two that are sound.
    pub fn all(file: &[u8]) -> impl Iterator<Item = Self> {
        let blocks = LOG_CHECKPOINTS.into_iter().filter_map(|at| Block::at(file, at)).filter(|block| block.is_sound());
        let read = |Block(block)| Self { lsn: block.u64(LOG_CHECKPOINT_LSN), offset: block.u64(LOG_CHECKPOINT_OFFSET) };
        blocks.map(read).filter(|checkpoint| (1..MAX_LSN).contains(&checkpoint.lsn))
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Block<'a>(pub Page<'a>);

impl<'a> Block<'a> {
    pub fn at(file: &'a [u8], offset: usize) -> Option<Self> {
        Page(file).slice(offset, BLOCK_SIZE).map(|bytes| Self(Page(bytes)))
    }

    pub fn is_sound(self) -> bool {
        let stored = self.0.u32(LOG_BLOCK_CHECKSUM);
        stored == NO_CHECKSUM || self.0.slice(0, LOG_BLOCK_CHECKSUM).map(crc_fast::crc32_iscsi) == Some(stored)
    }

    /// Whether its number is that of the block at `lsn`, and not one from an earlier use of the file.
    pub fn is_at(self, lsn: u64) -> bool {
        u64::from(self.0.u32(0) & !LOG_BLOCK_FLUSH_BIT) == lsn / BLOCK_SIZE as u64 % LOG_BLOCK_MAX_NO + 1
    }

    pub fn is_encrypted(self) -> bool {
        self.0.u16(LOG_BLOCK_HDR_DATA_LEN) & LOG_BLOCK_ENCRYPT_BIT != 0 && self.used() <= BLOCK_SIZE
    }

    /// A copy without the mark of encryption, which the checksum does not cover.
    pub fn unmarked(self) -> Vec<u8> {
        let mut bytes = self.0.0.to_vec();
        crate::format::page::put_u16(&mut bytes, LOG_BLOCK_HDR_DATA_LEN, self.used() as u16);
        bytes
    }

    fn used(self) -> usize {
        (self.0.u16(LOG_BLOCK_HDR_DATA_LEN) & !LOG_BLOCK_ENCRYPT_BIT).into()
    }

    /// Only the log's last block is not.
    pub fn is_full(self) -> bool {
        self.used() >= LOG_BLOCK_CHECKSUM
    }

    pub fn records(self) -> &'a [u8] {
        self.0.0.get(LOG_BLOCK_HDR_SIZE..self.used().min(LOG_BLOCK_CHECKSUM)).unwrap_or_default()
    }

    /// Where in its records the first group starts, if one does.
    pub(super) fn first_group(self) -> Option<usize> {
        let at = usize::from(self.0.u16(LOG_BLOCK_FIRST_REC_GROUP)).checked_sub(LOG_BLOCK_HDR_SIZE)?;
        (at <= self.records().len()).then_some(at)
    }
}
