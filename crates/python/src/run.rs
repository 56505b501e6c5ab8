//! One run of a filter over an input, on one thread.
#![allow(unsafe_code)]

use std::process::id as process_id;
use std::time::{Duration, Instant};

use forq::unstable::runtime::{self, Event, Sink};
use forq::{Error, ErrorKind, Format, Value};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::filter::{Filter, put_under_watch};
use crate::input::{Input, LONG};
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
    run: Box<runtime::Run>,
    stage: Stage,
    /// Whether the input is a pipe, whose writer may be a Python thread.
    may_block: bool,
    /// The process that has the run's other threads, if it has any.
    process: Option<u32>,
    /// What the results are to be printed as, if they are.
    format: Option<Format>,
    timers: Timers,
    /// How many results and errors it has come to.
    position: u64,
}

/// How far a run has come in its input.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Unopened,
    Streaming,
    /// So many objects have been started on.
    Objects(usize),
}

impl Run {
    pub fn new(filter: &Filter) -> Self {
        process::follow();
        Self {
            run: filter.take_run(),
            stage: Stage::Unopened,
            may_block: false,
            process: None,
            format: None,
            timers: Timers::new(filter.timeout),
            position: 0,
        }
    }

    /// Lets the next run on this thread use the same machine.
    pub fn finish(mut self, filter: &Filter) {
        // Either frees the values of a run that was left unfinished.
        if self.stage == Stage::Streaming || self.format.is_some() {
            let (sources, settings) = filter.plan(None);
            self.run.reuse(sources, settings);
        } else {
            self.run.restart(Value::NULL);
        }
        filter.return_run(self.run);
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
                match run.next(filter, input, &mut ()) {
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
        while let Some(value) = self.next(filter, input, &mut ())? {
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
                while let Some(value) = run.next(filter, input, &mut ())? {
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

    /// All the results, written in a format.
    pub fn dump(
        &mut self,
        py: Python<'_>,
        filter: &Filter,
        input: &Input,
        format: Format,
    ) -> PyResult<Vec<u8>> {
        self.format = Some(format);
        self.watched(|run| {
            let mut text = Vec::new();
            // SAFETY: see `Self::next`.
            unsafe { lock::releasable(py, || run.next(filter, input, &mut text)) }?;
            run.run.flush(&mut text);
            Ok(text)
        })
    }

    fn watched<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (result, timers) = watch::during(self.timers, || work(self));
        self.timers = timers;
        result
    }

    /// This needs no lock. Functions and the watch take it for themselves, an exception is only made or moved, and
    /// `filter` and `input` keep alive each Python object that the run refers to.
    fn next(
        &mut self,
        filter: &Filter,
        input: &Input,
        sink: &mut dyn Sink,
    ) -> Result<Option<Value>, Failure> {
        self.position += 1;
        if self.process.is_some_and(|process| process != process_id()) {
            let message = "a run on several threads cannot go on after a fork";
            return Err(Failure::OfRun(PyRuntimeError::new_err(message)));
        }
        let mut has_more =
            self.stage != Stage::Unopened || self.open(filter, input).map_err(Failure::OfRun)?;
        while has_more {
            if self.may_block {
                lock::release();
            }
            match self.run.next(sink) {
                Some(Event::Value(value)) => return Ok(Some(value)),
                Some(Event::Error(uncaught)) => {
                    let exception = exception(&uncaught.error, filter);
                    return Err(match uncaught.error.kind() {
                        ErrorKind::Raised => Failure::OfInput(exception),
                        _ => Failure::OfRun(exception),
                    });
                }
                Some(Event::Invalid(invalid)) => {
                    let message = format!("parse error: {}", invalid.message);
                    return Err(Failure::OfRun(with_cause(message)));
                }
                Some(Event::InputEnd | Event::Pause) => {}
                None => has_more = self.start_next_object(input),
            }
        }
        Ok(None)
    }

    /// Gives the run its input. False if that has no values.
    fn open(&mut self, filter: &Filter, input: &Input) -> PyResult<bool> {
        self.stage = Stage::Objects(0);
        if let Input::Stream(stream) = input {
            self.stage = Stage::Streaming;
            self.may_block = input.version().is_none();
            self.process = (stream.threads > 1).then(process_id);
            let (sources, settings) = filter.plan(Some(stream.open()?));
            self.run.reuse(sources, settings);
        }
        if let Some(format) = self.format {
            self.run
                .print(forq::unstable::printing(&filter.program, format));
        }
        Ok(self.stage == Stage::Streaming || self.start_next_object(input))
    }

    /// False if there is none.
    fn start_next_object(&mut self, input: &Input) -> bool {
        let (Input::Objects(snapshot), Stage::Objects(index)) = (input, self.stage) else {
            return false;
        };
        if snapshot.size(index) >= LONG {
            lock::release();
        }
        let Some(value) = snapshot.value(index) else {
            return false;
        };
        self.stage = Stage::Objects(index + 1);
        self.run.restart(value);
        true
    }
}

/// Edits a text, under the same watch as any other run.
pub fn edit(py: Python<'_>, filter: &Filter, text: &str, format: Format) -> PyResult<String> {
    process::follow();
    let work = || {
        if text.len() >= LONG {
            lock::release();
        }
        forq::unstable::edit_text(&filter.program, text, format, put_under_watch)
    };
    let (edited, _) = watch::during(Timers::new(filter.timeout), || {
        // SAFETY: see `Run::next`.
        let edited = unsafe { lock::releasable(py, work) };
        edited.map_err(|error| exception(&Error::new(error.value()), filter))
    });
    edited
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

fn exception(error: &Error, filter: &Filter) -> PyErr {
    let value = error.value();
    let mut message = String::new();
    if let Some(text) = value.as_string() {
        message.push_str(&text.to_str());
    } else if let Err(too_deep) = dumps::write(&mut message, value, filter.dialect) {
        return too_deep;
    }
    with_cause(message)
}

/// The Python exception behind an error, or else a new one.
fn with_cause(message: String) -> PyErr {
    watch::take_cause(&message).unwrap_or_else(|| PyValueError::new_err(message))
}
