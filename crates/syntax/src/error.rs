//! Syntax errors.

use crate::{Span, locate};
use std::fmt;

/// Why a text is not a program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// What is wrong, in jq's words.
    pub message: String,
    /// The offending text. At the end of the program, it is the last token.
    pub span: Span,
    /// What the parser was looking for, if the fault is an unexpected token.
    pub expected: Option<Expected>,
}

/// What would have been valid in place of an unexpected token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expected {
    /// The start of a filter.
    Filter,
    /// A key of an object or of an object pattern.
    Key,
    /// `elif`, `else` or `end`.
    EndOfIf,
    /// Anything but a second comparison or assignment, since these do not chain.
    Parentheses,
    /// One of these tokens, under jq's names for them, such as `'|' or ',' or ']'`.
    Tokens(&'static str),
}

impl Error {
    pub(crate) fn new(message: impl Into<String>, span: Span) -> Error {
        Error {
            message: message.into(),
            span,
            expected: None,
        }
    }

    pub(crate) fn unexpected(found: &str, span: Span, expected: Expected) -> Error {
        let message = match expected {
            Expected::Tokens(tokens) => {
                format!("syntax error, unexpected {found}, expecting {tokens}")
            }
            _ => format!("syntax error, unexpected {found}"),
        };
        Error {
            message,
            span,
            expected: Some(expected),
        }
    }

    /// The error in jq's form; see [`locate`].
    pub fn render(&self, file: &str, text: &str) -> String {
        locate(&self.message, self.span, file, text)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
