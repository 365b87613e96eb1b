//! What comes to light only as pages are read, shared by all threads.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The most bytes of rebuilt pages that are kept.
const ROOM: usize = 128 << 20;

#[derive(Default)]
pub(super) struct Notes {
    /// For each space that may be stale, the first reason, and whether the user has been told.
    doubts: Mutex<BTreeMap<u32, (String, bool)>>,
    restored: Mutex<BTreeSet<(u32, u32)>>,
    kept_bytes: AtomicUsize,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Notes {
    pub fn doubt(&self, space: u32, reason: impl FnOnce() -> String) {
        locked(&self.doubts).entry(space).or_insert_with(|| (reason(), false));
    }

    pub fn tell_doubt(&self, space: u32) -> Option<String> {
        let mut doubts = locked(&self.doubts);
        let (reason, is_told) = doubts.get_mut(&space)?;
        *is_told = true;
        Some(reason.clone())
    }

    pub fn untold_doubt(&self, space: u32) -> Option<String> {
        locked(&self.doubts).get(&space).filter(|(_, is_told)| !is_told).map(|(reason, _)| reason.clone())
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
