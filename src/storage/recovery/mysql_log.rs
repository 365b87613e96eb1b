//! MySQL's redo log, read once from its checkpoint to its end and indexed by page.

use std::ops::ControlFlow;

use super::log_files::{Found, LogFiles};
use crate::format::page::fsp::PageSize;
use crate::format::page::{FIL_PAGE_PREV, Page};
use crate::format::redo::apply::Frame;
use crate::format::redo::block::{BLOCK_SIZE, Block};
use crate::format::redo::index::{Listed, LogIndex, RedoLog};
use crate::format::redo::record::{Body, FileChange, PageChange, Record, Unread};
use crate::format::redo::stream::{Ending, Group, Stream};
use crate::support::error::{Error, Result};

const BLOCK: u64 = BLOCK_SIZE as u64;
/// How many blocks before the checkpoint are read, to tell whether the log belongs to the data files.
const LOOK_BACK: u64 = 32;
/// How many blocks after a gap are searched for more of the log.
const LOOK_AHEAD: u64 = 8192;

pub(super) struct MysqlLog {
    stream: Stream,
    index: LogIndex,
}

impl MysqlLog {
    pub fn read(files: &LogFiles) -> Result<Self> {
        let first = files.checkpoint - files.checkpoint % BLOCK;
        let earlier = (1..=LOOK_BACK).map_while(|back| first.checked_sub(back * BLOCK));
        let is_full = |lsn: &u64| matches!(files.block(*lsn), Found::Block(bytes) if Block(Page(&bytes)).is_full());
        let start = earlier.take_while(is_full).last().unwrap_or(first);
        let log = Self::read_from(files, start)?;
        // What precedes the checkpoint need not make sense.
        if log.index.end < files.checkpoint && start < first { Self::read_from(files, first) } else { Ok(log) }
    }

    fn read_from(files: &LogFiles, start: u64) -> Result<Self> {
        let (stream, gap) = join_blocks(files, start)?;
        let mut index = LogIndex { checkpoint: files.checkpoint, ..LogIndex::default() };
        let Ending { lsn, rest } = stream.each_group(|group| {
            add_group(&mut index, &group);
            ControlFlow::Continue(())
        });
        index.end = lsn;
        index.ends_in_group = rest == Some(Unread::Incomplete);
        index.broken = match rest {
            Some(Unread::UnknownType(number)) => Some(format!("has a record of unknown type {number} after LSN {lsn}")),
            Some(Unread::Malformed) => Some(format!("has a malformed record after LSN {lsn}")),
            None if gap.is_none() && lsn < files.checkpoint => Some("ends before its own checkpoint".into()),
            _ => gap,
        }
        .map(|fault| format!("the redo log {fault}"));
        Ok(Self { stream, index })
    }

    /// Those of a page's records that a page with this LSN lacks, with their LSNs.
    fn due<'a>(&'a self, records: &'a [usize], page_lsn: u64) -> impl Iterator<Item = (u64, Record<'a>)> {
        let first = records.partition_point(|at| self.stream.lsn_at(*at) < page_lsn);
        records[first..].iter().filter_map(|at| Some((self.stream.lsn_at(*at), self.stream.record_at(*at).ok()?)))
    }
}

/// The blocks from `lsn` on, and what is wrong with the place where they end, if anything.
fn join_blocks(files: &LogFiles, mut lsn: u64) -> Result<(Stream, Option<String>)> {
    let mut stream = Stream::new(lsn);
    let goes_on = |lsn: u64| (1..LOOK_AHEAD).any(|ahead| matches!(files.block(lsn + ahead * BLOCK), Found::Block(_)));
    let gap = loop {
        match files.block(lsn) {
            Found::Block(bytes) => {
                let block = Block(Page(&bytes));
                stream.push(block);
                if !block.is_full() {
                    break None;
                }
            }
            Found::Unwritten if lsn <= files.checkpoint => break Some("has lost the block of its checkpoint,"),
            Found::Unwritten => break goes_on(lsn).then_some("has a gap"),
            Found::Garbled => break Some("has a garbled block"),
            Found::Nothing => break Some("is cut short"),
            Found::Locked(error) => return Err(error),
        }
        lsn += BLOCK;
    };
    Ok((stream, gap.map(|gap| format!("{gap} at LSN {lsn}"))))
}

