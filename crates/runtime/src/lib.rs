//! Runs a program over streams of bytes, on every core and in little memory. Internal to forq.
//!
//! ```
//! use forq_runtime::{Environment, Input, Run, Settings, Sources};
//!
//! let options = forq_compiler::Options::new(forq_builtins::library());
//! let program = Environment::new(options).compile(".id").unwrap();
//! let input = Input::Reader("orders".into(), Box::new(&br#"{"id": 1} {"id": 2}"#[..]));
//! let mut run = Run::new(&program, Sources::Streams(vec![input]), Settings::default());
//! let mut text = Vec::new();
//! assert!(run.next(&mut text).is_none());
//! run.finish(&mut text).unwrap();
//! assert_eq!(text, b"1\n2\n");
//! ```
//!
//! # How it works
//!
//! There is one [`Run`], and its caller pulls from it. The caller's thread, the *consumer*, runs the program on one
//! value after another, and alone has effects. Other threads only work ahead of it, on a guess; the consumer uses their
//! work if the guess holds, and otherwise does it itself. So a run gives the same on any number of threads.
//!
//! A record goes down this list, and calls go up it:
//!
//! | step | module | on |
//! | --- | --- | --- |
//! | keep order | `executor`, `pool` | |
//! | split | `input::chunker` | any thread, one at a time |
//! | scan | `prepare`, `input::scan` | any thread |
//! | run ahead | `job` | any thread |
//! | commit | `commit` | the consumer |
//! | find the parts of a large value | `large` | the consumer |
//! | give values | `records`, `slurp`, `inputs` | the consumer |
//! | serve the filter | `host`, `loops` | the consumer |
//! | run the rest, and give the results | `run`, `ahead`, `output` | the consumer |
//!
//! Start with `run.rs`, and then `executor.rs` and `commit.rs`. `docs/architecture.md` has a diagram.
#![cfg_attr(not(windows), forbid(unsafe_code))]

mod ahead;
mod cgroup;
mod chores;
mod clock;
mod commit;
mod context;
mod executor;
mod host;
mod input;
mod inputs;
mod job;
mod large;
mod loops;
mod modules;
mod output;
mod pool;
mod prepare;
mod printer;
mod program;
mod records;
mod report;
mod run;
mod settings;
mod slurp;
mod system;

pub use clock::Instant;
pub use input::chunker::Input;
pub use inputs::{Sources, Supply};
pub use large::spool::Spool;
pub use large::store::Storage;
pub use modules::{SearchPath, home, read_file};
pub use printer::Printer;
pub use program::{Environment, Program};
pub use report::{
    Cause, Event, Excerpt, Failure, Invalid, Outcome, Place, Remark, Sink, Skipped, Summary,
    Uncaught, Unreadable, Watcher,
};
pub use run::Run;
pub use settings::{
    CHUNK_BYTES, CHUNKS_PER_LARGE_VALUE, Framing, Gives, MEMORY_PER_THREAD, Monitor, Printing,
    Settings, Threads,
};
pub use system::{as_text, describe, is_regular, is_text_mode, set_text_mode, stdin_file};
