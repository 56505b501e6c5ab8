//! TOML 1.1 in, and TOML 1.0 out.

mod read;
mod write;

pub use read::{has_comments, read};
pub use write::write;
