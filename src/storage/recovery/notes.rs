//! What comes to light only as pages are read, shared by all threads.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The most bytes of rebuilt pages that are kept.
const ROOM: usize = 128 << 20;

#[derive(Default)]
pub(super) struct Notes {
    /// For each space that may be stale, the first reason.
    doubts: Mutex<BTreeMap<u32, String>>,
    restored: Mutex<BTreeSet<(u32, u32)>>,
    kept_bytes: AtomicUsize,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Notes {
    pub fn doubt(&self, space: u32, reason: impl FnOnce() -> String) {
        locked(&self.doubts).entry(space).or_insert_with(reason);
    }

    pub fn doubt_about(&self, space: u32) -> Option<String> {
        locked(&self.doubts).get(&space).cloned()
    }

    pub fn restored(&self, space: u32, page: u32) {
        locked(&self.restored).insert((space, page));
    }

    pub fn restored_count(&self) -> usize {
        locked(&self.restored).len()
    }

    /// Whether there is room to keep another page.
    pub fn take_room(&self, bytes: usize) -> bool {
        let taken = |kept: usize| Some(kept + bytes).filter(|kept| *kept <= ROOM);
        self.kept_bytes.fetch_update(Ordering::Relaxed, Ordering::Relaxed, taken).is_ok()
    }
}
