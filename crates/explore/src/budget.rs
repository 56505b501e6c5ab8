//! Bounds the memory of each worker thread.
//!
//! The allocator tells [`charge`] of every allocation, and a worker asks [`is_spent`] between two instructions. That is
//! too late for a single builtin that wants gigabytes, as in `"x" * 1e9`. An allocator can neither fail nor unwind, so
//! such a thread is *frozen*: it reports, and never returns from the allocation. What it held by then is lost, and comes
//! out of the budgets of later threads.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

pub const DEFAULT_BYTES: usize = 400_000_000;
/// However much is lost, a thread gets one part in this many of its budget.
const MIN_SHARE: usize = 8;
/// Smaller allocations freeze no thread, since they may be made under a lock that others need.
const MIN_FREEZING_BYTES: usize = 8 << 20;

static LOST_BYTES: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// What this thread has allocated, less what it has freed.
    static USED: Cell<isize> = const { Cell::new(0) };
    static LIMIT: Cell<usize> = const { Cell::new(usize::MAX) };
    static ON_FREEZE: Cell<Option<Box<dyn FnOnce()>>> = const { Cell::new(None) };
}

/// Gives this thread a budget.
pub fn start(bytes: usize, on_freeze: impl FnOnce() + 'static) {
    ON_FREEZE.set(Some(Box::new(on_freeze)));
    let left = bytes.saturating_sub(LOST_BYTES.load(Relaxed));
    LIMIT.set(left.max(bytes / MIN_SHARE));
}

pub fn extend(bytes: usize) {
    LIMIT.set(limit().saturating_add(bytes));
}

pub fn limit() -> usize {
    LIMIT.get()
}

fn used() -> usize {
    USED.get().max(0) as usize
}

pub fn is_spent() -> bool {
    used() > limit()
}

/// Counts an allocation that is about to grow by this many bytes, or shrink. The global allocator must call this.
pub fn charge(bytes: isize) {
    // A block that doubles while it is within the budget must get through, so that its thread can stop and free it.
    if let Ok(growth @ MIN_FREEZING_BYTES..) = usize::try_from(bytes)
        && (growth / 2 > limit() || (used() + growth) / 3 > limit())
    {
        freeze();
    }
    USED.set(USED.get().wrapping_add(bytes));
}

#[cold]
fn freeze() -> ! {
    LOST_BYTES.fetch_add(used(), Relaxed);
    if let Some(on_freeze) = ON_FREEZE.take() {
        on_freeze();
    }
    loop {
        thread::park();
    }
}
