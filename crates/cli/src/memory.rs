//! `--max-memory`.
//!
//! The allocator counts the bytes that are asked of it. That overstates the need, since a growing array asks for room
//! that it may never touch. So past the limit, the count only starts a watch on the memory that is really in use.

use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use crate::emergency;
use crate::system::resident_bytes;

/// While the count is past the limit, the memory in use is looked at after this many more bytes, and this often.
const BYTES_PER_LOOK: isize = 256 << 10;
const TIME_PER_LOOK: Duration = Duration::from_millis(2);

static LIMIT: AtomicIsize = AtomicIsize::new(isize::MAX);
static COUNTED: AtomicIsize = AtomicIsize::new(0);
/// The count at which to look next.
static NEXT_LOOK: AtomicIsize = AtomicIsize::new(isize::MAX);
/// How much was in use when the limit was set. Negative if there is no watch, so that the count alone decides.
static RESIDENT_AT_START: AtomicIsize = AtomicIsize::new(-1);

/// Whether each thread has a budget of its own, in place of the limit.
#[cfg(feature = "explore")]
static IS_EXPLORING: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);

#[cfg(feature = "explore")]
pub fn set_exploring(is_exploring: bool) {
    IS_EXPLORING.store(is_exploring, Relaxed);
}

/// Ends the run once it needs this many bytes more than now. The allocator must then start to [`charge`].
pub fn set_limit(bytes: usize) {
    let limit = bytes.min(isize::MAX as usize / 4) as isize;
    LIMIT.store(limit, Relaxed);
    NEXT_LOOK.store(limit, Relaxed);
    let watch = move || {
        loop {
            thread::sleep(TIME_PER_LOOK);
            if COUNTED.load(Relaxed) > limit && is_over_limit() {
                emergency::over_memory_limit();
            }
        }
    };
    if let Some(resident) = resident_bytes()
        && thread::Builder::new()
            .stack_size(64 << 10)
            .spawn(watch)
            .is_ok()
    {
        RESIDENT_AT_START.store(resident as isize, Relaxed);
    }
}

/// Counts an allocation that grows by this many bytes, or shrinks.
pub fn charge(bytes: isize) {
    #[cfg(feature = "explore")]
    if IS_EXPLORING.load(Relaxed) {
        return forq_explore::charge(bytes);
    }
    let counted = COUNTED.fetch_add(bytes, Relaxed).saturating_add(bytes);
    if bytes <= 0 || counted <= NEXT_LOOK.load(Relaxed) {
        return;
    }
    // Nothing grows by more than it holds already, so a larger request is one that will be used.
    if bytes > LIMIT.load(Relaxed) || is_over_limit() {
        emergency::over_memory_limit();
    }
    NEXT_LOOK.store(counted + BYTES_PER_LOOK, Relaxed);
}

fn is_over_limit() -> bool {
    let at_start = RESIDENT_AT_START.load(Relaxed);
    match resident_bytes() {
        Some(resident) if at_start >= 0 => resident as isize - at_start > LIMIT.load(Relaxed),
        _ => true,
    }
}
