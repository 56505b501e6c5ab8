//! The interpreter's lock, released only once a run proves long; and a pause for its garbage collector.
//!
//! While another thread runs Python code, getting the lock back takes 5 ms, a thousand times as long as a small run.
//! PyO3's `detach` would have to choose before the run, so this module calls the C API itself.
//!
//! ```text
//!            releasable            release
//!   Outside ───────────▶ Held ───────────────▶ Released
//!      ▲                  │                       │
//!      └──────────────────┴───────────────────────┘
//!        at the end of `releasable`, and for the length of `with_lock`
//! ```
#![allow(unsafe_code)]

use std::cell::Cell;

use pyo3::ffi;
use pyo3::prelude::*;

#[derive(Clone, Copy)]
enum State {
    Outside,
    Held,
    Released(*mut ffi::PyThreadState),
}

thread_local!(static STATE: Cell<State> = const { Cell::new(State::Outside) });

/// Takes the lock back if it was released, and sets the state when dropped, also in a panic.
struct Restore(State);

impl Drop for Restore {
    fn drop(&mut self) {
        reacquire();
        STATE.set(self.0);
    }
}

fn reacquire() {
    if let State::Released(thread) = STATE.get() {
        // SAFETY: this thread gave the lock up in `release`, which is where `thread` comes from.
        unsafe { ffi::PyEval_RestoreThread(thread) };
        STATE.set(State::Held);
    }
}

/// Runs `work`, within which [`release`] gives the lock up.
///
/// # Safety
/// PyO3 is not told, so `work` may use or drop a Python object only inside [`with_lock`].
pub unsafe fn releasable<T>(_py: Python<'_>, work: impl FnOnce() -> T) -> T {
    let _restore = Restore(STATE.replace(State::Held));
    work()
}

/// Gives the lock up, if this thread is directly inside [`releasable`] and still has it.
pub fn release() {
    if let State::Held = STATE.get() {
        // SAFETY: the thread has the lock, and the caller of `releasable` has promised not to need it.
        STATE.set(State::Released(unsafe { ffi::PyEval_SaveThread() }));
    }
}

/// Runs `work` with the lock, and keeps it afterwards.
pub fn with_lock<T>(work: impl FnOnce(Python<'_>) -> T) -> T {
    reacquire();
    let _restore = Restore(STATE.replace(State::Outside));
    Python::attach(work)
}

/// Keeps the garbage collector from running until it is dropped.
pub struct CollectorPause<'py> {
    was_enabled: bool,
    _py: Python<'py>,
}

impl<'py> CollectorPause<'py> {
    pub fn new(py: Python<'py>) -> Self {
        Self {
            // SAFETY: the thread has the lock.
            was_enabled: unsafe { ffi::PyGC_Disable() } != 0,
            _py: py,
        }
    }
}

impl Drop for CollectorPause<'_> {
    fn drop(&mut self) {
        if self.was_enabled {
            // SAFETY: the thread has the lock.
            unsafe { ffi::PyGC_Enable() };
        }
    }
}
