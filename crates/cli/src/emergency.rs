//! Ends the process with a message from anywhere: a signal handler, the allocator, or a panic on any thread.
//!
//! So nothing on that way allocates, and nothing waits for long.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError, TryLockError};

use crate::status;
use crate::system::{self, Stream};

/// More than the runtime ever holds back.
const UNWRITTEN_BYTES: usize = 256 << 10;

static NAME: OnceLock<&str> = OnceLock::new();
static OUT_OF_TIME: OnceLock<String> = OnceLock::new();
static OUT_OF_MEMORY: OnceLock<String> = OnceLock::new();
/// A copy of the results that wait in the runtime's buffer. Whoever ends the process holds its lock.
static UNWRITTEN: Mutex<Vec<u8>> = Mutex::new(Vec::new());

/// Makes a panic end the run with a message under this name.
pub fn prepare(name: &'static str) {
    NAME.get_or_init(|| name);
    std::panic::set_hook(Box::new(|panic| {
        let place = panic
            .location()
            .map(ToString::to_string)
            .unwrap_or_default();
        let message = format!(
            "internal fault at {place}: {}",
            panic.payload_as_str().unwrap_or_default()
        );
        abort(&message)
    }));
}

/// Sees to it that [`keep`] need not allocate.
pub fn make_room_for_results() {
    unwritten().reserve(UNWRITTEN_BYTES);
}

/// Sets the message of [`out_of_time`].
pub fn word_timeout(message: String) {
    OUT_OF_TIME.get_or_init(|| message);
}

/// Sets the message of [`over_memory_limit`].
pub fn word_memory_limit(message: String) {
    OUT_OF_MEMORY.get_or_init(|| message);
}

/// Notes the results that are not written yet. Unless there are none, they start with those of the last call.
pub fn keep(results: &[u8]) {
    let mut kept = unwritten();
    match results.get(kept.len()..) {
        Some(new) if results.len() <= UNWRITTEN_BYTES => kept.extend_from_slice(new),
        _ => kept.clear(),
    }
}

/// This may interrupt the holder of the lock, and then the next tick will do.
pub extern "C" fn out_of_time(_: i32) {
    let message = OUT_OF_TIME.get().map_or("", String::as_str);
    match UNWRITTEN.try_lock() {
        Ok(results) => end(results, message),
        Err(TryLockError::Poisoned(results)) => end(results.into_inner(), message),
        Err(TryLockError::WouldBlock) => {}
    }
}

pub fn over_memory_limit() -> ! {
    abort(OUT_OF_MEMORY.get().map_or("", String::as_str))
}

pub fn allocation_failed() -> ! {
    abort("cannot allocate memory")
}

pub fn abort(message: &str) -> ! {
    end(unwritten(), message)
}

fn unwritten() -> MutexGuard<'static, Vec<u8>> {
    UNWRITTEN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn end(results: MutexGuard<Vec<u8>>, message: &str) -> ! {
    #[cfg(feature = "explore")]
    forq_explore::restore_terminal();
    system::remove_doomed_file();
    system::write_unless_stuck(Stream::Output, &results);
    for part in [NAME.get().unwrap_or(&""), ": error: ", message, "\n"] {
        system::write_unless_stuck(Stream::Error, part.as_bytes());
    }
    system::exit(status::FAILED)
}
