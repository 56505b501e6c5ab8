//! Results one at a time, for an iterator that may pass from thread to thread.
//!
//! A run cannot leave its thread. So the iterator is only a count: a caller claims the next position, and takes its own
//! thread's run that far. A thread that has no run yet starts one from the beginning, and passes over the results that
//! others have had. That is refused where it would show: with Python functions, a pipe, or a file that has changed.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::filter::Filter;
use crate::input::{Input, Version};
use crate::local::Local;
use crate::run::{Failure, Run};

pub struct Iteration {
    next_position: AtomicU64,
    /// There is no result at or after this position.
    end: AtomicU64,
    /// That of the input, when the first run started.
    version: OnceLock<Option<Version>>,
    runs: Local<Run>,
}

impl Iteration {
    pub fn new() -> Self {
        Self {
            next_position: AtomicU64::new(0),
            end: AtomicU64::new(u64::MAX),
            version: OnceLock::new(),
            runs: Local::default(),
        }
    }

    pub fn next<'py>(
        &self,
        py: Python<'py>,
        filter: &Filter,
        input: &Input,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let kept = self.runs.take();
        if self.next_position.load(Relaxed) >= self.end.load(Relaxed) {
            return Ok(None);
        }
        let mut run = match kept {
            Some(run) => run,
            None => self.start(filter, input)?,
        };
        let position = self.next_position.fetch_add(1, Relaxed);
        let next = run.nth(py, filter, input, position);
        if let Ok(None) | Err(Failure::OfRun(_)) = next {
            self.end.fetch_min(position, Relaxed);
            run.finish(filter);
        } else {
            self.runs.put(run);
        }
        Ok(next?)
    }

    fn start(&self, filter: &Filter, input: &Input) -> PyResult<Box<Run>> {
        if let Err(version) = self.version.set(input.version()) {
            let is_same = version.is_some() && self.version.get() == Some(&version);
            if !is_same || !filter.functions.is_empty() {
                return Err(PyRuntimeError::new_err(
                    "this iterator is in use by the thread that started it, and cannot move: \
                     it calls Python functions, or reads a pipe or a file that has changed",
                ));
            }
        }
        Ok(Box::new(Run::new(filter)))
    }
}
