//! The threads that run filters. Each run gets a new one, so a key never waits for the last run to stop.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::{io, thread};

use crate::budget;
use crate::problem::Problem;

/// A cancelled thread lives on until the builtin that it is in returns. No more than this many may pile up.
const MAX_THREADS: usize = 6;
pub const STACK_BYTES: usize = 16 << 20;

/// How other threads steer a worker.
#[derive(Default)]
pub struct Control {
    is_cancelled: AtomicBool,
    /// How many results it should make in all.
    wanted: Mutex<usize>,
    changed: Condvar,
}

impl Control {
    pub fn cancel(&self) {
        let _wanted = self.wanted.lock();
        self.is_cancelled.store(true, Relaxed);
        self.changed.notify_all();
    }

    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }

    pub fn want(&self, count: usize) {
        let mut wanted = self.wanted.lock().unwrap_or_else(PoisonError::into_inner);
        if count > *wanted {
            *wanted = count;
            self.changed.notify_all();
        }
    }

    /// Waits until more than `count` results are wanted, or the worker is cancelled.
    pub fn wait_for_demand(&self, count: usize) {
        let wanted = self.wanted.lock().unwrap_or_else(PoisonError::into_inner);
        let has_enough = |wanted: &mut usize| *wanted <= count && !self.is_cancelled();
        drop(self.changed.wait_while(wanted, has_enough));
    }
}

pub struct Workers {
    running: Arc<AtomicUsize>,
    budget_bytes: usize,
}

impl Workers {
    pub fn new(max_memory: Option<usize>) -> Self {
        Self {
            running: Arc::default(),
            budget_bytes: max_memory.unwrap_or(budget::DEFAULT_BYTES),
        }
    }

    pub fn has_room(&self) -> bool {
        self.running.load(Relaxed) < MAX_THREADS
    }

    /// Does `work` on a new thread. If that never returns, `on_abort` is told why.
    pub fn spawn(
        &self,
        work: impl FnOnce() + Send + 'static,
        on_abort: impl FnOnce(Problem) + Send + 'static,
    ) -> io::Result<()> {
        let budget_bytes = self.budget_bytes;
        let running = self.running.clone();
        let on_freeze = {
            let running = running.clone();
            move || {
                running.fetch_sub(1, Relaxed);
                on_abort(Problem::too_greedy(budget::limit()));
            }
        };
        running.fetch_add(1, Relaxed);
        let thread = thread::Builder::new().stack_size(STACK_BYTES);
        thread.spawn(move || {
            budget::start(budget_bytes, on_freeze);
            work();
            running.fetch_sub(1, Relaxed);
        })?;
        Ok(())
    }
}
