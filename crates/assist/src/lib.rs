//! Help for people who write programs. Internal to forq.
//!
//! ```
//! use forq::unstable::syntax::Grammar;
//!
//! assert_eq!(forq_assist::format(".a|{b:1.50}", Grammar::Jq, 80).unwrap(), ".a | {b: 1.50}\n");
//! ```
//!
//! | module | its job | used by |
//! | --- | --- | --- |
//! | `format` | lays a program out | `--fmt`, the playground |
//! | `check` | finds what compiles, and is probably a mistake | `--check` |
//! | [`complete`] | finds what may follow at a cursor | `--explore`, the playground |
//! | [`manual`], [`text`] | read the page of builtins, and make short texts of values | the same, and `--doc` |
#![forbid(unsafe_code)]

mod check;
pub mod complete;
mod format;
pub mod manual;
pub mod text;

pub use check::{Warning, check};
pub use format::{DEFAULT_WIDTH, Unformatted, format};
