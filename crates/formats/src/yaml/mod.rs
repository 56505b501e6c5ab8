//! YAML 1.2 with the core schema, and merge keys.

mod read;
mod schema;
mod write;

pub use read::{events, read, scalar};
pub use schema::{differs_in_1_1, is_plain};
pub(crate) use write::write;
pub use write::{MAX_SIMPLE_KEY, NON_FINITE, suits_literal};
