//! The native part of the Python package, `forq._forq`. It pulls from the run of the `forq` crate.
//!
//! ```text
//! Python objects ─ snapshot ─┐                      ┌─ objects ─ Python objects
//!                            ├─ input ─ run ─ value ┤
//! text, or a file ───────────┘           │          └─ dumps ─── text
//!                                      watch: Ctrl-C, the timeout, the interpreter's lock
//! ```
//!
//! Any Python object may pass to another thread, and forq's values may not. So the classes hold only what is `Send`: a
//! compiled program, a `snapshot` of the input, a count of results. Values and machines are made by the thread that
//! runs the filter, and between calls they wait in its own storage (`local`).
//!
//! Start with `classes.rs`, and then `run.rs`. `../forq/__init__.py` has the module's functions. Where a behaviour
//! looks odd it is that of PyPI's `jq` package, with which the tests compare this one.

mod classes;
mod depth;
mod dumps;
mod filter;
mod functions;
mod input;
mod iteration;
mod local;
mod lock;
mod numbers;
mod objects;
mod process;
mod run;
mod snapshot;
mod watch;

/// The native part of forq.
// A Python without the interpreter lock takes it up again for this module.
#[pyo3::pymodule(gil_used = true)]
mod _forq {
    #[pymodule_export]
    use crate::classes::{Program, ProgramWithInput, ResultIterator, compile};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
