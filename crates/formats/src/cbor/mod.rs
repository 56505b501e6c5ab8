//! Sequences of CBOR items.

mod bignum;
mod read;
mod write;

pub use read::read;
pub use write::write;

const MAX_DEPTH: usize = 1000;
