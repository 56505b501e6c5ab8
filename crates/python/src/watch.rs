//! What is looked after while a filter runs: signals, the timeout, other threads' turn, and Python's exceptions.
//!
//! The machine, the readers and Python's functions all report to the watch of their thread. An exception cannot travel
//! through the machine, so it waits here while an error of forq's does.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use pyo3::exceptions::PyTimeoutError;
use pyo3::prelude::*;

use crate::lock;

/// A run that keeps the lock for longer than this releases it.
const LOCK_TIME: Duration = Duration::from_micros(200);
/// Looking for signals takes the lock, which may mean waiting for another thread.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// The state of one call from Python.
#[derive(Default)]
struct Watch {
    deadline: Option<Instant>,
    /// These are set at the first check, so that a short run never reads the clock.
    release_at: Option<Instant>,
    signals_at: Option<Instant>,
    /// The exception that is ending the run.
    stop: Option<PyErr>,
    /// The last exception of a function, and the message that `catch` would see for it.
    raised: Option<(String, PyErr)>,
}

thread_local!(static WATCH: RefCell<Option<Watch>> = const { RefCell::new(None) });

/// Changes the watch, unless this thread has none, as a thread that converts an input does not.
fn update<T>(change: impl FnOnce(&mut Watch) -> Option<T>) -> Option<T> {
    WATCH.with_borrow_mut(|watch| change(watch.as_mut()?))
}

/// Puts the outer watch back when it is dropped, also in a panic. A function may run another filter, so watches nest.
struct Restore(Option<Watch>);

impl Drop for Restore {
    fn drop(&mut self) {
        WATCH.replace(self.0.take());
    }
}

/// What a run keeps from one call to the next.
#[derive(Clone, Copy)]
pub struct Timers {
    /// What an iterator's caller does between two results does not count.
    time_left: Option<Duration>,
    /// A caller such as `sum` takes one quick result after another, and never looks for signals itself.
    signals_at: Option<Instant>,
}

impl Timers {
    pub fn new(timeout: Option<Duration>) -> Self {
        Self {
            time_left: timeout,
            signals_at: None,
        }
    }
}

/// Runs one call from Python under a watch, and gives the timers for the next.
pub fn during<T>(timers: Timers, work: impl FnOnce() -> T) -> (T, Timers) {
    let deadline = timers
        .time_left
        .and_then(|time| Instant::now().checked_add(time));
    let _restore = Restore(WATCH.replace(Some(Watch {
        deadline,
        signals_at: timers.signals_at,
        ..Watch::default()
    })));
    let result = work();
    let timers = Timers {
        time_left: deadline.map(|time| time.saturating_duration_since(Instant::now())),
        signals_at: update(|watch| watch.signals_at),
    };
    (result, timers)
}

/// Does what is due. If it fails, the run must end.
pub fn check() -> Result<(), forq::Error> {
    let now = Instant::now();
    let times = update(|watch| {
        let release_at = *watch.release_at.get_or_insert_with(|| now + LOCK_TIME);
        let signals_at = *watch
            .signals_at
            .get_or_insert_with(|| now + SIGNAL_INTERVAL);
        Some((watch.deadline, release_at, signals_at))
    });
    let Some((deadline, release_at, signals_at)) = times else {
        return Ok(());
    };
    if deadline.is_some_and(|deadline| now >= deadline) {
        return Err(stop(PyTimeoutError::new_err("the filter ran out of time")));
    }
    if now >= signals_at {
        check_signals()?;
        update(|watch| watch.signals_at.replace(Instant::now() + SIGNAL_INTERVAL));
        lock::release();
    } else if now >= release_at {
        lock::release();
    }
    Ok(())
}

/// Has a run call [`check`].
pub struct Watcher;

impl forq::unstable::runtime::Watcher for Watcher {
    fn step(&mut self) -> Result<(), forq::Error> {
        check()
    }

    fn progress(&mut self) -> Result<(), forq::Error> {
        check()
    }
}

/// Runs Python's signal handlers.
pub fn check_signals() -> Result<(), forq::Error> {
    lock::with_lock(|py| py.check_signals()).map_err(stop)
}

/// Notes that the lock has just been needed, so that a filter that calls Python often keeps it.
pub fn keep_lock() {
    update(|watch| watch.release_at.take());
}

/// The error that ends the run with this exception.
pub fn stop(exception: PyErr) -> forq::Error {
    lock::with_lock(|_| drop(update(|watch| watch.stop.replace(exception))));
    forq::Error::fatal("The run was stopped")
}

/// The error that `try` may catch for this exception.
pub fn raise(py: Python<'_>, exception: PyErr) -> forq::Error {
    let message = exception.value(py).to_string();
    let error = forq::Error::new(message.as_str());
    update(|watch| watch.raised.replace((message, exception)));
    error
}

/// The exception behind the error that has ended a run, if there is one.
pub fn take_cause(message: &str) -> Option<PyErr> {
    update(|watch| {
        if watch.stop.is_some() {
            return watch.stop.take();
        }
        let (_, exception) = watch.raised.take_if(|(raised, _)| raised == message)?;
        Some(exception)
    })
}
