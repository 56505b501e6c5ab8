//! The help that follows an error's first line. None of it runs until an error is about to be printed. Internal to
//! forq.
//!
//! ```
//! let explanation = forq_explain::of_input("Unfinished JSON term at EOF", "a.json", 0, b"[1,", 3);
//! assert!(explanation.help[0].contains("cut off"));
//! ```
//!
//! Each kind of error has one function, which gives an [`Explanation`]:
//!
//! | error | function | how |
//! | --- | --- | --- |
//! | the filter does not compile | [`of_diagnostic`] | looks at the text around the fault |
//! | the input is not JSON | [`of_input`] | likewise |
//! | the filter raises an error | [`of_failure`] | `route` rewrites the filter to stop at the failing part, `origin` runs that to find the values there and their paths, and `hints` advises on them |
#![forbid(unsafe_code)]

mod arithmetic;
mod brackets;
mod compile;
mod describe;
mod explanation;
mod hints;
mod input;
mod origin;
mod route;
mod run;
mod slurp;
mod snippet;
mod words;

pub use compile::of_diagnostic;
pub use explanation::Explanation;
pub use forq_runtime::Failure;
pub use input::{of_excerpt, of_input};
pub use run::{of_cause, of_failure};
pub use snippet::{Snippet, escaped};
