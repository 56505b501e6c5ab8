//! Seeded programs, inputs and options, and what it takes to compare and shrink them. Internal to forq's tests.
//!
//! ```
//! use forq_generated::{Dialect, Grammar};
//!
//! let grammar = Grammar::new(Dialect::Jq, true);
//! assert_eq!(grammar.case(7).filter.to_string(), grammar.case(7).filter.to_string());
//! ```
#![forbid(unsafe_code)]

mod grammar;
mod observe;
mod tree;

pub use grammar::{Dialect, Grammar};
pub use observe::{Build, Unobserved, observe};
pub use tree::{Case, Tree};
