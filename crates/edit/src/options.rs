//! The choices that there are in editing.

use forq_formats::{Format, Reading};
use forq_value::json::{Indent, Style};

/// How to edit.
#[derive(Clone, Copy, Default)]
pub struct Options {
    /// The format, and how to read it.
    pub reading: Reading,
    /// A new indentation for YAML or XML.
    pub indent: Option<Indent>,
    /// Whether all comments are removed.
    pub drop_comments: bool,
    /// Whether a new cell that a spreadsheet would run as a formula is written as it is.
    pub raw_cells: bool,
    /// Whether a result that is a string is written as its bare text.
    pub raw_strings: bool,
    /// Whether the results have their numbers as written.
    pub numbers_as_written: bool,
    /// Whether the keys of the results are sorted.
    pub sort_keys: bool,
}

impl Options {
    /// The format of the text.
    pub fn format(&self) -> Format {
        self.reading.format.unwrap_or_default()
    }

    /// How a result is spelled in compact JSON.
    pub(crate) fn style(&self) -> Style {
        Style {
            numbers_as_written: self.numbers_as_written,
            sort_keys: self.sort_keys,
            ..Style::COMPACT
        }
    }
}
