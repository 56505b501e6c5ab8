//! Errors that filters raise. `messages.rs` builds those that quote a value, as `Error::about` does.

use crate::Value;
use std::fmt;

/// The result of an operation on values.
pub type Result<T = Value> = std::result::Result<T, Error>;

/// Why a filter stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An ordinary error, which `try` catches.
    Raised,
    /// `halt`: the program ends with status 0, or the one that `-e` calls for.
    Halt,
    /// `halt_error`: the program ends with this status, after printing the error's value.
    HaltError(i32),
    /// A limit was reached, or the run was cancelled. Nothing catches it.
    Fatal,
}

/// An error: any value, usually a message.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    value: Value,
    culprit: Option<Value>,
}

impl Error {
    /// An ordinary error.
    #[cold]
    pub fn new(value: impl Into<Value>) -> Self {
        Self::with_kind(ErrorKind::Raised, value.into())
    }

    /// An error that ends the run: `try` cannot catch it.
    #[cold]
    pub fn fatal(value: impl Into<Value>) -> Self {
        Self::with_kind(ErrorKind::Fatal, value.into())
    }

    /// Why the filter stopped.
    #[inline]
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What `catch` sees.
    pub fn value(&self) -> &Value {
        &self.0.value
    }
}

// For the engine's crates, and no part of the library's interface.
#[doc(hidden)]
impl Error {
    /// An error of any kind.
    pub fn with_kind(kind: ErrorKind, value: Value) -> Self {
        Self(Box::new(Details {
            kind,
            value,
            culprit: None,
        }))
    }

    /// The same error, remembering the value at fault so that a report can say where it came from.
    pub fn blaming(mut self, culprit: &Value) -> Self {
        self.0.culprit = Some(culprit.clone());
        self
    }

    /// What `catch` sees.
    pub fn into_value(self) -> Value {
        self.0.value
    }

    /// The value at fault, if one is known.
    pub fn culprit(&self) -> Option<&Value> {
        self.0.culprit.as_ref()
    }
}

/// The message, or the JSON text of a value that is not a string.
impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.value().clone().into_text().to_str())
    }
}

impl std::error::Error for Error {}
