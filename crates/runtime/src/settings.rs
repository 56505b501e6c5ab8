//! How to read, run and print.

use std::fmt::Debug;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use forq_formats::{Format, Reading, Writing};
use forq_value::json::{Style, Syntax};

use crate::cgroup;
use crate::input::chunk::Origin;
use crate::large::spool::Spool;

/// A chunk, its tape and its output should stay in a core's own cache. With the bytes that it repeats from the chunk
/// before it, one this long still fits a size that allocators do not round up.
pub const CHUNK_BYTES: usize = 250 << 10;

/// A value that is longer than this many chunks is large.
pub const CHUNKS_PER_LARGE_VALUE: usize = 8;

/// A file is short if it is no longer than this many of the smallest large values. Its segments stay in memory.
const LARGE_VALUES_PER_SHORT_FILE: u64 = 8;

/// A pipe or an archive stays in memory up to this size.
pub const SPOOL_MEMORY_BYTES: usize = 96 << 20;

/// It may take one part in this many of a memory limit.
const SPOOL_SHARE: usize = 8;

/// Each thread gets this much of a memory limit.
pub const MEMORY_PER_THREAD: usize = 32 << 20;

/// How to read, run and print.
#[derive(Clone, Debug)]
pub struct Settings {
    /// How the inputs become JSON or plain text.
    pub reading: Reading,
    /// How that text is divided into values.
    pub framing: Framing,
    /// Whether lines that are not JSON are passed over.
    pub skips_invalid: bool,
    /// Whether each source stands alone, so that the run can go on after one that is malformed or cannot be read. Both
    /// are then a [`Remark::Unreadable`](crate::Remark::Unreadable), and neither is in the summary.
    pub keeps_going: bool,
    /// Whether all the values become one array.
    pub slurp: bool,
    /// Whether the program runs once, on `null`.
    pub null_input: bool,
    /// Whether the first error in the filter ends the run.
    pub fail_fast: bool,
    /// Whether the run is a library's and not a command's. Its sources then have no names or lines for the filter, one
    /// that cannot be read is an error like malformed text, and jaq's dialect changes nothing but the language.
    pub is_embedded: bool,
    /// Whether the filter knows of one input only: `input` finds no more, and `halt` ends the results for that one.
    pub isolates_inputs: bool,
    /// What the caller wants of the results.
    pub gives: Gives,
    /// Whether a value that is given out is brought into memory first. If not, whoever reads it must then look at the
    /// run's [`Storage`](crate::Storage).
    pub holds_results: bool,
    /// How results are written.
    pub printing: Printing,
    /// How many threads to use.
    pub threads: Threads,
    /// Whether other threads may run the filter ahead of its turn, as well as read and scan. That takes memory which
    /// a run on one thread might never have needed.
    pub runs_ahead: bool,
    /// How much to read at a time.
    pub chunk_bytes: usize,
    /// The size from which a container is not held in memory. `None` holds every value.
    pub large_bytes: Option<usize>,
    /// How much of a large value from a pipe stays in memory, before the rest goes to a temporary file.
    pub spool_memory_bytes: usize,
    /// The memory that the process may use, if the caller knows of a limit. That of a container is found anyway.
    pub memory_limit: Option<usize>,
    /// Whether each bet is given up as soon as it can be, so that tests reach the plain ways.
    pub loses_bets: bool,
    /// Whether errors are reported with their causes.
    pub explain: bool,
    /// Who is told how the run is getting on.
    pub monitor: Option<Arc<dyn Monitor>>,
    /// Whether each instruction is printed as it runs.
    pub trace: bool,
    /// Whether the process is about to end, so that freeing large values would be wasted time.
    pub leak: bool,
}

/// Plain JSON in and compact JSON out, on the calling thread.
impl Default for Settings {
    fn default() -> Self {
        Self {
            reading: Reading::default(),
            framing: Framing::JSON,
            skips_invalid: false,
            keeps_going: false,
            slurp: false,
            null_input: false,
            fail_fast: false,
            is_embedded: false,
            isolates_inputs: false,
            gives: Gives::Text,
            holds_results: true,
            printing: Printing::default(),
            threads: Threads::AtMost(1),
            runs_ahead: true,
            chunk_bytes: CHUNK_BYTES,
            large_bytes: None,
            spool_memory_bytes: SPOOL_MEMORY_BYTES,
            memory_limit: None,
            loses_bets: false,
            explain: false,
            monitor: None,
            trace: false,
            leak: false,
        }
    }
}

