//! What the parts that use threads share.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crate::input::Source;

/// Threads that find no input for this long end, so that none is ever left waiting on a slow pipe.
pub const PATIENCE: Duration = Duration::from_millis(10);

/// Locks here are held for about one read, which is less than going to sleep and waking up takes.
const TRIES_BEFORE_SLEEP: usize = 200;

/// Allocators reserve address space for each thread, and under `ulimit -v` that is taken from the filter.
#[cfg(unix)]
const ADDRESSES_PER_THREAD: u64 = 256 << 20;

/// How many threads to use, given the limit if there is one. Asking the system takes time that small inputs save.
pub fn count(limit: Option<usize>) -> usize {
    let wanted = limit.unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from));
    #[cfg(unix)]
    if let Some(bytes) = rustix::process::getrlimit(rustix::process::Resource::As).current {
        return wanted.min((bytes / ADDRESSES_PER_THREAD) as usize).max(1);
    }
    wanted
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    for _ in 0..TRIES_BEFORE_SLEEP {
        match mutex.try_lock() {
            Ok(guard) => return guard,
            Err(_) => thread::yield_now(),
        }
    }
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn wait<'a, T>(condition: &Condvar, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
    condition
        .wait(guard)
        .unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` here and on as many of `count - 1` other threads as can be started. If one panics, `abandon` must
/// make the others return.
pub fn on_threads(count: usize, work: impl Fn() + Sync, abandon: impl Fn() + Sync) {
    let guarded = || {
        if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(&work)) {
            abandon();
            panic::resume_unwind(panic);
        }
    };
    thread::scope(|scope| {
        let _started = (1..count)
            .map_while(|_| thread::Builder::new().spawn_scoped(scope, guarded).ok())
            .count();
        guarded();
    });
}

/// Decides when threads are worth starting: not for a small input, and ever more rarely while they get nowhere.
pub struct Backoff {
    pause: u64,
    due: u64,
}

impl Backoff {
    pub fn new(chunk_bytes: usize) -> Self {
        Self {
            pause: chunk_bytes as u64,
            due: chunk_bytes as u64 / 2,
        }
    }

    pub fn is_due(&self, source: &Source) -> bool {
        source.handed_out > self.due && !source.is_exhausted()
    }

    pub fn ended(&mut self, source: &Source) {
        let chunk = source.chunk_bytes as u64;
        let paid_off = source.handed_out > self.due + 16 * chunk;
        self.pause = if paid_off {
            chunk
        } else {
            (2 * self.pause).min(256 * chunk)
        };
        self.due = source.handed_out + self.pause / 2;
    }
}
