//! What the readers and the writer share in handling single JSON tokens.

pub mod cursor;
pub mod simd;
pub mod strings;
