//! Splits text into rows of cells.

use std::io;
use std::ops::Range;

use csv_core::{ReadFieldResult, ReaderBuilder};

use crate::malformed;

pub struct Cell {
    text: Range<usize>,
    source: Range<usize>,
}

/// One row, which may be filled from several pieces of text.
pub struct Rows {
    parser: csv_core::Reader,
    separator: u8,
    /// Whether the spaces after a separator belong to it.
    pub is_spaced: bool,
    cells: Vec<Cell>,
    text: Vec<u8>,
    /// How much of `text` is filled.
    length: usize,
    source: Vec<u8>,
    is_complete: bool,
    /// The lines on which the row starts and ends.
    pub first_line: u64,
    pub line: u64,
}

fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

/// Counts `\n`, `\r\n` and `\r` alike.
pub fn line_ends(text: &[u8]) -> u64 {
    let is_last_byte = |&at: &usize| text[at] == b'\n' || text.get(at + 1) != Some(&b'\n');
    memchr::memchr2_iter(b'\r', b'\n', text)
        .filter(is_last_byte)
        .count() as u64
}

impl Rows {
    pub fn new(separator: u8, line: u64) -> Self {
        let (parser, (cells, text, source)) = (
            ReaderBuilder::new().delimiter(separator).build(),
            Default::default(),
        );
        Self {
            parser,
            separator,
            is_spaced: false,
            cells,
            text,
            length: 0,
            source,
            is_complete: false,
            first_line: line,
            line,
        }
    }

    /// Takes text from `input` up to the end of the next row that is not empty. False if it runs out first.
    pub fn advance(&mut self, input: &mut &[u8]) -> bool {
        while !input.is_empty() {
            if std::mem::take(&mut self.is_complete) {
                // The last row's line end is counted with the next row, where the rest of a `\r\n` is.
                self.source.drain(..self.source.len() - 1);
                self.cells.clear();
                self.length = 0;
            }
            if self.is_spaced
                && input[0] == b' '
                && self
                    .cells
                    .last()
                    .is_some_and(|last| last.source.end + 1 == self.source.len())
            {
                *input = &input[1..];
                continue;
            }
            if self.length == self.text.len() {
                self.text.resize(2 * self.length + 256, 0);
            }
            let (result, read, written) =
                self.parser.read_field(input, &mut self.text[self.length..]);
            self.source.extend_from_slice(&input[..read]);
            (*input, self.length) = (&input[read..], self.length + written);
            let ReadFieldResult::Field { record_end } = result else {
                continue;
            };
            let (text, source) = match self.cells.last() {
                Some(last) => (last.text.end, last.source.end + 1),
                None => (0, self.start()),
            };
            self.cells.push(Cell {
                text: text..self.length,
                source: source..self.source.len() - 1,
            });
            if record_end {
                self.first_line = self.line + line_ends(&self.source[..self.start()]);
                self.line += line_ends(&self.source[..self.source.len() - 1]);
                self.is_complete = true;
                if !(0..self.width()).all(|column| self.source(column).trim_ascii().is_empty()) {
                    return true;
                }
            }
        }
        false
    }

    fn start(&self) -> usize {
        self.source
            .iter()
            .take_while(|byte| is_line_end(byte))
            .count()
    }

    /// After a last line end, fails if that has not ended a row.
    pub fn finish(&self) -> io::Result<()> {
        if self.is_complete || self.start() == self.source.len() {
            return Ok(());
        }
        let start = self
            .cells
            .last()
            .map_or(self.start(), |last| last.source.end);
        Err(malformed(
            self.line + line_ends(&self.source[..start]),
            "this quote is never closed",
        ))
    }

    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// A cell as it is written.
    pub fn source(&self, column: usize) -> &[u8] {
        &self.source[self.cells[column].source.clone()]
    }

    pub fn is_quoted(&self, column: usize) -> bool {
        self.source(column).starts_with(b"\"")
    }

    /// A cell's text.
    pub fn text(&self, column: usize) -> io::Result<&[u8]> {
        let (source, text) = (
            self.source(column),
            &self.text[self.cells[column].text.clone()],
        );
        let quotes = || memchr::memchr_iter(b'"', text).count();
        if !self.is_quoted(column)
            || source.ends_with(b"\"") && source.len() == text.len() + quotes() + 2
        {
            Ok(text)
        } else if self.separator == b'\t' && !source.iter().any(|byte| b"\t\r\n".contains(byte)) {
            // Much TSV is written with no thought of quotes.
            Ok(source)
        } else {
            let cause = format!(
                "cell {} goes on after its closing quote; a quote inside quotes is \"\"",
                column + 1
            );
            Err(malformed(self.first_line, cause))
        }
    }

    pub fn line_end(&self) -> u8 {
        self.source.last().copied().unwrap_or_default()
    }
}
