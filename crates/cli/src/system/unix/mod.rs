//! Linux, macOS and their kin.

mod files;
mod memory;
mod process;
mod streams;

use std::path::Path;

pub use files::*;
pub use memory::*;
pub use process::*;
pub use streams::*;

/// Whether the executable has been called by this name.
pub fn is_named(executable: &Path, name: &str) -> bool {
    executable.file_stem().is_some_and(|stem| stem == name)
}
