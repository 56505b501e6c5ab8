//! A bound on the memory that one thread may take for work that may never be wanted.
//!
//! Only large blocks are counted, so ordinary allocations pay nothing. Small ones take time to add up, and whoever sets
//! an allowance bounds the time too.

use crate::{Error, Result};
use std::cell::Cell;

/// Smaller blocks are not counted.
const MIN_COUNTED_BYTES: usize = 64 << 10;

thread_local! {
    /// `None` if the thread has no bound.
    static BYTES_LEFT: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Lets this thread allocate so many bytes from now on, or any number.
#[inline]
pub fn set(bytes: Option<usize>) {
    BYTES_LEFT.set(bytes);
}

/// Whether this thread has used up its allowance.
#[inline(always)]
pub fn is_spent() -> bool {
    BYTES_LEFT.get() == Some(0)
}

/// Takes note of a new block.
#[inline(always)]
pub(crate) fn count(bytes: usize) {
    if bytes >= MIN_COUNTED_BYTES {
        spend(bytes);
    }
}

#[cold]
fn spend(bytes: usize) {
    BYTES_LEFT.set(BYTES_LEFT.get().map(|left| left.saturating_sub(bytes)));
}

/// For an operation that makes a huge value from a small one, and so must ask first.
pub(crate) fn ask_for(bytes: usize) -> Result<()> {
    match BYTES_LEFT.get() {
        Some(left) if bytes > left => {
            spend(bytes);
            Err(Error::fatal("The allowance of memory is used up"))
        }
        _ => Ok(()),
    }
}
