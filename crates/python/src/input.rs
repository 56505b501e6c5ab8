//! What a filter is to run on. An input can be read any number of times, on any thread.

use std::fs::{self, File};
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use forq::Format;
use forq::unstable::{input_of, runtime};
use pyo3::exceptions::{PyOSError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::PyString;

use crate::snapshot::Snapshot;
use crate::{lock, watch};

/// Reading so much at once is worth releasing the lock for: bytes of text, or keys and values.
pub const LONG: usize = 4096;

pub enum Input {
    Objects(Snapshot),
    Stream(Stream),
}

pub struct Stream {
    location: Location,
    format: Format,
    slurp: bool,
    pub threads: usize,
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
    pub fn text(
        text: &Bound<'_, PyAny>,
        format: Option<&str>,
        slurp: bool,
        threads: usize,
    ) -> PyResult<Self> {
        let text = if text.is_instance_of::<PyString>() {
            Text(Arc::new(text.extract::<PyBackedStr>()?))
        } else if let Ok(bytes) = text.extract::<PyBackedBytes>() {
            Text(Arc::new(bytes))
        } else {
            let name = text.get_type().name()?;
            let message = format!("text must be str or bytes, not {name}");
            return Err(PyTypeError::new_err(message));
        };
        Ok(Self::Stream(Stream {
            location: Location::Text(text),
            format: format.map_or(Ok(Format::Json), readable_format)?,
            slurp,
            threads: checked(threads)?,
        }))
    }

    pub fn file(path: &Path, format: Option<&str>, slurp: bool, threads: usize) -> PyResult<Self> {
        // It is opened later, but a wrong name is best reported now, and a change of folder must not matter.
        fs::metadata(path).map_err(|error| os_error(&error, path))?;
        let format = match format {
            Some(name) => readable_format(name)?,
            None => Format::of_path(path).unwrap_or_default(),
        };
        Ok(Self::Stream(Stream {
            location: Location::File(std::path::absolute(path)?),
            format,
            slurp,
            threads: checked(threads)?,
        }))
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
            Self::Stream(Stream {
                location: Location::File(path),
                ..
            }) => Some(path),
            _ => None,
        }
    }
}

fn checked(threads: usize) -> PyResult<usize> {
    match threads {
        0 => Err(PyValueError::new_err("threads must be at least 1")),
        _ => Ok(threads),
    }
}

pub fn readable_format(name: &str) -> PyResult<Format> {
    format_named(name)?;
    Format::for_reading(name)
        .ok_or_else(|| PyValueError::new_err(format!("format '{name}' can only be written")))
}

pub fn format_named(name: &str) -> PyResult<Format> {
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

impl Stream {
    /// Opens it for one run.
    pub fn open(&self) -> PyResult<forq::Input> {
        // The first value may wait for a whole input to be converted.
        if self.format != Format::Json || matches!(self.location, Location::File(_)) {
            lock::release();
        }
        let input = match &self.location {
            Location::Text(text) => {
                forq::Input::reader(Watched(Cursor::new(text.clone()))).in_memory()
            }
            Location::File(path) => {
                let file = File::open(path).map_err(|error| os_error(&error, path))?;
                match file.metadata()?.file_type() {
                    kind if kind.is_dir() => {
                        return Err(io::Error::from(ErrorKind::IsADirectory).into());
                    }
                    kind if kind.is_file() => input_of(runtime::Input::Open(path.clone(), file)),
                    _ => forq::Input::reader(Watched(file)),
                }
            }
        };
        let input = input.format(self.format).threads(self.threads);
        Ok(if self.slurp { input.slurp() } else { input })
    }
}

/// A reader that reports to the watch, which must hear of a signal that interrupts a read.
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
