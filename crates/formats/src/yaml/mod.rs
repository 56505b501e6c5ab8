//! YAML 1.2 with the core schema, and merge keys.

mod flow;
mod read;
mod schema;
mod simple;
mod source;
mod stream;
mod write;

pub use flow::write_flow;
pub use read::read;
pub use schema::is_plain;
pub use source::Source;
pub(crate) use stream::{Lasting, complete_length, convert};
pub(crate) use write::write;
pub use write::{MAX_SIMPLE_KEY, NON_FINITE, suits_literal, write_number};

const MAX_DEPTH: usize = 1000;
