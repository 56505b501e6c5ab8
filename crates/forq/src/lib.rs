//! jq 1.8.2 as a library: compile a filter once, then run it on values or on a stream of JSON.
//!
//! It never prints and never exits.
//!
//! ```
//! let program = forq::Program::compile(".[] | select(.paid) | .id")?;
//! let orders = forq::parse(br#"[{"id": 1, "paid": true}, {"id": 2, "paid": false}]"#)?;
//! let ids: Result<Vec<_>, _> = program.run(orders).collect();
//! assert_eq!(ids?, [forq::Value::from(1)]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Program`] can be shared between threads. A [`Value`] stays on the thread that made it; a [`Portable`] copy of
//! it can cross. Only what these pages show is stable: hidden items belong to the engine, and change with it.
#![forbid(unsafe_code)]

mod edit_text;
// Only the command uses all of it.
#[cfg_attr(not(feature = "unstable"), allow(dead_code))]
mod editing;
mod errors;
mod feed;
mod input;
// Only the command uses all of it.
#[cfg_attr(not(feature = "unstable"), allow(dead_code))]
mod locating;
mod program;
mod results;
#[cfg(feature = "serde_json")]
mod serde;
mod tee;
mod tracing;
#[cfg(feature = "unstable")]
pub mod unstable;

pub use errors::{CompileError, RunError};
pub use forq_compiler::{Diagnostic, Dialect, Location, ModuleRequest, Modules, Source};
pub use forq_formats::Format;
pub use forq_runtime::SearchPath;
pub use forq_value::{Array, Error, ErrorKind, Number, Object, Portable, Str, Value, View};
pub use input::Input;
pub use program::{Compiler, Program};
pub use results::{Results, Values};
#[cfg(feature = "serde_json")]
pub use serde::{from_serde, to_serde};

/// Reads a JSON text that holds one value.
pub fn parse(text: &[u8]) -> Result<Value, RunError> {
    Ok(forq_value::json::parse(text)?)
}

/// Reads one number. Unlike one made by `From`, it keeps its digits as a number in JSON text does.
///
/// ```
/// assert_eq!(forq::parse_number("1.50").unwrap().to_string(), "1.50");
/// assert!(forq::parse_number("1.5 kg").is_none());
/// ```
#[inline]
pub fn parse_number(text: &str) -> Option<Value> {
    Value::parse_number(text.as_bytes())
}

#[cfg(doctest)]
#[doc = include_str!(concat!("../", env!("CARGO_PKG_README")))]
struct Guide;
