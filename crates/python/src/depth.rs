//! The limit on the nesting of values that pass to or from Python.

use pyo3::exceptions::PyRecursionError;
use pyo3::prelude::*;

/// As deep as jq parses.
const MAX_DEPTH: usize = 10_000;

/// Fails if a container may not have so many others around it.
pub fn check(depth: usize) -> PyResult<()> {
    if depth < MAX_DEPTH {
        return Ok(());
    }
    Err(PyRecursionError::new_err(format!(
        "the value is nested more than {MAX_DEPTH} levels deep"
    )))
}

/// Runs one level of a recursion, on a fresh stack if the thread's own runs low.
pub fn descend<T>(depth: usize, level: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
    check(depth)?;
    if depth % 16 == 15 {
        stacker::maybe_grow(128 << 10, 1 << 20, level)
    } else {
        level()
    }
}
