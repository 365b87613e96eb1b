//! What is on each page of a file.

use std::collections::BTreeMap;

use crate::catalog::open::partition_of;
use crate::format::page::{FIL_PAGE_DATA_END, types};
use crate::model::schema::Table;
use crate::storage::tablespace::{Integrity, Tablespace};
use crate::support::error::Result;
use crate::support::parallel::{self, Turn};

const PAGES_PER_JOB: usize = 128;

pub(crate) struct IndexFacts {
    pub id: u64,
    pub level: u16,
    pub records: usize,
    /// The records' share of the room for them, in per cent.
    pub fill: usize,
}

pub(crate) struct PageFacts {
    pub number: u32,
    pub page_type: u16,
    pub index: Option<IndexFacts>,
    pub lsn: u64,
    pub integrity: Integrity,
    /// `None` where the space's books are lost.
    pub is_free: Option<bool>,
}

impl PageFacts {
    pub fn is_damaged(&self) -> bool {
        !matches!((self.integrity, self.is_free), (Integrity::Sound(_), _) | (_, Some(true)) | (Integrity::Blank, None))
    }
}

fn facts(space: &Tablespace, number: u32) -> PageFacts {
    let buffer = space.read(number);
    let page = buffer.page();
    let room = page.0.len().saturating_sub(page.style().heap_start + FIL_PAGE_DATA_END).max(1);
    let index = types::is_index(page.tree_type()).then(|| IndexFacts {
        id: page.index_id(),
        level: page.level(),
        records: page.record_count(),
        fill: (100 * page.data_size()).div_ceil(room).min(100),
    });
    PageFacts {
        number,
        page_type: page.tree_type(),
        index,
        lsn: page.lsn(),
        integrity: buffer.integrity,
        is_free: space.is_free(number),
    }
}

/// Gives `visit` every page in order, verified on all cores.
pub(crate) fn each_page(
    space: &Tablespace,
    threads: usize,
    mut visit: impl FnMut(PageFacts) -> Result<()> + Send,
) -> Result<()> {
    let work = |_: &mut (), job: Vec<u32>, turn: &mut Turn<'_, '_, Vec<PageFacts>>| {
        turn.result.extend(job.into_iter().map(|number| facts(space, number)));
        Ok(())
    };
    parallel::in_order(threads, parallel::batches(space.page_numbers(), PAGES_PER_JOB), work, |made| {
        made.drain(..).try_for_each(&mut visit)
    })
}

/// The names of a table's indexes in this space, by id. In a shared space they have the table's name too.
pub(crate) fn index_names(table: &Table, space: &Tablespace) -> BTreeMap<u64, String> {
    let partition = partition_of(table, space).and_then(|at| table.partitioning.as_ref()?.partitions.get(at));
    let own = table.indexes.iter().enumerate().filter_map(|(position, index)| Some((position, index.tree?)));
    let trees = own.chain(partition.into_iter().flat_map(|partition| partition.trees.iter().copied()));
    let prefix = if space.is_shared() { format!("{}.", table.name) } else { String::new() };
    let name = |position: usize| {
        let index = table.indexes.get(position)?;
        Some(format!("{prefix}{}", if index.hidden && position == 0 { "GEN_CLUST_INDEX" } else { &index.name }))
    };
    trees.filter_map(|(position, tree)| Some((tree.id, name(position)?))).collect()
}
