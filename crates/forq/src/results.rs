//! The results of a run, as iterators, and the limits that can end them.

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use forq_compiler::{Dialect, Site};
use forq_formats::{Format, Writing};
use forq_runtime::{Event, Printing, Run, Sink, Watcher};
use forq_value::{Error, Result, Value};
use forq_vm::Polling;

use crate::errors::RunError;

/// The values of a stream, read as they are asked for. An error is the last of them.
pub struct Values(pub(crate) Results);

impl Iterator for Values {
    type Item = std::result::Result<Value, RunError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}

/// How many instructions may run between two calls of a watcher.
const WATCH_INTERVAL: u32 = 64;

/// The results of a [`Program`](crate::Program), as an iterator.
pub struct Results {
    run: Run,
    dialect: Dialect,
    /// The run has them too, once there are any.
    limits: Option<SharedLimits>,
}

impl Results {
    pub(crate) fn new(run: Run, dialect: Dialect) -> Self {
        Self {
            run,
            dialect,
            limits: None,
        }
    }

    fn limit(mut self, add: impl FnOnce(&mut Limits)) -> Self {
        let shared = self.limits.get_or_insert_default().clone();
        let mut limits = shared.0.borrow_mut();
        add(&mut limits);
        let is_exact = limits.steps_left.is_some() || limits.is_cancelled.is_some();
        drop(limits);
        let interval = if is_exact { 1 } else { WATCH_INTERVAL };
        self.run
            .watch(Polling::Instructions(interval), Box::new(shared));
        self
    }

    /// Ends the results with an [`ErrorKind::Fatal`](crate::ErrorKind::Fatal), which `try` cannot catch, after this many more instructions of
    /// the machine. A call of a builtin counts as one, however long it takes.
    ///
    /// ```
    /// let program = forq::Program::compile("1, (try last(repeat(1)) catch 2)")?;
    /// let mut results = program.run(forq::Value::NULL).step_budget(10_000);
    /// assert_eq!(results.next().unwrap()?, 1.into());
    /// assert_eq!(results.next().unwrap().unwrap_err().kind(), forq::ErrorKind::Fatal);
    /// assert!(results.next().is_none());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn step_budget(self, steps: u64) -> Self {
        self.limit(|limits| limits.steps_left = Some(steps))
    }

    /// Ends the results in the same way at the first instruction after any thread has set `flag`.
    ///
    /// ```
    /// use std::sync::{Arc, atomic::{AtomicBool, Ordering}};
    ///
    /// let flag = Arc::new(AtomicBool::new(false));
    /// let mut results = forq::Program::compile("last(repeat(1))")?.run(forq::Value::NULL).cancel_on(flag.clone());
    /// std::thread::spawn(move || flag.store(true, Ordering::Relaxed));
    /// assert_eq!(results.next().unwrap().unwrap_err().to_string(), "The run was cancelled");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn cancel_on(self, flag: Arc<AtomicBool>) -> Self {
        self.limit(|limits| limits.is_cancelled = Some(flag))
    }

    /// Calls `watcher` at least once in 64 instructions. If it fails, the results end with its message, as an
    /// [`ErrorKind::Fatal`](crate::ErrorKind::Fatal).
    ///
    /// ```
    /// use std::time::{Duration, Instant};
    ///
    /// let deadline = Instant::now() + Duration::from_millis(10);
    /// let on_time = move || if Instant::now() < deadline { Ok(()) } else { Err(forq::Error::new("too late")) };
    /// let mut results = forq::Program::compile("try last(repeat(1))")?.run(forq::Value::NULL).watch(on_time);
    /// assert_eq!(results.next().unwrap().unwrap_err().to_string(), "too late");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn watch(self, watcher: impl FnMut() -> Result<()> + 'static) -> Self {
        self.limit(|limits| limits.watcher = Some(Box::new(watcher)))
    }

    /// Drops what is left of the results for the current input, and starts on another. This is cheaper than
    /// [`Program::run`](crate::Program::run), which copies the program's variables. The limits stay as they are.
    ///
    /// ```
    /// let mut results = forq::Program::compile("., halt")?.run(1.into());
    /// assert_eq!(results.by_ref().count(), 1);
    /// results.restart(2.into());
    /// assert_eq!(results.next().unwrap()?, 2.into());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn restart(&mut self, input: Value) {
        self.run.restart(input);
    }

    /// Writes the rest of the results in a format, as `--to` does, up to the first error. JSON is compact, with a line
    /// for each result. A result is not held in memory for this, and other threads may make its text.
    ///
    /// ```
    /// let program = forq::Program::compile("{id: range(2)}")?;
    /// let mut text = Vec::new();
    /// program.run(forq::Value::NULL).write_to(forq::Format::Csv, &mut text)?;
    /// assert_eq!(text, b"id\n0\n1\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn write_to(
        mut self,
        format: Format,
        out: impl Write,
    ) -> std::result::Result<(), RunError> {
        let mut sink = Writer(out);
        self.run.print(printing(self.dialect, format));
        let mut failure = None;
        while failure.is_none()
            && let Some(event) = self.run.next(&mut sink)
        {
            failure = outcome(event).and_then(std::result::Result::err);
        }
        let written = self.run.finish(&mut sink).and_then(|_| sink.0.flush());
        written.map_err(|error| Error::fatal(error.to_string()))?;
        failure.map_or(Ok(()), Err)
    }
}

impl Iterator for Results {
    type Item = std::result::Result<Value, RunError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(outcome) = outcome(self.run.next(&mut ())?) {
                return Some(outcome);
            }
        }
    }
}

/// What an event is to the library's user, if anything.
#[inline]
pub(crate) fn outcome(event: Event) -> Option<std::result::Result<Value, RunError>> {
    match event {
        Event::Value(value) => Some(Ok(value)),
        Event::InputEnd | Event::Pause => None,
        Event::Error(uncaught) => {
            let location = uncaught.site.map(Site::location);
            Some(Err(RunError::at(uncaught.error, location)))
        }
        Event::Invalid(invalid) => Some(Err(Error::new(invalid.message).into())),
    }
}

pub(crate) fn printing(dialect: Dialect, format: Format) -> Printing {
    let mut printing = Printing {
        writing: Writing::new(format),
        ..Printing::default()
    };
    printing.style.numbers_as_written = dialect == Dialect::Jaq;
    printing.writing.numbers_as_written = dialect == Dialect::Jaq;
    printing
}

struct Writer<W>(W);

impl<W: Write> Sink for Writer<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all(bytes)
    }
}

/// What may stop a run before the end of its inputs.
#[derive(Default)]
struct Limits {
    steps_left: Option<u64>,
    is_cancelled: Option<Arc<AtomicBool>>,
    watcher: Option<Box<dyn FnMut() -> Result<()>>>,
}

#[derive(Clone, Default)]
struct SharedLimits(Rc<RefCell<Limits>>);

impl Watcher for SharedLimits {
    fn step(&mut self) -> Result<()> {
        self.progress()?;
        if let Some(steps) = &mut self.0.borrow_mut().steps_left {
            *steps = steps
                .checked_sub(1)
                .ok_or_else(|| Error::fatal("The step budget is used up"))?;
        }
        Ok(())
    }

    fn progress(&mut self) -> Result<()> {
        let limits = &mut *self.0.borrow_mut();
        let flag = limits.is_cancelled.as_ref();
        if flag.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Error::fatal("The run was cancelled"));
        }
        if let Some(watcher) = &mut limits.watcher {
            watcher().map_err(|error| Error::fatal(error.into_value()))?;
        }
        Ok(())
    }
}
