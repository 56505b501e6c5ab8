//! JSON text to values and back.
//!
//! There are two readers. The [`Scanner`] validates and indexes with SIMD, and its containers are read on demand.
//! Whatever it rejects or doubts goes to the plain parser, which owns jq's messages.

mod copier;
mod cursor;
mod document;
mod parser;
mod scan;
mod simd;
mod strings;
mod style;
mod writer;

pub use document::{Buffer, Roots};
pub(crate) use document::{
    Document, detach, element, element_count, expand, expanded, member, member_count, member_keys,
    member_position, next_element,
};
pub use parser::{Parser, Syntax, parse, parse_all, parse_extended};
pub use scan::{Kernel, Scanner, Stop};
pub use style::{Indent, Palette, Style};
pub(crate) use writer::write_start;
pub use writer::{write, write_draining};
