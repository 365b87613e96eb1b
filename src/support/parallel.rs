//! Work on all cores whose results come out in order, in bounded memory.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::support::error::{Error, Result};

const STACK_SIZE: usize = 1 << 20;

pub(crate) fn default_threads() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Groups items into jobs.
pub(crate) fn batches<T>(mut items: impl Iterator<Item = T>, size: usize) -> impl Iterator<Item = Vec<T>> {
    std::iter::from_fn(move || Some(items.by_ref().take(size).collect::<Vec<T>>()).filter(|batch| !batch.is_empty()))
}

type Sink<'a, T> = &'a mut (dyn FnMut(&mut T) -> Result<()> + Send);

struct Queue<T> {
    /// The job whose results are due.
    due: usize,
    /// Results that were finished before their turn.
    parked: BTreeMap<usize, T>,
    spare: Vec<T>,
    error: Option<Error>,
}

struct Shared<'a, T> {
    queue: Mutex<Queue<T>>,
    advanced: Condvar,
    /// Only the thread whose job is due takes this lock.
    sink: Mutex<Sink<'a, T>>,
    stopped: AtomicBool,
    most_parked: usize,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<T> Shared<'_, T> {
    fn wait_while(&self, waits: impl Fn(&Queue<T>) -> bool) -> Result<MutexGuard<'_, Queue<T>>> {
        let queue = self.advanced.wait_while(lock(&self.queue), |queue| queue.error.is_none() && waits(queue));
        let queue = queue.unwrap_or_else(PoisonError::into_inner);
        queue.error.clone().map_or(Ok(queue), Err)
    }

    fn stop(&self, error: Error) {
        self.stopped.store(true, Ordering::Relaxed);
        lock(&self.queue).error.get_or_insert(error);
        self.advanced.notify_all();
    }
}

/// A job's place in the order, and the result that it fills.
pub(crate) struct Turn<'s, 'a, T> {
    pub result: T,
    /// How often this job has called [`Self::flush`].
    pub flushes: usize,
    job: usize,
    shared: &'s Shared<'a, T>,
}

impl<T: Default> Turn<'_, '_, T> {
    /// Waits for the earlier jobs, and hands over the result so far. A job calls it to bound its memory.
    pub fn flush(&mut self) -> Result<()> {
        self.flushes += 1;
        drop(self.shared.wait_while(|queue| queue.due != self.job)?);
        lock(&self.shared.sink)(&mut self.result)
    }

    fn finish(&mut self) -> Result<()> {
        let shared = self.shared;
        let mut queue = shared.wait_while(|queue| queue.due != self.job && queue.parked.len() >= shared.most_parked)?;
        if queue.due != self.job {
            let spare = queue.spare.pop().unwrap_or_default();
            queue.parked.insert(self.job, std::mem::replace(&mut self.result, spare));
            return Ok(());
        }
        drop(queue);
        lock(&shared.sink)(&mut self.result)?;
        loop {
            queue = lock(&shared.queue);
            queue.due += 1;
            shared.advanced.notify_all();
            let due = queue.due;
            let Some(mut result) = queue.parked.remove(&due) else { return Ok(()) };
            drop(queue);
            lock(&shared.sink)(&mut result)?;
            lock(&shared.queue).spare.push(result);
        }
    }
}

/// Stops the other threads if this one panics, so that they do not wait for its turn for ever.
impl<T> Drop for Turn<'_, '_, T> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.shared.stop(Error::new("a worker thread failed"));
        }
    }
}

/// Runs `work` on each job, with a state for each thread, and gives the results to `sink` in the jobs' order.
/// Results are reused, so `sink` leaves each one empty.
pub(crate) fn in_order<J, S: Default, T: Default + Send>(
    threads: usize,
    jobs: impl Iterator<Item = J> + Send,
    work: impl Fn(&mut S, J, &mut Turn<'_, '_, T>) -> Result<()> + Sync,
    mut sink: impl FnMut(&mut T) -> Result<()> + Send,
) -> Result<()> {
    let jobs = Mutex::new(jobs.fuse().enumerate());
    let queue = Mutex::new(Queue { due: 0, parked: BTreeMap::new(), spare: Vec::new(), error: None });
    let sink: Mutex<Sink<'_, T>> = Mutex::new(&mut sink);
    let shared =
        Shared { queue, advanced: Condvar::new(), sink, stopped: false.into(), most_parked: threads.clamp(4, 16) };
    // `started` is called with each job's number, before its work.
    let run = |started: &mut dyn FnMut(usize)| {
        let (mut state, mut turn) = (S::default(), Turn { result: T::default(), flushes: 0, job: 0, shared: &shared });
        while !shared.stopped.load(Ordering::Relaxed) {
            let Some((number, job)) = lock(&jobs).next() else { break };
            started(number);
            (turn.job, turn.flushes) = (number, 0);
            if let Err(error) = work(&mut state, job, &mut turn).and_then(|()| turn.finish()) {
                shared.stop(error);
            }
        }
    };
    let first_core = AtomicUsize::new(usize::MAX);
    let help = || run(&mut |_| cores::leave(first_core.load(Ordering::Relaxed)));
    std::thread::scope(|scope| {
        run(&mut |number| {
            first_core.store(cores::current(), Ordering::Relaxed);
            // A file of one job needs no other thread. One that cannot be started leaves its share to the rest.
            for _ in (1..threads).filter(|_| number == 1) {
                let _ = std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, help);
                std::thread::yield_now();
            }
        });
    });
    lock(&shared.queue).error.take().map_or(Ok(()), Err)
}

/// In a virtual machine Linux can leave two busy threads on one core, beside an idle one, for 100 ms: as long as
/// a whole export.
#[cfg(target_os = "linux")]
mod cores {
    pub(super) use rustix::thread::sched_getcpu as current;
    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

    /// Moves this thread off a core, and leaves it free to go anywhere after that.
    pub(super) fn leave(core: usize) {
        if current() == core
            && core < CpuSet::MAX_CPU
            && let Ok(allowed) = sched_getaffinity(None)
        {
            let mut others = allowed;
            others.unset(core);
            let _ = sched_setaffinity(None, &others).and_then(|()| sched_setaffinity(None, &allowed));
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod cores {
    pub(super) fn current() -> usize {
        0
    }

    pub(super) fn leave(_: usize) {}
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_order_and_stops_at_an_error() {
        let mut seen = Vec::new();
        let work = |_: &mut (), job: usize, turn: &mut Turn<'_, '_, Vec<usize>>| {
            turn.result.push(job);
            if job.is_multiple_of(7) { turn.flush() } else { Ok(()) }
        };
        let outcome = in_order(5, 0.., work, |result| {
            seen.append(result);
            if seen.len() < 3000 { Ok(()) } else { Err(Error::new("enough")) }
        });
        assert_eq!(outcome.unwrap_err().cause(), "enough");
        assert_eq!(seen, (0..3000).collect::<Vec<_>>());
    }
}
