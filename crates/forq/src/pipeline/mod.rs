//! Runs a program over whole inputs as jq's command line does, on as many threads as can help.
//!
//! One loop here is the definition of a run. Between two blocks it may hand over to [`records`], which shares blocks
//! out among threads until one is irregular, or to [`giant`], which does so with the elements of one large array.

mod elements;
mod gate;
mod giant;
mod output;
mod records;
mod relay;
mod runner;

use std::io;
use std::sync::Arc;

use forq_formats::Reading;
use forq_value::{Error, Result, Value};

use crate::explain::Explanation;
use crate::input::{Event, Format, Input, Meter, Place, Reader, Source, Unreadable};
use crate::threads::{Backoff, lock};
use crate::{Dialect, Program};
use output::Output;
pub use output::{Printing, Report, Sink};
use runner::{Inputs, Runner};
pub use runner::{Outcome, Summary};

/// Small enough for a block, its index and its output to stay in a core's own cache.
pub const CHUNK_BYTES: usize = 256 << 10;

/// How to read, run and print.
#[derive(Clone, Debug)]
pub struct Settings {
    /// How the inputs become JSON or plain text.
    pub reading: Reading,
    /// What the inputs' bytes then are.
    pub format: Format,
    /// Whether all the values become one array.
    pub slurp: bool,
    /// Whether the program runs once, on `null`.
    pub null_input: bool,
    /// How results are written.
    pub printing: Printing,
    /// The most threads to use. `None` is as many as the process may run at once.
    pub threads: Option<usize>,
    /// How much to read at a time.
    pub chunk_bytes: usize,
    /// Whether errors come with help.
    pub explain: bool,
    /// What to tell how far the files have been read.
    pub meter: Option<Arc<Meter>>,
    /// Whether each instruction is printed as it runs.
    pub trace: bool,
    /// Whether the process is about to end, so that freeing large values would be wasted time.
    pub leak: bool,
}

/// What all the threads of a run have in common.
#[derive(Clone, Copy)]
struct Job<'a> {
    program: &'a Program,
    settings: &'a Settings,
}

/// Runs `program` on `inputs`. Fails only if `sink` does.
pub fn run(
    program: &Program,
    inputs: Vec<Input>,
    settings: &Settings,
    sink: &mut dyn Sink,
) -> io::Result<Summary> {
    let job = Job { program, settings };
    if program.compiled.dialect != Dialect::Jaq {
        return run_stream(job, inputs, sink);
    }
    // jaq takes one file at a time, also for `-s`, `-n` and `inputs`.
    let mut summary = Summary::default();
    for input in inputs {
        let later = run_stream(job, vec![input], sink)?;
        summary.add(later);
        summary.has_unreadable_input = later.has_unreadable_input;
        if later.ends_run() || later.last == Outcome::Failed || later.has_unreadable_input {
            break;
        }
    }
    Ok(summary)
}

fn run_stream(job: Job, inputs: Vec<Input>, sink: &mut dyn Sink) -> io::Result<Summary> {
    let Job { program, settings } = job;
    let mut source = Source::new(inputs, settings.reading, settings.chunk_bytes);
    source.meter = settings.meter.clone();
    let reader = Reader::new(source, settings.format, settings.slurp);
    let mut inputs = InOrder {
        reader,
        has_faults: false,
        invalid: None,
    };
    let mut runner = Runner::new(job);
    let mut output = Output::new(sink, &settings.printing);

    // The other formats' writers carry something from each value to the next.
    let is_independent = settings.printing.writing.is_json()
        && !(program.compiled.is_ordered
            || settings.null_input
            || settings.slurp
            || settings.trace);
    if !is_independent {
        inputs.reader.read_ahead(settings.threads);
    } else if let Some(keys) = &program.compiled.iterated_path
        && settings.printing.input_mark.is_none()
    {
        inputs.reader.watch_for_array(keys.clone());
    }
    if settings.null_input {
        runner.run(Value::NULL, &mut inputs, &mut output);
    } else {
        run_each(job, is_independent, &mut runner, &mut inputs, &mut output);
    }

    let mut summary = Summary {
        has_unreadable_input: inputs.has_faults,
        ..runner.summary
    };
    summary.has_bad_bytes |= inputs.reader.decoder.has_bad_bytes();
    if settings.leak {
        std::mem::forget((runner, inputs));
    }
    output.finish().map(|()| summary)
}

