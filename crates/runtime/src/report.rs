//! What a run tells its caller.

use std::sync::Arc;
use std::{fmt, io};

use forq_compiler::{Compiled, Options};
use forq_value::{Error, Value};

/// Takes all that a run says, in order, on the thread that started the run.
pub trait Sink {
    /// Takes the text of some results. An error ends the run.
    fn write(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Takes anything that is not a result.
    fn report(&mut self, report: Report);

    /// For a process that may end at any moment: a function to call, after each result, with all those that wait in
    /// a buffer for the next [`write`](Self::write).
    fn previewer(&self) -> Option<fn(&[u8])> {
        None
    }
}

/// What a run says besides its results.
pub enum Report<'a> {
    /// An error reached the top of the filter.
    Uncaught {
        /// How far the inputs had been read.
        place: Place,
        /// The error's value.
        message: Message,
        /// What is known of it, if that is wanted and this is the first error from its place in the filter.
        cause: Option<Cause<'a>>,
    },
    /// The input is malformed.
    Invalid {
        /// What is wrong, and where.
        message: String,
        /// Whether the run goes on.
        is_skipped: bool,
        /// The text at fault, if that is wanted.
        excerpt: Option<Excerpt>,
    },
    /// An input could not be read.
    Unreadable(Arc<Unreadable>),
    /// The filter's own words, from `debug`, `stderr` or `halt_error`.
    Remark(Vec<u8>),
}

/// An error's value, as text.
#[derive(Debug)]
pub struct Message {
    /// Its text if it is a string, otherwise its JSON.
    pub text: Vec<u8>,
    /// Whether it is a string.
    pub is_string: bool,
}

impl Message {
    pub(crate) fn of(error: &Error) -> Self {
        let value = error.value();
        Self {
            text: value.clone().into_text().as_bytes().to_vec(),
            is_string: value.as_string().is_some(),
        }
    }
}

/// Where an uncaught error came from.
pub enum Cause<'a> {
    /// `input` met text that is not JSON.
    Input(Excerpt),
    /// The filter raised it.
    Filter(Failure<'a>),
}

/// An error that nothing caught.
pub struct Failure<'a> {
    /// The code that ran.
    pub compiled: &'a Compiled,
    /// What it was compiled against.
    pub options: &'a Options,
    /// The values of its variables.
    pub globals: &'a [Value],
    /// The error.
    pub error: &'a Error,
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
