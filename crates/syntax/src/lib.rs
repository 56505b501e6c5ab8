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
//!
//! # How it works
//!
//! Start with [`ast`], which lists every form of the language. `lexer.rs` makes tokens with logos, in one mode for code
//! and another inside strings. The parser asks for one token at a time and descends recursively, with precedence
//! climbing for the infix operators; `parser/mod.rs` names its three layers. It stops at the first error, which is
//! worded as jq's parser words it.
//!
//! A program may nest far deeper than a thread's stack allows, so each level of any recursion over a tree, here and in
//! the compiler, goes through [`descend`].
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
pub use lexer::{Keyword, RESERVED_WORDS, Token, comments, tokens};
pub use parser::{Grammar, MAX_NESTING, parse, parse_definition};
pub use span::{Position, Span, locate};
pub use stack::descend;
