//! Reads a table's header, checks each row against it, and makes a JSON value of the row.

use std::borrow::Cow;
use std::collections::HashSet;
use std::io::{self, Read};

use forq_value::{Str, Value};

use super::plain_object::PlainObject;
use super::rows::{Cut, Row, Syntax, line_ends};
use super::tally::Tallies;
use super::typed::Records;
use super::{TITLE_ADVICE, guess};
use crate::json_text::{Lines, write_string};
use crate::numbers::is_json_number;
use crate::text::{Window, refuse_unmarked_utf16};
use crate::{CHUNK_BYTES, Reading, malformed};

/// The most text that the separator is guessed from.
const MAX_SAMPLE_BYTES: usize = 16 * CHUNK_BYTES;
const HEADER_ADVICE: &str = "--no-header reads each row as an array";

/// What the start of a table settles for all its rows.
#[derive(Clone, Debug)]
pub struct Layout {
    /// How rows are cut.
    pub syntax: Syntax,
    /// The columns' names, unless there is no header.
    pub names: Vec<Vec<u8>>,
    /// The JSON before each cell of an object: `{"a":`, `,"b":`.
    keys: Vec<Vec<u8>>,
    plain_object: PlainObject,
    /// The header's width, with any columns at its end that have no name.
    width: usize,
    header_line: u64,
    /// Whether the first row ends with a carriage return.
    has_returns: bool,
    /// What a row with no text is. Above the header it is always skipped.
    empty_rows: EmptyRows,
    reading: Reading,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum EmptyRows {
    Skipped,
    /// In a single column, a blank line may be an empty cell, so skipping it is a warning.
    Doubtful,
    Kept,
}

/// How far a text has been read.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    /// The offset of the next row.
    pub offset: usize,
    /// The line on which that starts.
    pub line: u64,
    /// Whether the row before it was empty, and skipped.
    pub follows_blank: bool,
}

/// A table that is read row by row.
pub struct Table<R> {
    window: Window<R>,
    position: Position,
    /// What holds for all rows.
    pub layout: Layout,
    /// The current row, within [`Self::text`]. At first it is the header, or has no cells.
    pub row: Row,
}

impl<R: Read> Table<R> {
    /// Reads up to the end of the header.
    pub fn open(text: R, reading: &Reading) -> io::Result<Self> {
        let mut window = Window::new(text);
        let (position, syntax, first_row) = loop {
            window.read_more(0)?;
            refuse_unmarked_utf16(&window.bytes)?;
            let (offset, declared) = guess::preamble(&window.bytes, reading.skip_lines);
            let line = 1 + line_ends(&window.bytes[..offset]);
            let rest = &window.bytes[offset..];
            let is_full = rest.len() >= MAX_SAMPLE_BYTES;
            let mut text = rest[..rest.len().min(MAX_SAMPLE_BYTES)].to_vec();
            if window.is_last && !is_full {
                text.push(b'\n');
            }
            let sample = guess::Sample {
                text: &text,
                is_last: window.is_last || is_full,
                line,
                reading,
            };
            if let Some(syntax) = guess::syntax(sample, declared)? {
                let position = Position {
                    offset,
                    line,
                    follows_blank: false,
                };
                break (
                    position,
                    syntax,
                    syntax
                        .rows(&text)
                        .next()
                        .map(|row| (row.width(), text[row.span.end])),
                );
            }
        };
        let layout = Layout {
            syntax,
            names: Vec::new(),
            keys: Vec::new(),
            plain_object: PlainObject::default(),
            width: 0,
            header_line: position.line,
            has_returns: matches!(first_row, Some((_, b'\r'))),
            empty_rows: EmptyRows::Skipped,
            reading: *reading,
        };
        let mut table = Self {
            window,
            position,
            layout,
            row: Row::default(),
        };
        if !reading.no_header && table.advance(0)? {
            let line = table.position.line - table.row.inner_lines - 1;
            table
                .layout
                .take_header(&table.window.bytes, &table.row, line)?;
        }
        if reading.keep_empty_rows {
            table.layout.empty_rows = EmptyRows::Kept;
        } else if matches!(first_row, Some((1, _))) {
            table.layout.empty_rows = EmptyRows::Doubtful;
        }
        Ok(table)
    }

    /// The text that is held: at least the current row, and what came between it and the one before.
    pub fn text(&self) -> &[u8] {
        &self.window.bytes
    }

