//! `--max-memory`, and what the system says of the process's memory.
//!
//! The allocator counts the bytes that are asked of it. That overstates the need, since a growing array asks for room
//! that it may never touch. So past the limit, the count only starts a watch on the memory that is really in use.

use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use crate::emergency;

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
#[cfg(explore)]
static IS_EXPLORING: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);

#[cfg(explore)]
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
    #[cfg(explore)]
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

/// How much of the heap and the stacks is in memory. This allocates nothing.
#[cfg(target_os = "linux")]
pub fn resident_bytes() -> Option<usize> {
    use std::io::Read;

    let mut text = [0; 128];
    let length = std::fs::File::open("/proc/self/statm")
        .ok()?
        .read(&mut text)
        .ok()?;
    let mut pages = str::from_utf8(&text[..length]).ok()?.split(' ').skip(1);
    let resident: usize = pages.next()?.parse().ok()?;
    let from_files: usize = pages.next()?.parse().ok()?;
    Some(resident.saturating_sub(from_files) * rustix::param::page_size())
}

#[cfg(not(target_os = "linux"))]
pub fn resident_bytes() -> Option<usize> {
    None
}

/// The limit of `ulimit -v`.
pub fn address_space_limit() -> Option<usize> {
    #[cfg(unix)]
    if let Some(bytes) = rustix::process::getrlimit(rustix::process::Resource::As).current {
        return bytes.try_into().ok();
    }
    None
}
