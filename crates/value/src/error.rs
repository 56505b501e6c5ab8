//! Errors that filters raise, and jq's wording for them.

use crate::{Str, Value, json};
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

/// jq quotes at most this many bytes of a value in a message.
const QUOTED_MAX: usize = 29;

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

    /// A message in which each `{}` stands for the next value's type and quotation, as in `number (1)`, and each
    /// `{:q}` for the quotation alone. The first value is the culprit.
    #[cold]
    pub fn describing(template: &str, values: &[&Value]) -> Self {
        let message = Str::build(|text| {
            let mut rest = template.as_bytes();
            for value in values {
                let Some(open) = rest.iter().position(|&byte| byte == b'{') else {
                    break;
                };
                text.extend_from_slice(&rest[..open]);
                rest = match rest[open..].strip_prefix(b"{:q}") {
                    Some(after) => {
                        quote(text, value);
                        after
                    }
                    None => {
                        describe(text, value);
                        &rest[open + 2..]
                    }
                };
            }
            text.extend_from_slice(rest);
        });
        Self(Box::new(Details {
            kind: ErrorKind::Raised,
            value: message.into(),
            culprit: values.first().copied().cloned(),
        }))
    }

    /// A message such as `number (1) has no keys`.
    #[cold]
    pub fn about(value: &Value, complaint: &str) -> Self {
        Self::describing(&["{} ", complaint].concat(), &[value])
    }

    /// A message such as `number (1) and string ("a") cannot be added`.
    #[cold]
    pub fn about_pair(left: &Value, right: &Value, complaint: &str) -> Self {
        Self::describing(&["{} and {} ", complaint].concat(), &[left, right])
    }

    /// The error of `.[]` on something that is not a container.
    #[cold]
    pub fn not_iterable(value: &Value) -> Self {
        Self::describing("Cannot iterate over {}", &[value])
    }

    /// The error of `.[key]` where the types do not fit.
    #[cold]
    pub fn not_indexable(container: &Value, key: &Value) -> Self {
        let message = Str::build(|text| {
            for part in ["Cannot index ", container.type_name(), " with "] {
                text.extend_from_slice(part.as_bytes());
            }
            describe(text, key);
        });
        Self::new(message).blaming(container)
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

fn describe(text: &mut Vec<u8>, value: &Value) {
    text.extend_from_slice(value.type_name().as_bytes());
    text.extend_from_slice(b" (");
    quote(text, value);
    text.push(b')');
}

/// Writes a value as JSON. A long one is cut at a character, and keeps its closing delimiter.
fn quote(text: &mut Vec<u8>, value: &Value) {
    let start = text.len();
    json::write_start(text, value, QUOTED_MAX + 1);
    if text.len() - start > QUOTED_MAX {
        let closer: &[u8] = match text[start] {
            b'"' => b"\"",
            b'[' => b"]",
            b'{' => b"}",
            _ => b"",
        };
        let mut end = start + QUOTED_MAX - 3 - closer.len();
        while end > start && text[end] & 0xC0 == 0x80 {
            end -= 1;
        }
        text.truncate(end);
        text.extend_from_slice(b"...");
        text.extend_from_slice(closer);
    }
}

/// The message, or the JSON text of a value that is not a string.
impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.value().clone().into_text().to_str())
    }
}

impl std::error::Error for Error {}
