//! What a filter is to run on, and reading values from it. An input can be read any number of times, on any thread.

use std::fs::{self, File};
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use forq::{Array, Format, Program, RunError, Value, Values};
use pyo3::exceptions::{PyOSError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::PyString;

use crate::snapshot::Snapshot;
use crate::{lock, watch};

/// Reading so much at once is worth releasing the lock for: bytes of text, or keys and values.
const LONG: usize = 4096;
const VALUES_PER_CHECK: usize = 64;

pub enum Input {
    Objects(Snapshot),
    Stream {
        location: Location,
        format: Format,
        slurp: bool,
    },
}

pub enum Location {
    Text(Text),
    File(PathBuf),
}

/// The bytes of a `str` or `bytes`, which are not copied.
#[derive(Clone)]
pub struct Text(Arc<dyn AsRef<[u8]> + Send + Sync>);

impl AsRef<[u8]> for Text {
    fn as_ref(&self) -> &[u8] {
        (*self.0).as_ref()
    }
}

/// Equal versions of one input promise equal values.
#[derive(PartialEq)]
pub enum Version {
    Constant,
    File { length: u64, modified: SystemTime },
}

impl Input {
    pub fn text(text: &Bound<'_, PyAny>, format: Option<&str>, slurp: bool) -> PyResult<Self> {
        let text = if text.is_instance_of::<PyString>() {
            Text(Arc::new(text.extract::<PyBackedStr>()?))
        } else if let Ok(bytes) = text.extract::<PyBackedBytes>() {
            Text(Arc::new(bytes))
        } else {
            let name = text.get_type().name()?;
            let message = format!("text must be str or bytes, not {name}");
            return Err(PyTypeError::new_err(message));
        };
        Ok(Self::Stream {
            location: Location::Text(text),
            format: format.map_or(Ok(Format::Json), format_named)?,
            slurp,
        })
    }

    pub fn file(path: &Path, format: Option<&str>, slurp: bool) -> PyResult<Self> {
        // It is opened later, but a wrong name is best reported now, and a change of folder must not matter.
        fs::metadata(path).map_err(|error| os_error(&error, path))?;
        let format = match format {
            Some(name) => format_named(name)?,
            None => Format::of_path(path).unwrap_or_default(),
        };
        Ok(Self::Stream {
            location: Location::File(std::path::absolute(path)?),
            format,
            slurp,
        })
    }

    /// `None` for an input that can be read only once, such as a pipe.
    pub fn version(&self) -> Option<Version> {
        let Some(path) = self.path() else {
            return Some(Version::Constant);
        };
        let metadata = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
        Some(Version::File {
            length: metadata.len(),
            modified: metadata.modified().ok()?,
        })
    }

    fn path(&self) -> Option<&Path> {
        match self {
            Self::Stream {
                location: Location::File(path),
                ..
            } => Some(path),
            _ => None,
        }
    }
}

fn format_named(name: &str) -> PyResult<Format> {
    Format::named(name).ok_or_else(|| PyValueError::new_err(format!("unknown format '{name}'")))
}

/// The exception that Python's own `open` would raise.
fn os_error(error: &io::Error, path: &Path) -> PyErr {
    let Some(code) = error.raw_os_error() else {
        return PyValueError::new_err(error.to_string());
    };
    let message = error.to_string();
    let cause = message.split(" (os error").next().unwrap_or_default();
    PyOSError::new_err((code, cause.to_owned(), path.as_os_str().to_owned()))
}

/// How far one run has read its input.
#[derive(Default)]
pub struct Reader {
    count: usize,
    /// `None` until a stream is opened.
    values: Option<Values>,
    may_block: bool,
}

impl Reader {
    /// The next value. It must not be called again after an error.
    pub fn next(&mut self, input: &Input, program: &Program) -> PyResult<Option<Value>> {
        let index = self.count;
        self.count += 1;
        let (location, format, slurp) = match input {
            Input::Objects(snapshot) => {
                if snapshot.size(index) >= LONG {
                    lock::release();
                }
                return Ok(snapshot.value(index));
            }
            Input::Stream {
                location,
                format,
                slurp,
            } => (location, *format, *slurp),
        };
        if index == 0 {
            self.may_block = input.version().is_none();
        }
        // The first value may wait for a whole input to be converted, and any value of a pipe for a Python thread.
        let is_slow_to_start = format != Format::Json || input.path().is_some();
        if self.may_block || (index == 0 && is_slow_to_start) {
            lock::release();
        }
        let values = match &mut self.values {
            Some(values) => values,
            None => self.values.insert(open(location, format, program)?),
        };
        if !slurp {
            return values.next().transpose().map_err(parse_error);
        }
        if index > 0 {
            return Ok(None);
        }
        let mut all = Array::new();
        for value in values {
            all.push(value.map_err(parse_error)?);
            // A converted input is read on another thread, which has no watch.
            if all.len().is_multiple_of(VALUES_PER_CHECK) {
                watch::check().map_err(|error| parse_error(error.into()))?;
            }
        }
        Ok(Some(all.into()))
    }
}

fn open(location: &Location, format: Format, program: &Program) -> PyResult<Values> {
    match location {
        Location::Text(text) => Ok(program.read(Watched(Cursor::new(text.clone())), format)),
        Location::File(path) => {
            let file = File::open(path).map_err(|error| os_error(&error, path))?;
            if path.is_dir() {
                return Err(io::Error::from(ErrorKind::IsADirectory).into());
            }
            Ok(program.read(Watched(file), format))
        }
    }
}

fn parse_error(error: RunError) -> PyErr {
    let message = format!("parse error: {error}");
    watch::take_cause(&message).unwrap_or_else(|| PyValueError::new_err(message))
}

/// A reader that reports to the watch, since no instruction runs while one long value is read.
struct Watched<R>(R);

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let stopped = |error: forq::Error| io::Error::other(error.to_string());
        loop {
            match self.0.read(buffer) {
                Ok(length) => {
                    if length >= LONG {
                        lock::release();
                    }
                    watch::check().map_err(stopped)?;
                    return Ok(length);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {
                    watch::check_signals().map_err(stopped)?;
                    lock::release();
                }
                Err(error) => return Err(error),
            }
        }
    }
}
