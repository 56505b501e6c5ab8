//! Recursion over trees of any depth.

use std::cell::Cell;

/// Levels that fit on any thread's stack. Measuring the main thread's stack reads `/proc`, which would cost an
/// ordinary program more than parsing it does.
const UNCHECKED_LEVELS: usize = 32;
const RED_ZONE: usize = 256 << 10;
const SEGMENT: usize = 4 << 20;

thread_local!(static DEPTH: Cell<usize> = const { Cell::new(0) });

/// Runs one level of a recursive walk, on a fresh stack segment if the current one is nearly full.
#[inline]
pub fn descend<R>(level: impl FnOnce() -> R) -> R {
    let depth = DEPTH.get();
    DEPTH.set(depth + 1);
    let result = if depth < UNCHECKED_LEVELS {
        level()
    } else {
        stacker::maybe_grow(RED_ZONE, SEGMENT, level)
    };
    DEPTH.set(depth);
    result
}