    /// Where the text after the current row starts.
    pub fn offset(&self) -> usize {
        self.position.offset
    }

    /// Moves to the next row, if there is one. Gives where the text that it passed over starts.
    pub fn next_row(&mut self) -> io::Result<(usize, bool)> {
        if self.position.offset >= CHUNK_BYTES {
            self.window.bytes.drain(..self.position.offset);
            self.position.offset = 0;
        }
        let start = self.position.offset;
        Ok((start, self.advance(start)?))
    }

    /// The text after the current row, what holds for its rows, and the line on which it starts.
    pub(crate) fn into_rest(mut self) -> (Window<R>, Layout, u64) {
        self.window.bytes.drain(..self.position.offset);
        (self.window, self.layout, self.position.line)
    }

    fn advance(&mut self, start: usize) -> io::Result<bool> {
        loop {
            let Window { bytes, is_last, .. } = &self.window;
            if self
                .layout
                .next_row(bytes, *is_last, &mut self.position, &mut self.row)?
            {
                return Ok(true);
            } else if *is_last {
                self.row.cells.clear();
                return Ok(false);
            }
            self.window.read_more(start)?;
        }
    }
}

impl Layout {
    /// The options that it was read with.
    pub fn reading(&self) -> &Reading {
        &self.reading
    }

    /// About how much longer a row is as JSON.
    pub(crate) fn bytes_added_to_row(&self) -> usize {
        self.keys.iter().map(|key| key.len() + 2).sum()
    }

