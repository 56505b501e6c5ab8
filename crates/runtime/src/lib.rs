//! Runs a program over streams of bytes, on every core and in little memory. Internal to forq.
//!
//! ```
//! use forq_runtime::{Environment, Input, Report, Settings, Sink};
//!
//! struct Text(Vec<u8>);
//!
//! impl Sink for Text {
//!     fn write(&mut self, bytes: &[u8]) -> std::io::Result<()> {
//!         Ok(self.0.extend(bytes))
//!     }
//!
//!     fn report(&mut self, _: Report) {}
//! }
//!
//! let options = forq_compiler::Options::new(forq_builtins::library());
//! let program = Environment::new(options).compile(".id").unwrap();
//! let input = Input::Reader("orders".into(), Box::new(&br#"{"id": 1} {"id": 2}"#[..]));
//! let mut text = Text(Vec::new());
//! forq_runtime::run(&program, vec![input], &Settings::default(), &mut text).unwrap();
//! assert_eq!(text.0, b"1\n2\n");
//! ```
//!
//! # How it works
//!
//! One thread, the *consumer*, runs the program on one value after another, and alone has effects. Other threads only
//! work ahead of it, on a guess; the consumer uses their work if the guess holds, and otherwise does it itself. So a
//! run gives the same bytes on any number of threads.
//!
//! A record goes down this list, and each module uses only those above it:
//!
//! | step | module | on |
//! | --- | --- | --- |
//! | keep order | `executor` | |
//! | split | `input::chunker` | any thread, one at a time |
//! | scan | `input::scan` | any thread |
//! | run ahead | `job` | any thread |
//! | commit | `commit` | the consumer |
//! | find the parts of a large value | `large` | the consumer |
//! | give values | `records`, `slurp`, `inputs`, `batches` | the consumer |
//! | write | `output` | the consumer |
//! | serve the filter | `loops`, `host` | the consumer |
//! | run the rest | `run` | the consumer |
//!
//! Start with `run.rs`, and then `executor.rs` and `commit.rs`. `docs/architecture.md` has a diagram.
#![forbid(unsafe_code)]

mod batches;
mod clock;
mod commit;
mod executor;
mod host;
mod input;
mod inputs;
mod job;
mod large;
mod loops;
mod modules;
mod output;
mod printer;
mod program;
mod records;
mod report;
mod run;
mod settings;
mod slurp;

pub use batches::{Batch, Batches};
pub use input::chunker::Input;
pub use inputs::Values;
pub use large::spool::Spool;
pub use modules::{SearchPath, describe, home, read_file};
pub use program::{Environment, Program};
pub use report::{
    Cause, Excerpt, Failure, Message, Outcome, Place, Report, Sink, Summary, Unreadable,
};
pub use run::run;
pub use settings::{
    CHUNK_BYTES, CHUNKS_PER_LARGE_VALUE, Framing, Monitor, Printing, SPOOL_MEMORY_BYTES, Settings,
    Skipped, Threads,
};
