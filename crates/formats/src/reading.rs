//! The choices that there are in reading an input.

use std::path::Path;

use encoding_rs::Encoding;

use crate::compression::Compression;
use crate::encoding::UTF_16_MARKS;
use crate::{Format, Warnings, xml};

/// How to read inputs. The default takes bytes as they are.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    /// The format, if it is known.
    pub format: Option<Format>,
    /// Whether a file's extension may give the format.
    pub trusts_extension: bool,
    /// Whether the first bytes may show a compression or UTF-16.
    pub trusts_marks: bool,
    /// The encoding of text that has no byte-order mark.
    pub encoding: Option<&'static Encoding>,
    /// Whether a cell that spells a JSON number becomes one.
    pub infer_numbers: bool,
    /// Whether numbers, booleans and empty cells get their types, and the guard against formulas is taken off.
    pub infer_types: bool,
    /// Whether columns such as `user.name` become nested values.
    pub flatten: bool,
    /// How many lines come before a table's header.
    pub skip_lines: u64,
    /// Whether a table has no header, so that each row is an array.
    pub no_header: bool,
    /// The byte between a table's cells, if it is not to be guessed.
    pub separator: Option<u8>,
    /// Whether quotes in a table are plain text.
    pub no_quotes: bool,
    /// Whether a table's empty rows are records.
    pub keep_empty_rows: bool,
    /// The XML elements that are arrays even if they occur once.
    pub xml_lists: &'static [String],
    /// How XML becomes values.
    pub xml_mapping: xml::Mapping,
    /// Whether keys and byte strings keep their types, where JSON would make text of them.
    pub keeps_types: bool,
    /// Where warnings go.
    pub warnings: Option<&'static Warnings>,
    /// Whether each value gets a record separator before it, for a reader of JSON text sequences.
    pub sequence: bool,
}

impl Reading {
    /// How to read this file.
    pub fn for_file(self, path: &Path) -> Self {
        Self {
            format: self
                .format
                .or_else(|| self.trusts_extension.then(|| Format::of_path(path))?),
            ..self
        }
    }

    /// Whether the format can be cut into [`crate::Pieces`].
    pub fn has_pieces(&self) -> bool {
        matches!(self.format, Some(Format::Csv | Format::Tsv | Format::Yaml))
    }

    /// Whether an input that starts so must go through [`crate::convert`]. `None` if that depends on the next byte.
    pub fn must_convert(&self, start: &[u8]) -> Option<bool> {
        let marks = || Compression::marks().chain(UTF_16_MARKS);
        if self.encoding.is_some() || self.format.unwrap_or_default() != Format::Json {
            Some(true)
        } else if self.trusts_marks && is_cut_short(start, marks()) {
            None
        } else {
            Some(self.trusts_marks && marks().any(|mark| start.starts_with(mark)))
        }
    }
}

pub fn is_cut_short(start: &[u8], mut marks: impl Iterator<Item = &'static [u8]>) -> bool {
    marks.any(|mark| mark.len() > start.len() && mark.starts_with(start))
}
