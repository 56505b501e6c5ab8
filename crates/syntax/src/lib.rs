//! The lexer, parser and syntax tree of the jq language. This crate is internal to forq.
//!
//! [`parse`] accepts exactly jq 1.8.2's grammar. Checks that need constant folding or name resolution (object keys,
//! module metadata, undefined names) are the compiler's, which reports them through [`locate`].
//!
//! ```
//! let module = forq_syntax::parse(".users[] | .age + 1").unwrap();
//! assert_eq!(module.to_string(), r#"(| (each (index . "users")) (+ (index . "age") 1))"#);
//!
//! let error = forq_syntax::parse("1 +").unwrap_err();
//! assert_eq!(error.message, "syntax error, unexpected end of file");
//! ```
#![forbid(unsafe_code)]

pub mod ast;
mod display;
mod error;
mod escape;
mod lexer;
mod parser;
mod span;
mod stack;

pub use error::{Error, Expected};
pub use parser::{Grammar, MAX_NESTING, parse, parse_definition};
pub use span::{Position, Span, locate};
pub use stack::descend;
