//! The runtime's side of large containers: finding their parts, and reading them again.
//!
//! | module | its job |
//! | --- | --- |
//! | [`indexer`] | the one validating pass over a large value, which lists its parts |
//! | [`keys`] | notices a repeated key in a large object |
//! | [`store`] | where the text of a segment is found again: the input's file, or a [`spool`] |
//! | [`pass`] | a later pass over known segments, on the executor |

pub mod indexer;
mod keys;
pub mod pass;
pub mod spool;
pub mod store;
