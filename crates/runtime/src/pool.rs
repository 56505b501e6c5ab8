//! The one pool of threads, which every executor in the process shares.
//!
//! An executor that has room for more work posts a *request*. A thread of the pool takes that, runs tasks of that
//! executor for as long as it can do so without waiting, and comes back. No executor depends on an answer: its consumer
//! does whatever nobody else has done. So a pool that is busy, or that the system refuses threads, costs only speed.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError, Weak};
use std::thread;
use std::time::Duration;

/// A thread ends once it has had nothing to do for this long, so a program that embeds forq is left with none.
const MAX_IDLE_TIME: Duration = Duration::from_millis(500);

/// What one thread keeps for one executor, from one request to the next.
pub type Kept = Option<Box<dyn Any>>;

/// An executor, as the pool sees it.
pub trait Tasks: Send + Sync {
    /// Runs tasks until there is none to be had.
    fn serve(&self, kept: &mut Kept);
}

struct Pool {
    requests: VecDeque<Weak<dyn Tasks>>,
    threads: usize,
    idle_threads: usize,
    /// The process that those threads are in. A child of `fork` has the counts, but not the threads.
    process: u32,
}

static POOL: Mutex<Pool> = Mutex::new(Pool {
    requests: VecDeque::new(),
    threads: 0,
    idle_threads: 0,
    process: 0,
});
static HAS_REQUEST: Condvar = Condvar::new();

fn lock() -> MutexGuard<'static, Pool> {
    POOL.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Asks for one more thread to serve an executor. The pool may grow to `max_threads` for it.
pub fn request(tasks: Weak<dyn Tasks>, max_threads: usize) {
    let mut pool = lock();
    if pool.process != std::process::id() {
        pool.process = std::process::id();
        pool.requests.clear();
        pool.threads = 0;
        pool.idle_threads = 0;
    }
    pool.requests.retain(|tasks| tasks.strong_count() > 0);
    pool.requests.push_back(tasks);
    if pool.requests.len() <= pool.idle_threads {
        drop(pool);
        HAS_REQUEST.notify_one();
    } else if pool.threads < max_threads && thread::Builder::new().spawn(work).is_ok() {
        pool.threads += 1;
    }
}

/// Whether some executor is waiting for a thread.
pub fn has_requests() -> bool {
    !lock().requests.is_empty()
}

/// The life of a thread.
fn work() {
    let mut served: Vec<(Weak<dyn Tasks>, Kept)> = Vec::new();
    while let Some(request) = next_request() {
        let known = served.iter().position(|(tasks, _)| tasks.ptr_eq(&request));
        let mut kept = known.and_then(|index| served.swap_remove(index).1);
        served.retain(|(tasks, _)| tasks.strong_count() > 0);
        if let Some(tasks) = request.upgrade() {
            tasks.serve(&mut kept);
        }
        if request.strong_count() > 0 {
            served.push((request, kept));
        }
    }
}

/// `None` if the thread should end.
fn next_request() -> Option<Weak<dyn Tasks>> {
    let mut pool = lock();
    pool.idle_threads += 1;
    let has_none = |pool: &mut Pool| pool.requests.is_empty();
    let woken = HAS_REQUEST.wait_timeout_while(pool, MAX_IDLE_TIME, has_none);
    let (mut pool, _) = woken.unwrap_or_else(PoisonError::into_inner);
    pool.idle_threads -= 1;
    let request = pool.requests.pop_front();
    if request.is_none() {
        pool.threads -= 1;
    }
    request
}
