//! One run of a filter over an input, on one thread.
#![allow(unsafe_code)]

use std::time::{Duration, Instant};

use forq::{ErrorKind, Results, RunError, Value};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::filter::Filter;
use crate::input::{Input, Reader};
use crate::objects::Converter;
use crate::watch::{self, Timers};
use crate::{dumps, lock, process};

/// `all` takes the lock to convert its results once it has so many, or has taken so long over them. A result may keep
/// a chunk of the input in memory.
const BATCH_LENGTH: usize = 2048;
const BATCH_TIME: Duration = Duration::from_millis(50);
const RESULTS_PER_CLOCK_READING: usize = 16;

/// Each method must be given the same filter and input.
pub struct Run {
    machine: Box<Results>,
    is_running: bool,
    reader: Reader,
    timers: Timers,
    /// How many results and errors it has come to.
    position: u64,
}

impl Run {
    pub fn new(filter: &Filter) -> Self {
        process::follow();
        Self {
            machine: filter.take_machine(),
            is_running: false,
            reader: Reader::default(),
            timers: Timers::new(filter.timeout),
            position: 0,
        }
    }

    /// Lets the next run on this thread use the same machine.
    pub fn finish(self, filter: &Filter) {
        filter.return_machine(self.machine);
    }

    /// The result at `position`, which it has not come to yet. Errors of the filter count as results.
    pub fn nth<'py>(
        &mut self,
        py: Python<'py>,
        filter: &Filter,
        input: &Input,
        position: u64,
    ) -> Result<Option<Bound<'py, PyAny>>, Failure> {
        let value = self.watched(|run| {
            let skip_and_take = || loop {
                let is_skipped = run.position < position;
                match run.next(filter, input) {
                    Ok(Some(_)) if is_skipped => {}
                    Err(Failure::OfInput(error)) if is_skipped => lock::with_lock(|_| drop(error)),
                    next => return next,
                }
            };
            // SAFETY: see `Self::next`. A skipped exception is dropped with the lock.
            unsafe { lock::releasable(py, skip_and_take) }
        })?;
        let Some(value) = value else {
            return Ok(None);
        };
        let object = Converter::new(py, filter.dialect).convert(&value);
        object.map(Some).map_err(Failure::OfInput)
    }

    pub fn all<'py>(
        &mut self,
        py: Python<'py>,
        filter: &Filter,
        input: &Input,
    ) -> PyResult<Bound<'py, PyList>> {
        self.watched(|run| {
            let list = PyList::empty(py);
            let mut batch = Vec::new();
            loop {
                // SAFETY: see `Self::next`.
                let has_more =
                    unsafe { lock::releasable(py, || run.fill(&mut batch, filter, input)) }?;
                let mut converter = Converter::new(py, filter.dialect);
                for value in batch.drain(..) {
                    list.append(converter.convert(&value)?)?;
                }
                if !has_more {
                    return Ok(list);
                }
            }
        })
    }

    /// Adds results to an empty batch, and says whether there may be more.
    fn fill(&mut self, batch: &mut Vec<Value>, filter: &Filter, input: &Input) -> PyResult<bool> {
        let mut started = None;
        while let Some(value) = self.next(filter, input)? {
            batch.push(value);
            if batch.len().is_multiple_of(RESULTS_PER_CLOCK_READING) {
                let time = started.get_or_insert_with(Instant::now).elapsed();
                if batch.len() >= BATCH_LENGTH || time >= BATCH_TIME {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    pub fn text(&mut self, py: Python<'_>, filter: &Filter, input: &Input) -> PyResult<String> {
        self.watched(|run| {
            let write_all = || {
                let mut text = String::new();
                while let Some(value) = run.next(filter, input)? {
                    if !text.is_empty() {
                        text.push('\n');
                    }
                    dumps::write(&mut text, &value, filter.dialect)?;
                }
                Ok(text)
            };
            // SAFETY: see `Self::next`. Writing uses no Python object.
            unsafe { lock::releasable(py, write_all) }
        })
    }

    fn watched<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (result, timers) = watch::during(self.timers, || work(self));
        self.timers = timers;
        result
    }

    /// This needs no lock. Functions and the watch take it for themselves, an exception is only made or moved, and
    /// `filter` and `input` keep alive each Python object that the run refers to.
    fn next(&mut self, filter: &Filter, input: &Input) -> Result<Option<Value>, Failure> {
        self.position += 1;
        loop {
            if self.is_running {
                match self.machine.next() {
                    Some(Ok(value)) => return Ok(Some(value)),
                    Some(Err(error)) if error.kind() == ErrorKind::Raised => {
                        return Err(Failure::OfInput(exception(&error, filter)));
                    }
                    Some(Err(error)) if error.kind() == ErrorKind::Fatal => {
                        return Err(Failure::OfRun(exception(&error, filter)));
                    }
                    // In the `jq` package, `halt` and `halt_error` only end the results for one input.
                    Some(Err(_)) | None => self.is_running = false,
                }
            }
            let next = self.reader.next(input, &filter.program);
            let Some(value) = next.map_err(Failure::OfRun)? else {
                return Ok(None);
            };
            self.machine.restart(value);
            self.is_running = true;
        }
    }
}

/// An exception, and what it ends.
pub enum Failure {
    /// The run can go on with the next input.
    OfInput(PyErr),
    OfRun(PyErr),
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::OfInput(exception) | Failure::OfRun(exception) => exception,
        }
    }
}

fn exception(error: &RunError, filter: &Filter) -> PyErr {
    let value = error.value();
    let mut message = String::new();
    if let Some(text) = value.as_string() {
        message.push_str(&text.to_str());
    } else if let Err(too_deep) = dumps::write(&mut message, &value, filter.dialect) {
        return too_deep;
    }
    watch::take_cause(&message).unwrap_or_else(|| PyValueError::new_err(message))
}
