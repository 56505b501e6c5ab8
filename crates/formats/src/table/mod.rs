//! CSV and TSV, which differ only in the separator that they expect.
//!
//! `rows` cuts text into cells, `guess` picks the separator, `read` checks rows against the header, and `write` spells
//! them. `typed` and `flatten` turn cells into records and back. `grid` and `markdown` spell the same rows for people.

mod flatten;
mod formula;
mod grid;
mod guess;
mod markdown;
mod plain_object;
mod read;
mod rows;
mod tally;
mod typed;
mod write;

pub(crate) use flatten::flattened;
pub use formula::{is_formula, warn_of_guard};
pub use read::{Layout, Position, Table};
pub use rows::{Row, Syntax};
pub(crate) use rows::{Search, line_ends};
pub(crate) use tally::Tally;
pub use typed::write_inferred;
pub(crate) use write::Columns;
pub use write::{cell_text, needs_quotes, rows_of, union_of_keys, write_quoted};

use crate::Format;

const SEPARATORS: [u8; 4] = *b",;\t|";
const TITLE_ADVICE: &str = "if a title comes before the header, skip it with --skip-lines";

fn usual_separator(format: Format) -> u8 {
    if format == Format::Tsv { b'\t' } else { b',' }
}