    /// The text of a cell in a row that has been checked.
    pub fn cell<'a>(&self, text: &'a [u8], row: &Row, column: usize) -> Cow<'a, [u8]> {
        let source = &text[row.source(column)];
        let cell = self.syntax.unquote(source).unwrap_or_default();
        // Whatever changed the file's line ends changed those in cells too.
        if self.has_returns && cell.contains(&b'\r') {
            let cell = String::from_utf8_lossy(&cell).replace("\r\n", "\n");
            return cell.replace('\r', "\n").into_bytes().into();
        }
        cell
    }

    fn take_header(&mut self, text: &[u8], row: &Row, line: u64) -> io::Result<()> {
        let last_named = (0..row.width()).rfind(|&column| !row.source(column).is_empty());
        let mut seen = HashSet::new();
        for column in 0..last_named.map_or(0, |last| last + 1) {
            let name = self.cell(text, row, column).into_owned();
            if !seen.insert(name.clone()) {
                let cause = if name.is_empty() {
                    format!("several columns have no name; {TITLE_ADVICE}")
                } else {
                    let name = Value::from(Str::from_bytes(&name));
                    format!("the column name {name} is repeated")
                };
                return Err(malformed(line, format!("{cause}; {HEADER_ADVICE}")));
            }
            let mut key = vec![if column == 0 { b'{' } else { b',' }];
            write_string(&mut key, &name);
            key.push(b':');
            self.keys.push(key);
            self.names.push(name);
        }
        self.plain_object = PlainObject::new(&self.keys);
        self.width = row.width();
        self.header_line = line;
        Ok(())
    }

    /// Finds and checks the next row that is a record. False if the text ends first.
    fn next_row(
        &self,
        text: &[u8],
        is_last: bool,
        position: &mut Position,
        row: &mut Row,
    ) -> io::Result<bool> {
        while position.offset < text.len() {
            let Position {
                offset,
                line,
                follows_blank,
            } = *position;
            match self.syntax.cut(text, offset, is_last, row) {
                Cut::Row => {}
                Cut::InQuote(quote) if is_last => {
                    return Err(malformed(
                        line + line_ends(&text[offset..quote]),
                        "this quote is never closed; --no-quotes reads quotes as plain text",
                    ));
                }
                Cut::InQuote(_) | Cut::Incomplete => break,
            }
            position.offset = row.end;
            position.line += row.inner_lines + 1;
            position.follows_blank = false;
            if row.is_blank(text) {
                if self.empty_rows == EmptyRows::Kept {
                    row.pad(self.names.len());
                    return Ok(true);
                }
                position.follows_blank = true;
                continue;
            }
            if !row.is_plain {
                self.check_quotes(text, row, line)?;
            }
            if row.width() != self.names.len() && !self.names.is_empty() {
                self.check_width(row, line)?;
            }
            if follows_blank
                && self.empty_rows == EmptyRows::Doubtful
                && row.width() == 1
                && let Some(warnings) = self.reading.warnings
            {
                warnings.at_line("blank line", line - 1, || {
                    "a blank line in a single column is skipped; --keep-empty-rows reads it as an empty cell".to_owned()
                });
            }
            return Ok(true);
        }
        Ok(false)
    }

    fn check_quotes(&self, text: &[u8], row: &Row, line: u64) -> io::Result<()> {
        for (column, cell) in row.cells.iter().enumerate() {
            if cell.is_plain {
                continue;
            }
            let source = &text[cell.source.clone()];
            if self.syntax.unquote(source).is_none() {
                let cause = format!(
                    "cell {} goes on after its closing quote; a quote inside quotes is \"\", and --no-quotes reads quotes as plain text",
                    column + 1
                );
                return Err(malformed(line, cause));
            }
        }
        if row.inner_lines > 0
            && self.syntax.separator == b'\t'
            && let Some(warnings) = self.reading.warnings
            && swallows_rows(&text[row.span.clone()], self.width.max(row.width()))
        {
            warnings.at_line("swallowed rows", line, || {
                "a quoted cell takes in lines that look like rows; --no-quotes reads quotes as plain text".to_owned()
            });
        }
        Ok(())
    }

    fn check_width(&self, row: &Row, line: u64) -> io::Result<()> {
        let width = row.width();
        let named = self.names.len();
        let header_line = self.header_line;
        let mut cause = if width < named || width > self.width {
            let cells = if width == 1 { "cell" } else { "cells" };
            format!(
                "this row has {width} {cells}, and the header on line {header_line} has {named}"
            )
        } else if let Some(column) = (named..width).find(|&column| !row.source(column).is_empty()) {
            let number = column + 1;
            format!("column {number} has no name in the header on line {header_line}")
        } else {
            return Ok(());
        };
        // A title is narrower than the table under it.
        if width > named && line <= header_line + 10 {
            cause = format!("{cause}; {TITLE_ADVICE}");
        }
        Err(malformed(line, format!("{cause}; {HEADER_ADVICE}")))
    }

    /// Converts whole rows.
    pub(crate) fn convert(
        &self,
        text: &[u8],
        position: &mut Position,
        lines: &mut Lines,
    ) -> io::Result<()> {
        let mut row = Row::default();
        let records = Records::of(self);
        let mut tallies = Tallies::of(self);
        while self.next_row(text, true, position, &mut row)? {
            let line = position.line - 1;
            if let Some(tallies) = &mut tallies {
                tallies.count(text, &row, line);
            }
            match &records {
                Some(records) => records.push(lines, line, text, &row)?,
                None => lines.push_with(line, |out| self.write_row(out, text, &row)),
            }
        }
        Ok(())
    }

    /// Appends a checked row as JSON.
    pub fn write_row(&self, out: &mut Vec<u8>, text: &[u8], row: &Row) {
        if self.reading.no_header {
            for column in 0..row.width() {
                out.push(if column == 0 { b'[' } else { b',' });
                self.write_cell(out, text, row, column);
            }
            out.push(b']');
        } else if row.is_plain && !self.reading.infer_numbers && !self.keys.is_empty() {
            self.plain_object.write(out, text, row);
        } else {
            for (column, key) in self.keys.iter().enumerate() {
                out.extend_from_slice(key);
                self.write_cell(out, text, row, column);
            }
            out.push(b'}');
        }
    }

    #[inline(always)]
    fn write_cell(&self, out: &mut Vec<u8>, text: &[u8], row: &Row, column: usize) {
        if row.cells[column].is_plain && !self.reading.infer_numbers {
            out.push(b'"');
            out.extend_from_slice(&text[row.source(column)]);
            out.push(b'"');
            return;
        }
        let cell = self.cell(text, row, column);
        if self.reading.infer_numbers && is_json_number(&cell) {
            out.extend_from_slice(&cell);
        } else {
            write_string(out, &cell);
        }
    }
}

/// Whether each line of one row of TSV has as many tabs as a whole row.
fn swallows_rows(row: &[u8], width: usize) -> bool {
    let lines = row.split(|byte| b"\r\n".contains(byte));
    let mut lines = lines.filter(|line| !line.is_empty());
    width > 1 && lines.all(|line| memchr::memchr_iter(b'\t', line).count() + 1 >= width)
}
