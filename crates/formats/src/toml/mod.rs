//! TOML 1.1 in, and TOML 1.0 out.

mod read;
mod write;

pub use read::read;
pub(crate) use write::write;
pub use write::{MAX_DEPTH, write_key, write_number};
