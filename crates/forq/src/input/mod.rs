//! From inputs to values, in layers: a [`stream`] is one open input, the [`source`] cuts streams into blocks, the
//! [`decoder`] turns blocks into values, and the [`reader`] drives them all.

mod ahead;
mod conversion;
mod decoder;
mod large;
mod meter;
mod pieces;
mod reader;
mod source;
mod stream;

pub(crate) use decoder::{Decoder, Progress, Scanned};
pub use decoder::{Format, Place, values_of};
pub(crate) use large::LargeValue;
pub use meter::Meter;
pub(crate) use pieces::Extent;
pub(crate) use reader::{Event, Reader};
pub(crate) use source::{Block, Next, Source};
pub use source::{Input, Unreadable};
