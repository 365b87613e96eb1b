//! A thread that brings files into the page cache from start to end, while others work on what has come.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;

use crate::storage::tablespace::Tablespace;

/// What one page fault reads, in a file that is read in large pieces.
const PIECE: usize = 2 << 20;
const STACK_SIZE: usize = 128 << 10;

/// Dropping it stops the thread.
pub(super) struct Sweep {
    /// `None` where no thread could be made, which only costs speed.
    thread: Option<JoinHandle<()>>,
    is_stopped: Arc<AtomicBool>,
}

impl Sweep {
    pub fn start(spaces: Vec<Arc<Tablespace>>) -> Self {
        let is_stopped = Arc::new(AtomicBool::new(false));
        let stop = is_stopped.clone();
        let sweep = move || {
            for space in spaces {
                let pages = u32::try_from(space.byte_count() / space.size.physical as u64).unwrap_or(u32::MAX);
                let firsts = (0..pages).step_by(PIECE / space.size.physical);
                for number in firsts.take_while(|_| !stop.load(Ordering::Relaxed)) {
                    std::hint::black_box(space.in_file(number).next());
                }
            }
        };
        Self { thread: std::thread::Builder::new().stack_size(STACK_SIZE).spawn(sweep).ok(), is_stopped }
    }
}

impl Drop for Sweep {
    fn drop(&mut self) {
        self.is_stopped.store(true, Ordering::Relaxed);
        self.thread.take().map(JoinHandle::join);
    }
}
