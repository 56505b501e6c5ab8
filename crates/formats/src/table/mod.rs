//! CSV and TSV, which differ only in the separator that they expect.

mod read;
mod rows;
mod write;

use std::collections::HashSet;

pub use read::{read, survey};
pub use write::Columns;

use crate::Format;
use crate::spellings::Spot;

const SEPARATORS: [u8; 4] = *b",;\t|";

fn usual_separator(format: Format) -> u8 {
    if format == Format::Tsv { b'\t' } else { b',' }
}

/// The choices of layout that a file has made.
#[derive(Debug)]
pub struct Layout {
    /// The lines that were skipped, and the `sep=` line.
    preamble: Vec<u8>,
    separator: u8,
    is_spaced: bool,
    line_end: &'static str,
    /// The columns in which every cell is quoted.
    quoted: HashSet<Spot>,
}