impl Settings {
    /// How long it takes to share a loop out. That is about as long as it takes to scan a chunk.
    pub(crate) fn hand_over_time(&self) -> Duration {
        match self.loses_bets {
            true => Duration::MAX,
            false => Duration::from_nanos(self.chunk_bytes as u64),
        }
    }

    /// The length of an input, if it is a file that is cheaper to keep than to scan again.
    pub(crate) fn short_length(&self, origin: &Origin) -> Option<u64> {
        let longest = (self.large_bytes? as u64).saturating_mul(LARGE_VALUES_PER_SHORT_FILE);
        origin.length.filter(|&length| length <= longest)
    }

    /// A spool for a large value, which fits the memory limits.
    pub(crate) fn spool(&self) -> Spool {
        let limit = self.memory_limit.unwrap_or(usize::MAX);
        let share = limit.min(cgroup::memory_bytes()) / SPOOL_SHARE;
        Spool::new(self.spool_memory_bytes.min(share)).on_disk(self.memory_limit.is_some())
    }
}

/// What a run makes of its results.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gives {
    /// Their text, which workers can make too.
    Text,
    /// The values themselves, and the end of each input.
    Values,
}

/// How text is divided into values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Framing {
    /// JSON values, one after another.
    Json {
        /// `--stream` and `--seq`.
        syntax: Syntax,
        /// `--stream-errors`.
        errors_as_events: bool,
    },
    /// Each line is a string.
    Lines,
    /// All of it is one string.
    Text,
}

impl Framing {
    /// Plain JSON.
    pub const JSON: Self = Self::Json {
        syntax: Syntax {
            events: false,
            sequence: false,
            extended: false,
            deep_objects: false,
        },
        errors_as_events: false,
    };

    /// Whether the vectorised scan reads it.
    pub(crate) fn is_scannable(self) -> bool {
        matches!(self, Self::Json { syntax, .. } if !syntax.events && !syntax.sequence)
    }

    /// Whether it is `--seq` without `--stream`.
    pub(crate) fn is_sequence_of_values(self) -> bool {
        self.syntax().sequence && !self.syntax().events
    }

    pub(crate) fn syntax(self) -> Syntax {
        match self {
            Self::Json { syntax, .. } => syntax,
            Self::Lines | Self::Text => Syntax::default(),
        }
    }
}

/// How results are written.
#[derive(Clone, Debug)]
pub struct Printing {
    /// The format, and how to write it unless it is JSON.
    pub writing: Writing,
    /// How JSON is written.
    pub style: Style,
    /// How long a line of indented JSON may be that holds a whole container.
    pub width: Option<usize>,
    /// Whether a string is written as its bare text.
    pub raw_strings: bool,
    /// Whether a record separator comes before each JSON text.
    pub sequence: bool,
    /// What follows each result.
    pub terminator: Option<u8>,
    /// Whether each result is handed over as soon as it is made.
    pub unbuffered: bool,
}

impl Default for Printing {
    fn default() -> Self {
        Self {
            writing: Writing::new(Format::Json),
            style: Style::COMPACT,
            width: None,
            raw_strings: false,
            sequence: false,
            terminator: Some(b'\n'),
            unbuffered: false,
        }
    }
}

/// How many threads a run may use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Threads {
    /// This many, the calling one included.
    AtMost(usize),
    /// One for each core, but no more than this many.
    PerCore(usize),
}

impl Threads {
    /// Asking the system takes time, so small inputs never do.
    pub(crate) fn count(self) -> usize {
        let wanted = match self {
            Self::AtMost(1) => return 1,
            Self::AtMost(count) => count,
            Self::PerCore(limit) => {
                let cores = thread::available_parallelism().map_or(1, usize::from);
                cores.min(limit)
            }
        };
        wanted
            .min(cgroup::memory_bytes() / MEMORY_PER_THREAD)
            .max(1)
    }
}

/// Watches a run, for a progress bar or to tune the process. Calls may come from any thread.
pub trait Monitor: Debug + Send + Sync {
    /// So many more bytes of a regular file have been read for the first time.
    fn file_read(&self, bytes: usize);

    /// One more thread is about to start on a stream of chunks. `count` includes it and the consumer.
    fn thread_started(&self, count: usize);

    /// They have got one chunk further.
    fn chunk_done(&self);

    /// A long value from a pipe, an archive or a short file is about to be kept in memory.
    fn keeping_input(&self);

    /// The threads have no more to do.
    fn threads_ended(&self);
}
