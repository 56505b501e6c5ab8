//! Where a run reads from, and how.

use std::io::Read;
use std::path::PathBuf;

use forq_compiler::Dialect;
use forq_formats::{Format, Reading};
use forq_runtime::{CHUNK_BYTES, CHUNKS_PER_LARGE_VALUE, Framing, Gives, Settings, Threads};
use forq_value::json::Syntax;

/// A file or a reader for [`Program::run_input`](crate::Program::run_input). gzip, zstd, xz, bzip2 and UTF-16 are
/// known by their first bytes.
///
/// An array or object of more than 2 MB is not held in memory: its parts are read again when the filter needs them,
/// from the file, or from a temporary file once a reader has given 96 MB. A result is always whole in memory.
///
/// ```
/// use forq::{Format, Input, Program};
///
/// let input = Input::reader(&b"id: 1\n---\nid: 2\n"[..]).format(Format::Yaml).slurp().threads(2);
/// let total = Program::compile("map(.id) | add")?.run_input(input).next().unwrap()?;
/// assert_eq!(total, 3.into());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Input {
    pub(crate) source: forq_runtime::Input,
    format: Option<Format>,
    slurps: bool,
    threads: usize,
    is_held: bool,
}

impl Input {
    pub(crate) fn new(source: forq_runtime::Input) -> Self {
        Self {
            source,
            format: None,
            slurps: false,
            threads: 1,
            is_held: false,
        }
    }

    /// A file, which is opened when the first result is asked for. Its extension gives its format.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::new(forq_runtime::Input::File(path.into()))
    }

    /// Any reader of JSON.
    pub fn reader(bytes: impl Read + Send + 'static) -> Self {
        Self::new(forq_runtime::Input::Reader(
            "<input>".to_owned(),
            Box::new(bytes),
        ))
    }

    /// Names the format.
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Makes one array of all the values, as `--slurp` does.
    pub fn slurp(mut self) -> Self {
        self.slurps = true;
        self
    }

    /// Lets the run use this many threads, the calling one included. The results and their order stay the same. The
    /// default is one.
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = count.max(1);
        self
    }

    /// Holds each value in memory, however large it is, so that nothing is read twice or written to a temporary file.
    pub fn in_memory(mut self) -> Self {
        self.is_held = true;
        self
    }

    pub(crate) fn settings(&self, dialect: Dialect) -> Settings {
        let syntax = Syntax {
            extended: dialect == Dialect::Jaq,
            deep_objects: self.format == Some(Format::Paths),
            ..Syntax::default()
        };
        Settings {
            reading: Reading {
                format: self.format,
                trusts_extension: true,
                trusts_marks: true,
                ..Reading::default()
            },
            framing: Framing::Json {
                syntax,
                errors_as_events: false,
            },
            slurp: self.slurps,
            threads: Threads::AtMost(self.threads),
            runs_ahead: self.threads > 1,
            large_bytes: (!self.is_held).then_some(CHUNKS_PER_LARGE_VALUE * CHUNK_BYTES),
            ..settings()
        }
    }
}

/// Those of every run of the library.
pub(crate) fn settings() -> Settings {
    Settings {
        is_embedded: true,
        gives: Gives::Values,
        runs_ahead: false,
        ..Settings::default()
    }
}
