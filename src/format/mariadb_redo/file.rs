//! The header and checkpoints of `ib_logfile0` (include/log0log.h, log/log0crypt.cc).

use crc_fast::crc32_iscsi;

use crate::format::page::Page;

const LOG_HEADER_START_LSN: usize = 8;
const LOG_HEADER_CREATOR: usize = 16;
const LOG_HEADER_CREATOR_END: usize = 48;
/// The header, and each checkpoint of a log in blocks, ends in a checksum of the rest.
const BLOCK_SIZE: usize = 512;
const FORMAT_ENCRYPTED: u32 = 1 << 31;
const FORMAT_10_5: u32 = u32::from_be_bytes(*b"PHYS");
const FORMAT_10_8: u32 = u32::from_be_bytes(*b"Phys");
const FORMAT_ENC_11: u32 = 0xF09F_979D;
/// Those of 10.3 and 10.4, whose records are like MySQL's.
const OLDER_FORMATS: [u32; 2] = [103, 104];
const BLOCK_CHECKPOINTS: [usize; 2] = [512, 1536];
const RING_CHECKPOINTS: [usize; 2] = [4096, 8192];
const RING_CHECKPOINT_SIZE: usize = 64;
/// No server comes near it, and sums of LSNs below it cannot overflow.
const MAX_LSN: u64 = 1 << 62;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    /// 10.3 and 10.4: blocks, in several files.
    Older,
    /// 10.5 to 10.7: blocks.
    Blocks,
    /// From 10.8: a ring of groups.
    Ring,
}

/// What is encrypted in one piece.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sealed {
    Blocks,
    /// Each payload of a record about a page.
    Payloads,
    /// All of a group but its records' types and lengths.
    Groups,
}

pub(crate) struct Header {
    pub layout: Layout,
    pub sealed: Option<Sealed>,
    /// In a ring, the LSN of its first byte on the first round.
    pub first_lsn: u64,
    /// Such as "MariaDB 10.11.6", or "Backup 10.11.6".
    pub creator: String,
}

/// An LSN before which every change is in the data files.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Checkpoint {
    pub lsn: u64,
    /// In a log of blocks, where that LSN lies in the file. In a ring, the LSN of the group that marks the checkpoint.
    pub place: u64,
    /// Of an encrypted log: what key 1 encrypts to give the log's key, and a part of each block's IV.
    pub seed: [u8; 16],
    pub nonce: u32,
}

fn sound(file: &[u8], at: usize, len: usize) -> Option<Page<'_>> {
    let (body, sum) = Page(file).slice(at, len)?.split_last_chunk()?;
    (crc32_iscsi(body) == u32::from_be_bytes(*sum)).then_some(Page(body))
}

/// Whether MariaDB wrote the file, though its header may be damaged. 10.2 and earlier write MySQL's formats.
pub(crate) fn is_mariadb(file: &[u8]) -> bool {
    let format = Page(file).u32(0);
    let by_name = file.get(LOG_HEADER_CREATOR..).is_some_and(|name| name.starts_with(b"MariaDB ")) && format > 1;
    by_name
        || layout(format).is_some()
        || RING_CHECKPOINTS.iter().any(|at| sound(file, *at, RING_CHECKPOINT_SIZE).is_some())
}

fn layout(format: u32) -> Option<Layout> {
    match format & !FORMAT_ENCRYPTED {
        _ if matches!(format, FORMAT_10_8 | FORMAT_ENC_11) => Some(Layout::Ring),
        FORMAT_10_5 => Some(Layout::Blocks),
        older => OLDER_FORMATS.contains(&older).then_some(Layout::Older),
    }
}

impl Header {
    /// `None` if it is damaged, or of an unknown format.
    pub fn read(file: &[u8]) -> Option<Self> {
        let header = sound(file, 0, BLOCK_SIZE)?;
        let format = header.u32(0);
        let sealed = match format {
            FORMAT_ENC_11 => Some(Sealed::Groups),
            FORMAT_10_8 => (header.u32(LOG_HEADER_CREATOR_END) != 0).then_some(Sealed::Payloads),
            _ => (format & FORMAT_ENCRYPTED != 0).then_some(Sealed::Blocks),
        };
        let creator = String::from_utf8_lossy(header.0.get(LOG_HEADER_CREATOR..LOG_HEADER_CREATOR_END)?);
        let first_lsn = Some(header.u64(LOG_HEADER_START_LSN)).filter(|lsn| *lsn < MAX_LSN)?;
        Some(Self { layout: layout(format)?, sealed, first_lsn, creator: creator.trim_end_matches('\0').to_owned() })
    }

    /// The newer of the two checkpoints, of those that are sound.
    pub fn checkpoint(&self, file: &[u8]) -> Option<Checkpoint> {
        let both = match self.layout {
            Layout::Ring => RING_CHECKPOINTS.map(|at| self.ring_checkpoint(file, at)),
            _ => BLOCK_CHECKPOINTS.map(|at| block_checkpoint(file, at)),
        };
        let is_sane = |found: &Checkpoint| (1..MAX_LSN).contains(&found.lsn) && found.place < MAX_LSN;
        both.into_iter().flatten().filter(is_sane).max_by_key(|found| (found.lsn, found.place))
    }

    /// Two LSNs. The seed is in the file's header, after the key's id and version.
    fn ring_checkpoint(&self, file: &[u8], at: usize) -> Option<Checkpoint> {
        let fields = sound(file, at, RING_CHECKPOINT_SIZE)?;
        let seed = *file.get(LOG_HEADER_CREATOR_END + 8..)?.first_chunk()?;
        let (lsn, place) = (fields.u64(0), fields.u64(8));
        (self.first_lsn <= lsn && lsn <= place).then_some(Checkpoint { lsn, place, seed, nonce: 0 })
    }
}

/// A count of checkpoints, the LSN, its offset, a buffer size, then the key's version, the nonce and the seed.
fn block_checkpoint(file: &[u8], at: usize) -> Option<Checkpoint> {
    let fields = sound(file, at, BLOCK_SIZE)?;
    let seed = *fields.0.get(40..)?.first_chunk()?;
    Some(Checkpoint { lsn: fields.u64(8), place: fields.u64(16), seed, nonce: fields.u32(36) })
}