fn add_group(index: &mut LogIndex, group: &Group<'_, '_>) {
    // A checkpoint that follows an earlier recovery can lie inside a group, with some of its pages still unwritten.
    let is_flushed = group.end_lsn <= index.checkpoint;
    for (at, record) in group.records {
        match (record.body, record.target) {
            (Body::Page(_), Some(target)) if is_flushed => drop(index.flushed.insert(target, group.end_lsn)),
            (Body::Page(change), Some((space, page))) => {
                index.add(space, page, *at, group.end_lsn, matches!(change, PageChange::Init));
                if change.relink(&mut [0; 8]) {
                    index.add_relinking(space, page, *at);
                }
            }
            (Body::File(change), Some((space, _))) => add_file_change(index, space, change, is_flushed),
            (Body::AutoIncrement { table, version, value }, _) => {
                let newest = index.auto_increments.entry(table).or_default();
                *newest = (version, value).max(*newest);
            }
            _ => {}
        }
    }
}

fn add_file_change(index: &mut LogIndex, id: u32, change: FileChange<'_>, is_flushed: bool) {
    if matches!(change, FileChange::Delete(_) | FileChange::Truncate(_)) {
        index.flushed.retain(|(space, _), _| *space != id);
    }
    if is_flushed {
        return;
    }
    let space = index.space(id);
    match change {
        FileChange::Name(name) => space.name(name),
        FileChange::Rename { from, to } => [from, to].into_iter().for_each(|name| space.name(name)),
        // IMPORT TABLESPACE can bring the id back, so later records still count.
        FileChange::Delete(name) => {
            space.name(name);
            space.is_deleted = true;
            space.forget_from(0);
        }
        FileChange::Truncate(lsn) => space.pages.retain(|_, page| page.lsn > lsn),
    }
}

impl RedoLog for MysqlLog {
    fn index(&self) -> &LogIndex {
        &self.index
    }

    fn apply(&self, records: &[usize], page: &mut Vec<u8>, size: PageSize) -> Result<()> {
        let page_lsn = Page(page).lsn();
        let mut frame = Frame::new(page.clone(), size).ok_or_else(|| Error::new("the page does not decompress"))?;
        for (lsn, record) in self.due(records, page_lsn) {
            if let Body::Page(change) = record.body {
                let misfit = || Error::new(format!("the {} at LSN {lsn} does not fit the page", record.type_name()));
                frame.apply(change).ok_or_else(misfit)?;
            }
        }
        *page = frame.finish();
        Ok(())
    }

    fn links(&self, records: &[usize], stored: Page<'_>) -> Option<[u32; 2]> {
        let mut links: [u8; 8] = stored.u64(FIL_PAGE_PREV).to_be_bytes();
        for (_, record) in self.due(records, stored.lsn()) {
            if let Body::Page(change) = record.body {
                change.relink(&mut links);
            }
        }
        Some([Page(&links).u32(0), Page(&links).u32(4)])
    }

    fn ends_group(&self, lsn: u64) -> Option<bool> {
        self.stream.is_between_groups(lsn).filter(|_| lsn <= self.index.end)
    }

    fn list(&self, each: &mut dyn FnMut(Listed) -> ControlFlow<()>) {
        let mut number = 0;
        self.stream.each_group(|group| {
            if group.end_lsn <= self.index.checkpoint {
                return ControlFlow::Continue(());
            }
            number += 1;
            group.records.iter().try_for_each(|(at, record)| {
                each(Listed {
                    lsn: self.stream.lsn_at(*at),
                    group: number,
                    type_name: record.type_name(),
                    space: record.target.map(|(space, _)| space),
                    page: record.target.map(|(_, page)| page).filter(|_| matches!(record.body, Body::Page(_))),
                    size: record.size,
                    detail: record.detail(),
                })
            })
        });
    }
}
