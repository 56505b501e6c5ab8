//! Sequences of CBOR items.
//!
//! `read` makes values of items, and `convert` passes large ones on as JSON text without holding them.

mod bignum;
mod convert;
mod read;
mod references;
mod write;

pub(crate) use convert::convert;
pub use read::{Loss, losses, read};
pub use write::write;

const MAX_DEPTH: usize = 1000;
