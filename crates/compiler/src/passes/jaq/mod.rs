//! The passes that only jaq's dialect has.

pub mod errors;
pub mod updates;
