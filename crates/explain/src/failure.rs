//! What is known of an error that a filter has raised.

use forq_compiler::{Compiled, Options};
use forq_value::{Error, Value};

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