fn run_each(
    job: Job,
    is_independent: bool,
    runner: &mut Runner,
    inputs: &mut InOrder,
    output: &mut Output,
) {
    let mut backoff = Backoff::new(job.settings.chunk_bytes);
    let is_sequence = matches!(job.settings.format, Format::Json { syntax, .. } if syntax.sequence);
    while !output.has_failed() && !runner.summary.ends_run() {
        match inputs.reader.next() {
            Event::Value(value) => {
                runner.run(value, inputs, output);
                // jq looks for an unreadable file only after the value that follows it.
                if inputs.has_faults {
                    return;
                }
            }
            Event::Malformed(error) => {
                output.report(Report::Invalid {
                    message: error.to_string(),
                    is_skipped: false,
                    explanation: None,
                });
                return runner.summary.last = Outcome::Failed;
            }
            Event::Invalid(error) => {
                let cause = if is_sequence {
                    None
                } else {
                    inputs.reader.deeper_cause()
                };
                let is_explained = job.settings.explain && !is_sequence && cause.is_none();
                let explanation =
                    is_explained.then(|| inputs.reader.decoder.explain(&error).into());
                let message = cause.unwrap_or(error).to_string();
                output.report(Report::Invalid {
                    message,
                    is_skipped: is_sequence,
                    explanation,
                });
                if !is_sequence {
                    runner.summary.last = Outcome::Failed;
                }
                if !is_sequence || inputs.has_faults {
                    return;
                }
            }
            Event::Unreadable(fault) => inputs.report(fault, output),
            Event::BlockEnd => {
                output.flush();
                let reader = &mut inputs.reader;
                if is_independent
                    && !inputs.has_faults
                    && reader.decoder.is_between_values()
                    && backoff.is_due(&lock(&reader.source))
                {
                    records::run(job, reader, output, &mut runner.summary);
                    backoff.ended(&lock(&reader.source));
                }
            }
            Event::GiantArray(..) if inputs.has_faults => {}
            Event::GiantArray(head) => {
                if giant::run(job, head, &mut inputs.reader, output, &mut runner.summary).is_break()
                {
                    return;
                }
            }
            Event::End => return,
        }
    }
}

/// The inputs, as the one thread that reads them in order sees them.
struct InOrder {
    reader: Reader,
    has_faults: bool,
    /// The parse error that a filter has just been given.
    invalid: Option<Error>,
}

impl InOrder {
    fn report(&mut self, fault: Unreadable, output: &mut Output) {
        self.has_faults = true;
        output.report(Report::Unreadable(fault));
    }
}

impl Inputs for InOrder {
    fn next(&mut self, output: &mut Output) -> Result<Option<Value>> {
        loop {
            match self.reader.next() {
                // The filter may keep a little of each input, and that must not keep whole blocks alive.
                Event::Value(value) => return Ok(Some(value.detached())),
                Event::Invalid(error) => return Err(self.invalid.insert(error).clone()),
                Event::Malformed(error) => return Err(error),
                Event::Unreadable(fault) => self.report(fault, output),
                Event::BlockEnd | Event::GiantArray(..) => output.flush(),
                Event::End => return Ok(None),
            }
        }
    }

    fn explain(&mut self, error: &Error) -> Option<Explanation> {
        self.invalid
            .take()
            .filter(|invalid| invalid.value().is_same(error.value()))
            .map(|_| self.reader.decoder.explain(error))
    }

    fn place(&mut self) -> Place {
        self.reader.decoder.place()
    }
}
