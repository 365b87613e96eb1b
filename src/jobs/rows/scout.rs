//! Reading ahead, so that a cold disk is never idle and no thread waits for another's page fault.
//!
//! Files that fit in memory are swept from start to end in large pieces, as a disk likes best: each piece is read once
//! and then stays. In larger files that would thrash, so only the coming leaves are asked for, which the level above
//! them names.

use std::collections::VecDeque;
use std::ops::Range;

use super::sweep::Sweep;
use crate::catalog::open::OpenTable;

/// Smaller tables are read before a hint could help.
const LEAST_BYTES: u64 = 4 << 20;
/// How many jobs ahead the disk is asked for leaves: 32 MiB, which keeps any disk's queue full.
const JOBS_REQUESTED: usize = 64;

/// A position in `OpenTable::trees`, and a page number.
type Leaf = (usize, u32);

/// It runs ahead of a scan through the node pages, and gives each job an errand for later jobs.
pub(super) struct Scout<'a> {
    table: &'a OpenTable,
    leaves: Box<dyn Iterator<Item = Leaf> + Send + 'a>,
    /// From the first leaf of the next job on.
    coming: VecDeque<Leaf>,
    job_size: usize,
    threads: usize,
    jobs_done: usize,
    fits_in_memory: bool,
    sweep: Option<Sweep>,
}

/// Done by a job's thread before the job, while it holds no lock.
#[derive(Default)]
pub(super) struct Errand {
    /// Leaves for the disk to fetch.
    requested: Vec<Leaf>,
    /// The walk reads each leaf's links, one thread at a time. Touching these takes their page faults out of that queue.
    touched: Vec<Leaf>,
}

impl<'a> Scout<'a> {
    pub fn new(table: &'a OpenTable, job_size: usize, threads: usize) -> Self {
        let trees = table.trees.iter().enumerate();
        let leaves = Box::new(trees.flat_map(|(part, tree)| tree.named_leaves().map(move |number| (part, number))));
        Self {
            table,
            leaves,
            coming: VecDeque::new(),
            job_size,
            threads,
            jobs_done: 0,
            fits_in_memory: true,
            sweep: None,
        }
    }

    /// To be called before each job's leaves are taken.
    pub fn next_errand(&mut self) -> Errand {
        let spaces = || self.table.trees.iter().map(|tree| &tree.space);
        let (job, bytes) = (self.jobs_done, spaces().map(|space| space.byte_count()).sum::<u64>());
        self.jobs_done += 1;
        // A large shared space can hold a tiny table, whose scan ends after one job.
        let first_job = if spaces().any(|space| space.is_shared()) { 2 } else { 0 };
        if bytes < LEAST_BYTES || job < first_job {
            return Errand::default();
        }
        if job == first_job {
            self.leaves.by_ref().take(job * self.job_size).for_each(drop);
            self.fits_in_memory = free_memory().is_some_and(|free| bytes < free / 2);
            if self.fits_in_memory {
                spaces().for_each(|space| space.read_in_large_pieces());
                self.sweep = Some(Sweep::start(spaces().filter(|space| !space.is_shared()).cloned().collect()));
            }
        }
        self.advance()
    }

    fn advance(&mut self) -> Errand {
        let touched_job = self.threads.min(JOBS_REQUESTED / 2) + 1;
        let known_jobs = if self.fits_in_memory { touched_job + 1 } else { JOBS_REQUESTED };
        let known = self.coming.len();
        self.coming.extend(self.leaves.by_ref().take(known_jobs * self.job_size - known));
        let requested = self.coming.range(known..).filter(|_| !self.fits_in_memory);
        let touched =
            self.coming.iter().skip(touched_job * self.job_size).take(self.job_size).filter(|_| self.threads > 1);
        let errand = Errand { requested: requested.copied().collect(), touched: touched.copied().collect() };
        self.coming.drain(..self.job_size.min(self.coming.len()));
        errand
    }
}

impl Errand {
    pub fn run(self, table: &OpenTable) {
        for (part, pages) in scattered_runs(self.requested) {
            table.trees[part].space.request(pages);
        }
        for (part, number) in self.touched {
            std::hint::black_box(table.trees[part].space.in_file(number).next());
        }
    }
}

/// The leaves as runs of neighbouring pages, in file order. There are none where the leaves follow each other in the
/// file, since the kernel then reads ahead by itself, at less cost.
fn scattered_runs(mut leaves: Vec<Leaf>) -> Vec<(usize, Range<u32>)> {
    let follows = |one: &Leaf, next: &Leaf| one.0 == next.0 && next.1.wrapping_sub(one.1) == 1;
    if 8 * leaves.chunk_by(follows).count() <= leaves.len() {
        return Vec::new();
    }
    leaves.sort_unstable();
    leaves.chunk_by(follows).map(|run| (run[0].0, run[0].1..run[run.len() - 1].1.saturating_add(1))).collect()
}

/// The bytes that the page cache could grow to, within this process's control group. Only Linux tells.
fn free_memory() -> Option<u64> {
    let read = |path: &str| std::fs::read_to_string(path).ok();
    let number_after = |text: &str, key: &str| text.split_once(key)?.1.split_whitespace().next()?.parse::<u64>().ok();
    let free = number_after(&read("/proc/meminfo")?, "MemAvailable:")?.saturating_mul(1024);
    let groups = read("/proc/self/cgroup").unwrap_or_default();
    let group = std::path::Path::new(groups.lines().find_map(|line| line.strip_prefix("0::")).unwrap_or("/"));
    let limits = group.ancestors().map(|group| format!("/sys/fs/cgroup{}/memory.max", group.display()));
    let limits = limits.chain(["/sys/fs/cgroup/memory/memory.limit_in_bytes".into()]);
    Some(limits.filter_map(|path| number_after(&read(&path)?, "")).fold(free, u64::min))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn asks_only_for_leaves_that_are_out_of_file_order() {
        assert_eq!(scattered_runs((64..96).map(|number| (0, number)).collect()), []);
        let leaves = vec![(0, 90), (0, 7), (1, 9), (0, 8), (0, u32::MAX)];
        assert_eq!(scattered_runs(leaves), [(0, 7..9), (0, 90..91), (0, u32::MAX..u32::MAX), (1, 9..10)]);
    }
}
