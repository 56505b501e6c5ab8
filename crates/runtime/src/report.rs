//! What a run tells its caller.

use std::sync::Arc;
use std::{fmt, io};

use forq_compiler::{Compiled, Options, Site};
use forq_value::{Error, Result, Value};

/// What one call of a run has come to.
pub enum Event<'a> {
    /// A result, in a run that gives values.
    Value(Value),
    /// In such a run, the filter has given all its results for one input.
    InputEnd,
    /// In such a run, the next call may wait for input.
    Pause,
    /// An error has ended the results for one input, and perhaps the run. `halt_error` counts as one.
    Error(Box<Uncaught<'a>>),
    /// The input is malformed.
    Invalid(Box<Invalid>),
}

/// Takes what cannot wait until a call of the run returns, in order, on the caller's thread.
pub trait Sink {
    /// Takes the text of some results, in a run that gives text. An error ends the run.
    fn write(&mut self, _bytes: &[u8]) -> io::Result<()> {
        Ok(())
    }

    /// Takes what jq would write to standard error while the filter goes on.
    fn remark(&mut self, _remark: Remark) {}

    /// For a process that may end at any moment: a function to call, after each result, with all those that wait in
    /// a buffer for the next [`write`](Self::write).
    fn previewer(&self) -> Option<fn(&[u8])> {
        None
    }
}

impl Sink for () {}

impl Sink for Vec<u8> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.extend_from_slice(bytes);
        Ok(())
    }
}

/// Something to be said beside the results.
pub enum Remark<'a> {
    /// The input of `debug`.
    Debug(&'a Value),
    /// The input of `stderr`.
    Stderr(&'a Value),
    /// A source could not be read.
    Unreadable(&'a Unreadable),
}

/// Decides whether a run may go on. An error ends it.
pub trait Watcher {
    /// The machine has run for as long as its polling says.
    fn step(&mut self) -> Result<()>;

    /// The run has got one chunk further, perhaps without the machine.
    fn progress(&mut self) -> Result<()>;
}

/// An error that nothing caught.
pub struct Uncaught<'a> {
    /// The error.
    pub error: Error,
    /// How far the inputs had been read.
    pub place: Place,
    /// The innermost part of the user's code that led to it.
    pub site: Option<&'a Site>,
    /// What is known of it, if that is wanted and this is the first error from its site.
    pub cause: Option<Cause<'a>>,
}

/// A fault in the text of an input.
pub struct Invalid {
    /// What is wrong, and where.
    pub message: String,
    /// Whether the run goes on.
    pub is_skipped: bool,
    /// The text at fault, if that is wanted.
    pub excerpt: Option<Excerpt>,
}

/// The lines that were not JSON, up to the last value that the run has taken.
#[derive(Clone, Debug, Default)]
pub struct Skipped {
    /// How many there were.
    pub count: u64,
    /// The input that has the first of them, and its line there.
    pub first: Place,
}

impl Skipped {
    pub(crate) fn add(&mut self, later: Self) {
        if self.count == 0 {
            self.first = later.first;
        }
        self.count += later.count;
    }
}

/// Where an uncaught error came from.
pub enum Cause<'a> {
    /// `input` met text that is not JSON.
    Input(Excerpt),
    /// The filter raised it.
    Filter(Failure<'a>),
}

/// An error of the filter, with all that helps to explain it.
pub struct Failure<'a> {
    /// The code that ran.
    pub compiled: &'a Compiled,
    /// What it was compiled against.
    pub options: &'a Options,
    /// The values of its variables.
    pub globals: &'a [Value],
    /// The error.
    pub error: Error,
    /// The machine's numbers for the failing instruction and its callers.
    pub sites: &'a [u32],
    /// What the filter ran on, if that is a container.
    pub input: Option<&'a Value>,
}

/// The text around a parse error.
pub struct Excerpt {
    /// The parser's message.
    pub message: String,
    /// The input's name, and how many lines end before the error.
    pub place: Place,
    /// Up to [`Excerpt::CONTEXT_BYTES`] on each side of the error.
    pub text: Vec<u8>,
    /// The error was found at the end of `text[..at]`.
    pub at: usize,
}

impl Excerpt {
    /// How much text it has on each side of an error.
    pub const CONTEXT_BYTES: usize = 1024;
}

/// How far the inputs have been read: `file:line`, or `<unknown>` before the first is opened.
#[derive(Clone, Debug, Default)]
pub struct Place {
    /// The input's name.
    pub name: Option<Arc<str>>,
    /// How many of its lines have been read to their end.
    pub line: u64,
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match &self.name {
            Some(name) => write!(formatter, "{name}:{}", self.line),
            None => formatter.write_str("<unknown>"),
        }
    }
}

/// An input that could not be opened, or read to its end.
#[derive(Debug)]
pub struct Unreadable {
    /// The input's name.
    pub name: Arc<str>,
    /// Whether it was opened, and failed later.
    pub opened: bool,
    /// What the system said.
    pub cause: io::Error,
}

/// How the run on one input ended.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Outcome {
    /// There was no input.
    #[default]
    NotRun,
    /// It ran to its end.
    Finished,
    /// It raised an error, or the input was malformed.
    Failed,
    /// It failed in a way that ends the whole run.
    Aborted,
    /// It ended the whole run, with this status if by `halt_error`.
    Halted(Option<i32>),
}

/// How a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Summary {
    /// What became of the last input. Errors on earlier ones do not count for jq's exit status.
    pub last: Outcome,
    /// Whether the last result of any input that finished was true; `None` if there was none.
    pub truth: Option<bool>,
    /// Whether an input could not be read.
    pub has_unreadable_input: bool,
    /// Whether JSON text had bytes that are not UTF-8, which jq replaces.
    pub has_bad_bytes: bool,
}

impl Summary {
    pub(crate) fn ends_run(&self) -> bool {
        matches!(self.last, Outcome::Halted(_) | Outcome::Aborted)
    }

    /// Takes in the summary of the inputs that came next.
    pub(crate) fn add(&mut self, later: Self) {
        self.has_bad_bytes |= later.has_bad_bytes;
        self.has_unreadable_input |= later.has_unreadable_input;
        if later.last != Outcome::NotRun {
            self.last = later.last;
            self.truth = later.truth.or(self.truth);
        }
    }
}
