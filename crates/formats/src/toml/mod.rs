//! TOML 1.1 in, and TOML 1.0 out.

mod read;
mod write;

pub use read::{read, read_with_doubles};
pub(crate) use write::write;
pub use write::{write_key, write_number};
