//! The errors that the library returns. They can cross threads, which an error inside a filter cannot.

use std::fmt;

use forq_compiler::{Diagnostic, Location};
use forq_value::{Error, ErrorKind, Portable, Value};

/// Why a filter does not compile.
#[derive(Clone, Debug)]
pub struct CompileError(pub(crate) Vec<Diagnostic>);

impl CompileError {
    /// Each fault that was found.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl fmt::Display for CompileError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(
            &self
                .0
                .iter()
                .map(Diagnostic::to_string)
                .collect::<Vec<_>>()
                .join("\n"),
        )
    }
}

impl std::error::Error for CompileError {}

/// An error that a filter did not catch, or malformed input.
#[derive(Clone, Debug)]
pub struct RunError {
    kind: ErrorKind,
    value: Portable,
    location: Option<Location>,
}

impl RunError {
    pub(crate) fn at(error: Error, location: Option<Location>) -> Self {
        Self {
            kind: error.kind(),
            value: Portable::new(error.value()),
            location,
        }
    }

    /// Why the filter stopped.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// What `catch` would have seen: usually a message.
    pub fn value(&self) -> Value {
        self.value.to_value()
    }

    /// The part of the filter or module that raised it. Malformed input, a limit and `halt_error` have none.
    pub fn location(&self) -> Option<&Location> {
        self.location.as_ref()
    }
}

impl From<Error> for RunError {
    fn from(error: Error) -> Self {
        Self::at(error, None)
    }
}

/// The message, or the JSON text of a value that is not a string.
impl fmt::Display for RunError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        Error::new(self.value()).fmt(formatter)
    }
}

impl std::error::Error for RunError {}
