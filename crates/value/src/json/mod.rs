//! JSON text to values and back.
//!
//! There are two readers. The [`Scanner`] validates and indexes with SIMD, and its containers are read on demand.
//! Whatever it rejects goes to the plain parser, which owns jq's messages.

mod fitted;
mod parser;
mod scan;
mod style;
mod writer;

pub use crate::document::pack::{Checkpoint, Packer, Unpackable};
pub use crate::document::{Buffer, Document, Spelling};
pub use fitted::write_fitted;
pub use parser::{Parser, Syntax, parse, parse_all, parse_extended, parse_many};
pub use scan::{Kernel, Level, Scanner, Stop, Unclosed};
pub use style::{Indent, Palette, Style};
pub(crate) use writer::write_start;
pub use writer::{write, write_draining};
