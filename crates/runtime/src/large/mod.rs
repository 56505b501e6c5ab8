//! The runtime's side of large containers: finding their parts, and reading them again.
//!
//! | module | its job |
//! | --- | --- |
//! | [`fragments`] | validates one chunk of a large value, on any thread |
//! | [`indexer`] | puts the fragments together, and so lists the value's parts |
//! | [`lenient`] | reads what jq accepts and the scan does not |
//! | [`keys`] | notices a repeated key in a large object |
//! | [`text`], [`store`] | where the text of a segment is found again: the input's file, or a [`spool`] |
//! | [`pass`] | a later pass over known segments, on the executor |

pub mod fragments;
pub mod indexer;
mod keys;
pub mod lenient;
pub mod pass;
pub mod spool;
pub mod store;
mod text;
