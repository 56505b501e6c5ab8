//! TOML 1.1 in, and TOML 1.0 out.

mod read;
mod write;

pub(crate) use read::read_noting_dates;
pub use read::{read, read_with_doubles};
pub(crate) use write::write;
pub use write::{Style, write_key, write_number};
